#include "match/bootstrap.h"

#include <numeric>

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

// The mean effect in the population that given scores define.
struct PopulationEffect {
  void add(double score, const std::array<double, 2>& member, double effect) {
    const double share = member[0] + score * (member[1] - member[0]);
    size += share;
    total += share * effect;
  }
  double value() const { return total / size; }

  double size = 0.0;
  double total = 0.0;
};

}  // namespace

PotentialErrors::PotentialErrors(const Sample& sample, const Scheme& scheme,
                                 const BinaryModel& model, const BinaryFit& fit,
                                 const Matrix& covariates,
                                 const BootstrapOptions& options,
                                 Runtime& runtime)
    : sample_(sample),
      scheme_(scheme),
      model_(model),
      options_(options),
      newton_(refit_options(fit)),
      scores_(model.probabilities(fit.theta)),
      series_(scores_, options.degree, options.knots),
      imputation_(sample, scores_, covariates, options.blocks, runtime) {}

Resample PotentialErrors::resample(size_t draw) const {
  const size_t n = sample_.size();
  const size_t imputation = draw % options_.imputations;
  Resample resample{
      {Vector(n), Vector(n)},
      imputation_.draw(RandomStream(options_.seed, 2 * imputation + 1))};
  RandomStream stream(options_.seed, 2 * draw);
  for (size_t k = 0; k < n; ++k) {
    const auto [i, uniform] = stream.below_and_uniform(n);
    const double treated = uniform < scores_[i] ? 1.0 : 0.0;
    resample.counts.ones[i] += treated;
    resample.counts.zeros[i] += 1.0 - treated;
  }
  return resample;
}

double PotentialErrors::error(const Resample& resample) const {
  const BinaryCounts& counts = resample.counts;
  const double treated =
      std::accumulate(counts.ones.begin(), counts.ones.end(), 0.0);
  if (std::min(treated, sample_.size() - treated) <= scheme_.rule.matches + 1.0)
    return kNaN;
  const BinaryFit fit = fit_binary(model_, counts, newton_);
  if (!fit.converged) return kNaN;

  // Step 4 works on the original sample, at the draw's coefficients.
  const Vector scores = model_.probabilities(fit.theta);
  const Importance importance = find_importance(sample_, scheme_, scores);
  const double estimate = importance.estimate(sample_);
  const std::array<Vector, 2> means = series_.fit(sample_, scores);
  const Matrix centres = stratum_centres(sample_, importance, means);
  const bool imbalanced = options_.complete && !scheme_.is_matching();

  double total = 0.0;
  double members = 0.0;
  PopulationEffect before;
  PopulationEffect after;
  for (size_t i = 0; i < sample_.size(); ++i) {
    const double effect = means[1][i] - means[0][i];
    const double* centre = centres.col(imbalanced ? importance.stratum[i] : 0);
    const std::array<double, 2> drawn = {counts.zeros[i], counts.ones[i]};
    const std::array<double, 2> expected = {1.0 - scores[i], scores[i]};
    std::array<double, 2> member{};
    std::array<double, 2> residual{};
    for (size_t w = 0; w < 2; ++w) {
      const bool own = w == sample_.arm_of(i);
      const size_t lender = own ? i : resample.donors.residual[i];
      const size_t counted =
          own || !scheme_.is_matching() ? i : resample.donors.count[i];
      residual[w] = sample_.y[lender] - means[w][lender];
      member[w] = importance.member[w][counted];
      // Unlike matches, weights do not balance the mean functions exactly.
      const double common = imbalanced ? centre[1] - centre[0] : effect;
      const double deviation =
          residual[w] + (imbalanced ? means[w][i] - centre[w] : 0.0);
      const double error = member[w] * (common - estimate) +
                           sign(w) * importance.weight[w][counted] * deviation;
      total += (drawn[w] - expected[w]) * error;
      members += drawn[w] * member[w];
    }
    before.add(scores_[i], member, effect + residual[1] - residual[0]);
    after.add(scores[i], member, effect + residual[1] - residual[0]);
  }
  // The errors are centred on the effect at the draw's coefficients. The
  // estimand is the effect at the true ones, which differs for the ATT and ATC.
  return total / members +
         (options_.complete ? after.value() - before.value() : 0.0);
}

}  // namespace semicausal::match
