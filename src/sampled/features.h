#pragma once

// Every estimator of Song (2009) and Song and Yu (2022) is a ratio of sums over
// strata, of a share times the stratum's mean of some quantity that is free of
// the shares. This file computes those quantities, once for any shares.

#include <algorithm>
#include <array>
#include <cmath>

#include "core/estimand.h"
#include "core/matrix.h"

namespace semicausal::sampled {

struct Problem {
  bool treated(size_t row) const { return arm[row] == kTreated; }

  Vector y;
  Vector focus;
  Rows arm;
  Rows stratum;
  Rows counterpart;  // of each stratum: the same covariates in the other arm
  Estimand estimand;
  double trim;
  Vector design;  // the strata's sampling probabilities, if they are known
};

// Kernel means at one row: of the treatment, and of the outcome in each arm.
struct LocalMeans {
  double score;
  std::array<double, 2> outcome;
};

// With g the focus (0 if the row is trimmed), rho the other arm's density over
// the row's own, and s = 1 for the treated and -1 for controls:
enum Feature {
  kSize,           // g
  kOutcome,        // g y
  kEffect,         // g s (y - the other arm's mean)
  kRatio,          // g rho
  kRatioOutcome,   // g rho y
  kRatioResidual,  // g rho s (y - the own arm's mean)
  kSupported,      // 1 unless trimmed
  kFeatures
};
using Features = std::array<double, kFeatures>;
constexpr std::array<const char*, kFeatures> kFeatureNames = {
    "size",          "outcome",        "effect",   "ratio",
    "ratio_outcome", "ratio_residual", "supported"};

// `sizes` are proportional to the strata's observed or expected rows.
inline Features row_features(const Problem& problem, size_t row,
                             const LocalMeans& means, const double* sizes) {
  const size_t stratum = problem.stratum[row];
  const bool treated = problem.treated(row);
  const bool own_counts = in_population(problem.estimand, treated);
  const bool other_counts = in_population(problem.estimand, !treated);
  // The two arms' densities at the row, up to a common factor.
  const double score = std::clamp(means.score, 0.0, 1.0);
  const double own =
      (treated ? score : 1.0 - score) * sizes[problem.counterpart[stratum]];
  const double other = (treated ? 1.0 - score : score) * sizes[stratum];
  const double least = std::max(problem.trim, 1e-12) * (own + other);
  if ((own_counts && !(other >= least)) || (other_counts && !(own >= least)))
    return {};

  const double g = problem.focus[row];
  const double y = problem.y[row];
  const double signed_g = treated ? g : -g;
  const double ratio = other_counts ? other / own : 0.0;
  const double effect =
      own_counts ? signed_g * (y - means.outcome[treated ? kControl : kTreated])
                 : 0.0;
  const double residual =
      other_counts ? signed_g * ratio * (y - means.outcome[problem.arm[row]])
                   : 0.0;
  if (std::isnan(effect + residual)) return {};
  return {g, g * y, effect, g * ratio, g * ratio * y, residual, 1.0};
}

}  // namespace semicausal::sampled
