#pragma once

#include <array>

#include "match/sample.h"

namespace semicausal::match {

// A polynomial in the score, or with knots a regression spline.
class Series {
 public:
  // `scores` fix the scale, and the knots at their quantiles.
  Series(const Vector& scores, size_t degree, size_t knots);

  size_t terms() const { return 1 + degree_ + knots_.size(); }

  // Each arm's regression of the outcome on `scores`, at every row.
  std::array<Vector, 2> fit(const Sample& sample, const Vector& scores) const;

 private:
  size_t degree_;
  Vector knots_;
  double centre_;
  double scale_;
};

}  // namespace semicausal::match
