#pragma once

#include "core/matrix.h"

namespace semicausal::set {

// Minus twice the log empirical likelihood ratio for a mean of zero, where row
// i of `moments` occurs weights[i] > 0 times. The columns must be linearly
// independent. It is infinite unless zero is inside the rows' convex hull.
//
// A `penalty` P that is not empty subtracts lambda' P lambda from the dual, as
// Adusumilli (2018) does for estimated parameters. The result is then a local
// maximum.
double likelihood_ratio(const Matrix& moments, const Vector& weights,
                        const Matrix& penalty = {});

}  // namespace semicausal::set
