#pragma once

#include "core/estimand.h"
#include "core/matrix.h"
#include "core/resample.h"

namespace semicausal::kernel {

enum class Estimator { kAipw, kIpw, kHajek, kRegression };

struct EffectProblem {
  Vector y;
  Vector treated;
  Rows kept;  // by boundary trimming
  Estimand estimand;
  Estimator estimator;
  double lowest_score;  // scores are clipped to this range
  double highest_score;
  double bias_step;
  Clusters clusters;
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
  double value;
  double variance;  // NaN without the outcome regressions
  double bias;      // already subtracted from the value
};

// The estimate on a sample that holds row i counts[i] times.
Estimate estimate_effect(const EffectProblem& problem, const Nuisances& fits,
                         const double* counts);

}  // namespace semicausal::kernel
