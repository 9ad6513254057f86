#include "kernel/effect.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace semicausal::kernel {
namespace {

// What the estimators need of one row.
struct Unit {
  size_t row;
  size_t arm;
  double count;
  double y;
  double member;    // 1 in the estimand's population, else 0
  double weight;    // signed inverse probability weight
  double contrast;  // the fitted effect, for a member
  double residual;
};

double clipped_score(const EffectProblem& problem, const Nuisances& fits,
                     size_t i) {
  if (fits.score == nullptr) return kNaN;
  return std::clamp(fits.score[i], problem.lowest_score, problem.highest_score);
}

template <typename Visit>
void for_units(const EffectProblem& problem, const Nuisances& fits,
               const double* counts, const Visit& visit) {
  for (const size_t i : problem.kept) {
    if (counts[i] == 0.0) continue;
    const bool treated = problem.treated[i] != 0.0;
    const bool member = in_population(problem.estimand, treated);
    const double y = problem.y[i];
    double mean0 = fits.control != nullptr ? fits.control[i] : kNaN;
    double mean1 = fits.treated != nullptr ? fits.treated[i] : kNaN;
    // When one arm is the population, its own outcomes need no model.
    if (member && problem.estimand != Estimand::kAte)
      (treated ? mean1 : mean0) = y;
    const double weight = inverse_weight(problem.estimand, treated,
                                         clipped_score(problem, fits, i));
    visit(Unit{i, treated ? 1U : 0U, counts[i], y, member ? 1.0 : 0.0,
               treated ? weight : -weight, member ? mean1 - mean0 : 0.0,
               y - (treated ? mean1 : mean0)});
  }
}

struct Totals {
  void add(const Unit& unit) {
    size[unit.arm] += unit.count;
    members += unit.count * unit.member;
    weight[unit.arm] += unit.count * unit.weight;
    weighted_y[unit.arm] += unit.count * unit.weight * unit.y;
    contrast += unit.count * unit.contrast;
    correction += unit.count * unit.weight * unit.residual;
  }

  double estimate(Estimator estimator) const {
    if (size[0] == 0.0 || size[1] == 0.0) return kNaN;
    switch (estimator) {
      case Estimator::kIpw:
        return (weighted_y[1] + weighted_y[0]) / members;
      case Estimator::kHajek:
        return weighted_y[1] / weight[1] - weighted_y[0] / weight[0];
      case Estimator::kRegression:
        return contrast / members;
      default:
        return (contrast + correction) / members;
    }
  }

  std::array<double, 2> size{};
  std::array<double, 2> weight{};
  std::array<double, 2> weighted_y{};
  double members = 0.0;
  double contrast = 0.0;
  double correction = 0.0;
};

// B of Lemma B.2, times the size of the population: each score's smoothing
// bias, times the expected effect of that score on the weighted sum.
double smoothing_bias(const EffectProblem& problem, const Nuisances& fits,
                      const double* counts) {
  double bias = 0.0;
  for (const size_t i : problem.kept) {
    if (counts[i] == 0.0) continue;
    const double score = clipped_score(problem, fits, i);
    double effect = 0.0;
    if (problem.estimand != Estimand::kAtt) effect -= fits.treated[i] / score;
    if (problem.estimand != Estimand::kAtc)
      effect -= fits.control[i] / (1 - score);
    bias += counts[i] * effect * (fits.left_out[i] - fits.sharper[i]);
  }
  return bias / problem.bias_step;
}

}  // namespace

Estimate estimate_effect(const EffectProblem& problem, const Nuisances& fits,
                         const double* counts) {
  Totals totals;
  for_units(problem, fits, counts, [&](const Unit& unit) { totals.add(unit); });
  const double value = totals.estimate(problem.estimator);

  // The doubly robust estimate is the mean of its score, and takes the score's
  // variance. The others take V1 + V2 of Definition A.1.
  const bool is_score = problem.estimator == Estimator::kAipw;
  const double centre = is_score ? value : totals.contrast / totals.members;
  const Clusters& clusters = problem.clusters;
  double squares = 0.0;
  // The copies of a cluster count as separate clusters.
  Vector sums(clusters.of_row.empty() ? 0 : clusters.count);
  for_units(problem, fits, counts, [&](const Unit& unit) {
    const double between = unit.contrast - unit.member * centre;
    const double within = unit.weight * unit.residual;
    if (!sums.empty()) {
      sums[clusters.of_row[unit.row]] +=
          std::sqrt(unit.count) * (between + within);
      return;
    }
    squares += unit.count * (is_score ? (between + within) * (between + within)
                                      : between * between + within * within);
  });
  for (const double sum : sums)
    squares += sum * sum * clusters.count / (clusters.count - 1);
  const double bias =
      fits.sharper != nullptr
          ? smoothing_bias(problem, fits, counts) / totals.members
          : 0.0;
  return {value - bias, squares / (totals.members * totals.members), bias};
}

}  // namespace semicausal::kernel
