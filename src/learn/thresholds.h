#pragma once

// Distribution regression: a logit of being at or below each of some
// thresholds, on a few columns.

#include "core/runtime.h"

namespace semicausal::learn {

struct ThresholdSample {
  MatrixView z;  // an intercept, and then columns of about unit variance
  Rows rows;     // those that train the logits
  Vector y;      // and their values
  Vector weights;
};

// Writes a column of chances for each threshold, for all rows of `z`. The
// slopes have the penalty `ridge`. A row that trains a logit gets the chance
// that one Newton step without it gives, so its residual is not too small.
void fit_thresholds(const ThresholdSample& sample, const Vector& thresholds,
                    double ridge, double* out, Runtime& runtime);

}  // namespace semicausal::learn
