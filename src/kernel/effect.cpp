#include "kernel/effect.h"

#include <algorithm>
#include <cmath>

#include "core/arms.h"

namespace semicausal::kernel {
namespace {

double clipped_score(const EffectProblem& problem, const Nuisances& fits,
                     size_t i) {
  if (fits.score == nullptr) return kNaN;
  return std::clamp(fits.score[i], problem.lowest_score, problem.highest_score);
}

// The bias of each arm's mean, times the size of the population: each score's
// smoothing bias, times the expected effect of that score on the weighted sum.
std::array<double, 2> smoothing_bias(const EffectProblem& problem,
                                     const Nuisances& fits,
                                     const double* counts) {
  std::array<double, 2> bias{};
  for (const size_t i : problem.kept) {
    if (counts[i] == 0.0) continue;
    const double score = clipped_score(problem, fits, i);
    const double shift = counts[i] * problem.sampling_weights[i] *
                         (fits.left_out[i] - fits.sharper[i]) /
                         problem.bias_step;
    if (problem.estimand != Estimand::kAtt)
      bias[kTreated] -= shift * fits.treated[i] / score;
    if (problem.estimand != Estimand::kAtc)
      bias[kControl] += shift * fits.control[i] / (1 - score);
  }
  return bias;
}

Matrix difference(const Matrix& influence) {
  Matrix out(influence.rows(), 1);
  for (size_t i = 0; i < out.rows(); ++i)
    out(i, 0) = influence(i, kTreated) - influence(i, kControl);
  return out;
}

// Li, Racine and Wooldridge add the variances of the fitted effects and of the
// weighted residuals. Within a cluster the two may be correlated.
double paper_variance(const WeightedArms& robust,
                      const WeightedArms& regression, const Clusters& clusters,
                      const double* counts) {
  const std::vector<ArmTotals> totals = regression.totals(counts);
  Matrix between = difference(regression.influence(totals, false));
  Matrix within(between.rows(), 1);
  Matrix& home = clusters.of_row.empty() ? within : between;
  for (size_t i = 0; i < within.rows(); ++i) {
    const double sign = robust.arm[i] == kTreated ? 1.0 : -1.0;
    home(i, 0) +=
        sign * robust.weight[i] * robust.residual(i) / totals[0].members;
  }
  return influence_covariance(between, clusters, counts)(0, 0) +
         influence_covariance(within, clusters, counts)(0, 0);
}

}  // namespace

Estimate estimate_effect(const EffectProblem& problem, const Nuisances& fits,
                         const double* counts, bool with_variance) {
  const size_t n = problem.y.size();
  const Estimator estimator = problem.estimator;
  Vector member(n);
  Vector weight(n);
  std::array<double, 2> sizes{};
  for (const size_t i : problem.kept) {
    if (counts[i] == 0.0) continue;
    const bool treated = problem.arm[i] == kTreated;
    sizes[problem.arm[i]] += counts[i];
    member[i] = in_population(problem.estimand, treated)
                    ? problem.sampling_weights[i]
                    : 0.0;
    weight[i] = problem.sampling_weights[i] *
                inverse_weight(problem.estimand, treated,
                               clipped_score(problem, fits, i));
  }
  if (sizes[kControl] == 0.0 || sizes[kTreated] == 0.0)
    return {{kNaN, kNaN}, kNaN, kNaN, {}};

  // When one arm is the population, its own outcomes need no model.
  const std::vector<const double*> fitted = {
      problem.estimand == Estimand::kAtc ? problem.y.data() : fits.control,
      problem.estimand == Estimand::kAtt ? problem.y.data() : fits.treated};
  const Vector none(estimator == Estimator::kAipw ? 0 : n);
  const WeightedArms robust{problem.y, problem.arm, member, weight, fitted};
  const WeightedArms regression{problem.y, problem.arm, member, none, fitted};
  const WeightedArms weighting{
      problem.y, problem.arm, member, weight, {nullptr, nullptr}};
  const std::vector<ArmTotals> totals =
      (estimator == Estimator::kAipw         ? robust
       : estimator == Estimator::kRegression ? regression
                                             : weighting)
          .totals(counts);

  const auto bias = fits.left_out != nullptr && fits.sharper != nullptr
                        ? smoothing_bias(problem, fits, counts)
                        : std::array<double, 2>{};
  Estimate estimate{
      {}, (bias[kTreated] - bias[kControl]) / totals[0].members, kNaN, {}};
  for (const size_t a : {kControl, kTreated}) {
    estimate.means[a] = totals[a].mean(estimator == Estimator::kHajek) -
                        bias[a] / totals[a].members;
  }
  if (!with_variance) return estimate;

  // In the limit all four estimators have the doubly robust one's influence.
  estimate.influence = robust.influence(robust.totals(counts), false);
  estimate.variance =
      estimator == Estimator::kAipw
          ? influence_covariance(difference(estimate.influence),
                                 problem.clusters, counts)(0, 0)
          : paper_variance(robust, regression, problem.clusters, counts);
  return estimate;
}

}  // namespace semicausal::kernel
