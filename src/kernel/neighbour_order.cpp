#include "kernel/neighbour_order.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace semicausal::kernel {

// A few pairs are enough to tell, and outliers do not sway them.
size_t widest_column(const Matrix& points, const ProductKernel& kernel,
                     const size_t* rows, size_t count) {
  constexpr size_t kPairs = 16;
  constexpr double kNegligible = 50.0;
  size_t widest = 0;
  double most = -1.0;
  for (size_t s = 0; s < points.cols(); ++s) {
    double fall = 0.0;
    for (size_t k = 0; k < kPairs; ++k) {
      const size_t at = k * (count / 2) / kPairs;
      const double distance =
          std::abs(points(rows[at], s) - points(rows[at + count / 2], s));
      const double u = distance * kernel.rates[s];
      fall += std::min(kNegligible, kernel.kinds[s] == Kind::kContinuous
                                        ? u * u / 2
                                        : kernel.decay(s, distance));
    }
    if (fall > most) {
      most = fall;
      widest = s;
    }
  }
  return widest;
}

void bounding_box(const Matrix& points, const size_t* rows, size_t count,
                  double* low, double* high) {
  for (size_t s = 0; s < points.cols(); ++s) {
    low[s] = kInfinity;
    high[s] = -kInfinity;
    for (size_t i = 0; i < count; ++i) {
      low[s] = std::min(low[s], points(rows[i], s));
      high[s] = std::max(high[s], points(rows[i], s));
    }
  }
}

Rows neighbour_order(const Matrix& points, const ProductKernel& kernel,
                     Rows rows) {
  if (points.cols() == 0) return rows;
  std::vector<std::pair<double, size_t>> keyed(rows.size());
  std::vector<std::pair<size_t, size_t>> nodes = {{0, rows.size()}};
  while (!nodes.empty()) {
    const auto [first, count] = nodes.back();
    nodes.pop_back();
    if (count <= kTileStep) continue;
    size_t* node = rows.data() + first;
    const size_t s = widest_column(points, kernel, node, count);
    const size_t unit = count > kTile ? kTile : kTileStep;
    const size_t left = ceil_divide(count, unit) / 2 * unit;
    for (size_t i = 0; i < count; ++i) keyed[i] = {points(node[i], s), node[i]};
    std::nth_element(keyed.data(), keyed.data() + left, keyed.data() + count);
    for (size_t i = 0; i < count; ++i) node[i] = keyed[i].second;
    nodes.emplace_back(first, left);
    nodes.emplace_back(first + left, count - left);
  }
  return rows;
}

}  // namespace semicausal::kernel
