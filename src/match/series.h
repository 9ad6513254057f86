#pragma once

#include <array>

#include "match/sample.h"

namespace semicausal::match {

struct SeriesOptions {
  std::array<size_t, 2> degrees;  // in each arm
  size_t knots;
  Vector weights;  // of the rows, or empty if they are equal
  // Whether a regression stays level beyond its arm's scores, where a
  // polynomial can be anything.
  bool level;
};

// A polynomial in the score, or with knots a regression spline.
class Series {
 public:
  // `scores` fix the scale, and the knots at their quantiles.
  Series(const Vector& scores, SeriesOptions options);

  // Each arm's regression of the outcome on `scores`, at every row.
  std::array<Vector, 2> fit(const Sample& sample, const Vector& scores) const;

 private:
  Matrix basis(const Vector& scores) const;

  SeriesOptions options_;
  Vector knots_;
  double centre_;
  double scale_;
};

}  // namespace semicausal::match
