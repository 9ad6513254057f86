#pragma once

#include "core/estimand.h"
#include "core/matrix.h"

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
};

// The kernel fits at each row. One that an estimator does not use may be null.
struct Nuisances {
  const double* score;
  const double* control;
  const double* treated;
};

struct Estimate {
  double value;
  double variance;  // NaN without the outcome regressions
};

// The estimate on a sample that holds row i counts[i] times.
Estimate estimate_effect(const EffectProblem& problem, const Nuisances& fits,
                         const double* counts);

}  // namespace semicausal::kernel
