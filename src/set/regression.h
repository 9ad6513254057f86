#pragma once

#include "core/matrix.h"

namespace semicausal::set {

// The distinct rows of a regression whose outcome is known to lie in an
// interval.
struct IntervalRegression {
  // The support values of the sets Sigma^-1 W_i of section 2.4.1, where row i
  // occurs weights[i] times. `directions` has one in each column. The result
  // has no columns if these rows do not determine the coefficients.
  Matrix support(const Vector& weights, const Matrix& directions) const;

  Matrix x;
  Vector low;
  Vector high;
};

}  // namespace semicausal::set
