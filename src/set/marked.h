#pragma once

#include <functional>

#include "core/matrix.h"

namespace semicausal::set {

// Support values that differ by less than this share of their size are equal.
constexpr double kRounding = 1e-13;

enum class Method { kMarked, kEuclidean, kWald };

// The departures of the mean support from its target that count.
enum class Side { kBoth, kLess, kGreater };

// One direction's support values less their target: their weighted sum and sum
// of squares, their range, and the size of their rounding error.
struct Departures {
  double sum = 0.0;
  double squares = 0.0;
  double lowest = kInfinity;
  double highest = -kInfinity;
  double rounding = 0.0;
};

// The largest statistic over some directions of a sample of `size` sets.
// ratio(j) is the likelihood ratio of direction j, and is called for few.
double largest_statistic(Method method, Side side, double size,
                         const std::vector<Departures>& directions,
                         const std::function<double(size_t)>& ratio);

// Support values, with a row for each distinct set and a column for each
// direction. Departures within a column's rounding error count as none.
class SupportValues {
 public:
  explicit SupportValues(Matrix values);

  size_t directions() const { return centred_.cols(); }

  // The largest statistic over the directions, where row i occurs weights[i]
  // times and the mean support should equal `targets`.
  double largest(Method method, Side side, const Vector& weights,
                 const Vector& targets) const;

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
