#include "set/marked.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/algebra.h"
#include "set/likelihood.h"

namespace semicausal::set {
namespace {

// An upper bound on the likelihood ratio from the sum of the moments, the sum
// of their squares, and the furthest one on the side of their sum. It maximises
// the dual with log(1 + x) replaced by x - x^2 / (2 + 2 max(x, 0)), which is
// larger.
double ratio_bound(double sum, double squares, double furthest) {
  const double room = 1 - 2 * std::abs(sum) * furthest / squares;
  if (!(room > 0.0)) return kInfinity;
  const double root = 2 * sum / (1 + std::sqrt(room));
  return root * root / squares * (1 + 1e-9);
}

}  // namespace

double largest_statistic(Method method, Side side, double size,
                         const std::vector<Departures>& directions,
                         const std::function<double(size_t)>& ratio) {
  double best = 0.0;
  std::vector<std::pair<double, size_t>> bounds;
  for (size_t j = 0; j < directions.size(); ++j) {
    const auto& [sum, squares, lowest, highest, rounding] = directions[j];
    if (std::abs(sum) <= size * rounding ||
        side == (sum > 0.0 ? Side::kLess : Side::kGreater))
      continue;
    if (method == Method::kMarked) {
      bounds.emplace_back(
          ratio_bound(sum, squares, sum > 0.0 ? highest : -lowest), j);
    } else {
      best = std::max(best,
                      sum * sum / (method == Method::kWald ? size : squares));
    }
  }
  // Only the few directions that could hold the maximum need the solver.
  std::sort(bounds.rbegin(), bounds.rend());
  for (const auto& [bound, j] : bounds) {
    if (bound <= best) break;
    best = std::max(best, ratio(j));
  }
  return best;
}

SupportValues::SupportValues(Matrix values)
    : centred_(std::move(values)), squares_(centred_.rows(), centred_.cols()) {
  const size_t rows = centred_.rows();
  for (size_t j = 0; j < directions(); ++j) {
    double* column = centred_.col(j);
    const auto [low, high] = std::minmax_element(column, column + rows);
    const double centre = std::accumulate(column, column + rows, 0.0) / rows;
    centres_.push_back(centre);
    lowest_.push_back(*low - centre);
    highest_.push_back(*high - centre);
    rounding_.push_back(kRounding * std::max(std::abs(*low), std::abs(*high)));
    for (size_t i = 0; i < rows; ++i) {
      column[i] -= centre;
      squares_(i, j) = column[i] * column[i];
    }
  }
}

double SupportValues::marked(const Vector& weights, size_t direction,
                             double target) const {
  const double* values = centred_.col(direction);
  Matrix moments(weights.size(), 1);
  Vector kept(weights.size());
  size_t count = 0;
  for (size_t i = 0; i < weights.size(); ++i) {
    moments(count, 0) = values[i] - target;
    kept[count] = weights[i];
    count += weights[i] > 0.0 ? 1 : 0;
  }
  moments.reshape(count, 1);
  kept.resize(count);
  return likelihood_ratio(moments, kept);
}

double SupportValues::largest(Method method, Side side, const Vector& weights,
                              const Vector& targets) const {
  const double size = std::accumulate(weights.begin(), weights.end(), 0.0);
  std::vector<Departures> sums(directions());
  for (size_t j = 0; j < directions(); ++j) {
    const double target = targets[j] - centres_[j];
    const double total = dot(weights.data(), centred_.col(j), weights.size());
    sums[j] = {total - size * target,
               dot(weights.data(), squares_.col(j), weights.size()) -
                   target * (2 * total - size * target),
               lowest_[j] - target, highest_[j] - target, rounding_[j]};
  }
  return largest_statistic(method, side, size, sums, [&](size_t j) {
    return marked(weights, j, targets[j] - centres_[j]);
  });
}

double SupportValues::limit(Method method, const Vector& weights,
                            size_t direction, double critical,
                            double sign) const {
  const double size = std::accumulate(weights.begin(), weights.end(), 0.0);
  const double mean =
      dot(weights.data(), centred_.col(direction), weights.size()) / size;
  const double variance = std::max(
      0.0, dot(weights.data(), squares_.col(direction), weights.size()) / size -
               mean * mean);
  const double centre = centres_[direction] + mean;
  if (std::isinf(critical)) return sign * kInfinity;
  if (method == Method::kWald)
    return centre + sign * std::sqrt(critical / size);
  if (highest_[direction] - lowest_[direction] <= rounding_[direction] ||
      critical == 0.0)
    return centre;
  if (method == Method::kEuclidean) {
    return centre + sign * (critical < size ? std::sqrt(critical * variance /
                                                        (size - critical))
                                            : kInfinity);
  }
  // The root of the ratio is nearly linear in the distance, so scaling the
  // distance converges fast. The bracket is a safeguard.
  double near = 0.0;
  double far =
      sign > 0.0 ? highest_[direction] - mean : mean - lowest_[direction];
  double distance = std::sqrt(critical * variance / size);
  for (int iteration = 0; iteration < 60; ++iteration) {
    if (!(distance > near && distance < far) || iteration % 8 == 7)
      distance = (near + far) / 2;
    const double ratio =
        marked(weights, direction, mean + sign * distance) / critical;
    if (std::abs(ratio - 1) < 1e-9) break;
    (ratio < 1 ? near : far) = distance;
    distance /= std::sqrt(ratio);
  }
  return centre + sign * std::clamp(distance, near, far);
}

}  // namespace semicausal::set
