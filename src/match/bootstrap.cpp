#include "match/bootstrap.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/order.h"

namespace semicausal::match {
namespace {

// Each arm's mean function averaged over the population, in each stratum
// whose weights are normalised; else zero.
Matrix stratum_centres(const Sample& sample, const Importance& importance,
                       const std::array<Vector, 2>& means) {
  Matrix centres(2, std::max<size_t>(1, importance.strata));
  Vector sizes(importance.strata);
  if (sizes.empty()) return centres;
  const Range population = sample.population();
  for (size_t i = population.first; i < population.last; ++i)
    sizes[importance.stratum[i]] += 1.0;
  for (size_t i = population.first; i < population.last; ++i) {
    const size_t s = importance.stratum[i];
    for (size_t w = 0; w < 2; ++w) centres(w, s) += means[w][i] / sizes[s];
  }
  return centres;
}

// Each arm's mean outcome in the population that given scores define.
struct PopulationMeans {
  void add(double score, const std::array<double, 2>& member,
           const std::array<double, 2>& outcomes) {
    const double share = member[0] + score * (member[1] - member[0]);
    size += share;
    for (size_t w = 0; w < 2; ++w) totals[w] += share * outcomes[w];
  }
  double value(size_t w) const { return totals[w] / size; }

  double size = 0.0;
  std::array<double, 2> totals{};
};

}  // namespace

PotentialErrors::PotentialErrors(const Sample& sample, const Scheme& scheme,
                                 const Score& score, const Points& covariates,
                                 BootstrapOptions options, Runtime& runtime)
    : sample_(sample),
      scheme_(scheme),
      score_(score),
      options_(std::move(options)),
      unbalanced_(sample),
      series_(score.fitted, options_.series),
      imputation_(
          sample, score.fitted, covariates,
          quantile_cuts(score.fitted,
                        options_.blocks_of_population ? sample.population()
                                                      : Range{0, sample.size()},
                        options_.blocks),
          runtime) {
  for (size_t i = 0; i < options_.balanced.rows(); ++i)
    unbalanced_.y[i] -= options_.balanced(i, sample.arm_of(i));
}

std::array<Vector, 2> PotentialErrors::fit_means(const Vector& scores) const {
  std::array<Vector, 2> means = series_.fit(unbalanced_, scores);
  for (size_t w = 0; w < 2; ++w) {
    for (size_t i = 0; i < options_.balanced.rows(); ++i)
      means[w][i] += options_.balanced(i, w);
  }
  return means;
}

Resample PotentialErrors::resample(size_t draw) const {
  const size_t n = sample_.size();
  const size_t imputation = draw % options_.imputations;
  Resample resample{
      {Vector(n), Vector(n)},
      imputation_.draw(RandomStream(options_.seed, 2 * imputation + 1))};
  RandomStream stream(options_.seed, 2 * draw);
  for (size_t k = 0; k < n; ++k) {
    const auto [i, uniform] = stream.below_and_uniform(n);
    const double treated = uniform < score_.fitted[i] ? 1.0 : 0.0;
    resample.counts.ones[i] += treated;
    resample.counts.zeros[i] += 1.0 - treated;
  }
  return resample;
}

std::array<double, 2> PotentialErrors::errors(const Resample& resample) const {
  const BinaryCounts& counts = resample.counts;
  const double treated =
      std::accumulate(counts.ones.begin(), counts.ones.end(), 0.0);
  if (std::min(treated, sample_.size() - treated) <= scheme_.rule.matches + 1.0)
    return {kNaN, kNaN};
  const Vector scores = options_.hold_separated
                            ? score_.refit_holding(counts, sample_.controls)
                            : score_.refit(counts);
  if (scores.empty()) return {kNaN, kNaN};

  // Matches and means come from the original sample, at the draw's
  // coefficients.
  const Importance importance = find_importance(sample_, scheme_, scores);
  const std::array<double, 2> estimates = importance.means(sample_);
  const std::array<Vector, 2> means = fit_means(scores);
  const Matrix centres = stratum_centres(sample_, importance, means);
  // Unlike matches, weights do not balance the mean functions exactly.
  const bool imbalanced = options_.complete && !scheme_.is_matching();

  std::array<double, 2> totals{};
  double members = 0.0;
  PopulationMeans before;
  PopulationMeans after;
  for (size_t i = 0; i < sample_.size(); ++i) {
    const std::array<double, 2> drawn = {counts.zeros[i], counts.ones[i]};
    const std::array<double, 2> excess = {drawn[0] - (1.0 - scores[i]),
                                          drawn[1] - scores[i]};
    std::array<double, 2> member{};
    std::array<double, 2> weight{};
    std::array<double, 2> outcomes{};
    for (size_t w = 0; w < 2; ++w) {
      const bool own = w == sample_.arm_of(i);
      const size_t lender = own ? i : resample.donors.residual[i];
      const size_t counted =
          own || !scheme_.is_matching() ? i : resample.donors.count[i];
      outcomes[w] = means[w][i];
      if (lender < sample_.matchable(w).last)
        outcomes[w] += sample_.y[lender] - means[w][lender];
      member[w] = importance.member[w][counted];
      weight[w] = importance.weight[w][counted];
      members += drawn[w] * member[w];
    }
    const double excess_members = excess[0] * member[0] + excess[1] * member[1];
    for (size_t w = 0; w < 2; ++w) {
      const double centre =
          imbalanced ? centres(w, importance.stratum[i]) : means[w][i];
      totals[w] += excess_members * (centre - estimates[w]) +
                   excess[w] * weight[w] * (outcomes[w] - centre);
    }
    before.add(score_.fitted[i], member, outcomes);
    after.add(scores[i], member, outcomes);
  }
  // The errors are centred on the means at the draw's coefficients. The
  // estimand has the true ones, whose population differs for the ATT and ATC.
  for (size_t w = 0; w < 2; ++w) {
    totals[w] /= members;
    if (options_.complete) totals[w] += after.value(w) - before.value(w);
  }
  return totals;
}

}  // namespace semicausal::match
