#pragma once

#include <array>

#include "core/estimand.h"
#include "core/matrix.h"
#include "core/resample.h"

namespace semicausal::kernel {

enum class Estimator { kAipw, kIpw, kHajek, kRegression };

struct EffectProblem {
  Vector y;
  Vector treated;
  Rows arm;
  Rows kept;  // by boundary trimming
  Estimand estimand;
  Estimator estimator;
  double lowest_score;  // scores are clipped to this range
  double highest_score;
  double bias_step;
  Clusters clusters;
  Vector sampling_weights;
};

// The kernel fits at each row. One that an estimator does not use may be null.
struct Nuisances {
  const double* score;
  const double* control;
  const double* treated;
  // For the bias correction: leave-one-out scores at the bandwidths, and at
  // bandwidths whose leading bias is smaller by the share `bias_step`.
  const double* left_out;
  const double* sharper;
};

struct Estimate {
  double value() const { return means[kTreated] - means[kControl]; }

  std::array<double, 2> means;  // of the arms
  double bias;                  // of the value, and already taken off the means
  // These need the outcome regressions, and are otherwise NaN and empty.
  double variance;
  Matrix influence;  // on each arm's mean
};

// The estimate on a sample that holds row i counts[i] times.
Estimate estimate_effect(const EffectProblem& problem, const Nuisances& fits,
                         const double* counts, bool with_variance);

}  // namespace semicausal::kernel
