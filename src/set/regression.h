#pragma once

#include "core/cpu.h"
#include "core/matrix.h"
#include "set/marked.h"

namespace semicausal::set {

// The mean support should equal `targets` in the `directions`, of which each
// column holds one. Each run of `block` directions has its own statistic.
struct Hypotheses {
  Matrix directions;
  Vector targets;
  size_t block;
  Method method;
  Side side;
};

// The distinct rows of a regression whose outcome is known to lie in an
// interval. Row i occurs weights[i] times.
struct IntervalRegression {
  // The support values of the segments E[x x']^-1 x_i [low_i, high_i]. The
  // result has no columns if the rows do not determine the coefficients.
  Matrix support(const Vector& weights, const Matrix& directions) const;

  // Empty if the rows do not determine the coefficients.
  Vector statistics(const Vector& weights, const Hypotheses& hypotheses,
                    Instructions instructions) const;

  Matrix x;
  Vector low;
  Vector high;
};

}  // namespace semicausal::set
