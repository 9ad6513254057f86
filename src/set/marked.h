#pragma once

#include "core/matrix.h"

namespace semicausal::set {

enum class Method { kMarked, kEuclidean, kWald };

// The departures of the mean support from its target that count.
enum class Side { kBoth, kLess, kGreater };

// Support values, with a row for each distinct set and a column for each
// direction. Departures within a column's rounding error count as none.
class SupportValues {
 public:
  explicit SupportValues(Matrix values);

  size_t directions() const { return centred_.cols(); }

  // The largest statistic over some directions, where row i occurs weights[i]
  // times and the mean support should equal `targets`.
  double largest(Method method, Side side, const Vector& weights,
                 const double* targets, Range directions) const;

  // The mean support above (`sign` 1) or below (-1) the sample's at which one
  // direction's statistic reaches `critical`.
  double limit(Method method, const Vector& weights, size_t direction,
               double critical, double sign) const;

 private:
  double marked(const Vector& weights, size_t direction, double target) const;

  Matrix centred_;
  Matrix squares_;
  Vector centres_;
  Vector lowest_;  // of the centred values
  Vector highest_;
  Vector rounding_;
};

}  // namespace semicausal::set
