#include "learn/grid.h"

#include <algorithm>

#include "core/order.h"

namespace semicausal::learn {
namespace {

// The grid of a longer column comes from its ends and this many of its values.
constexpr size_t kSortedRows = 20000;

Vector sorted_sample(const double* x, size_t count, size_t known) {
  Vector values;
  const double step = (static_cast<double>(known) - 1) / (kSortedRows - 1);
  double low = kInfinity;
  double high = -kInfinity;
  for (size_t i = 0, seen = 0, wanted = 0; i < count; ++i) {
    if (std::isnan(x[i])) continue;
    low = std::min(low, x[i]);
    high = std::max(high, x[i]);
    if (seen++ != wanted) continue;
    values.push_back(x[i]);
    wanted = known <= kSortedRows ? seen
             : values.size() + 1 == kSortedRows
                 ? known - 1
                 : static_cast<size_t>(1 + values.size() * step) - 1;
  }
  if (known > kSortedRows) values.insert(values.end(), {low, high});
  // The span of the halves cannot overflow.
  Vector halves = values;
  for (double& half : halves) half /= 2;
  Vector sorted;
  for (const auto& ranked : rank_values(halves, {0, halves.size()}))
    sorted.push_back(values[ranked.second]);
  return sorted;
}

// To within half the width of their central 98%, of that part.
void pull_in_outliers(Vector& sorted) {
  const size_t last = sorted.size() - 1;
  const size_t skip = std::min(last, std::max<size_t>(1, sorted.size() / 100));
  const double low = sorted[skip];
  const double high = sorted[last - skip];
  const double reach = high / 2 - low / 2;
  if (!(reach > 0.0)) return;
  for (double& value : sorted)
    value = std::clamp(value, low - reach, high + reach);
}

Vector distinct(Vector sorted) {
  sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
  return sorted;
}

// Between equal counts, which suit trees, and the dense tails that curves need.
Vector grid_points(const Vector& sorted, size_t most) {
  Vector points = distinct(sorted);
  if (points.size() <= most) return points;
  points.clear();
  for (size_t k = 0; k < most; ++k) {
    const double even = static_cast<double>(k) / static_cast<double>(most - 1);
    const double share =
        (even + 3 * (1 - std::cos(3.141592653589793 * even)) / 2) / 4;
    points.push_back(sorted[static_cast<size_t>(
        std::nearbyint((sorted.size() - 1) * share))]);
  }
  return distinct(points);
}

}  // namespace

Axis number_axis(const double* x, size_t count, size_t most_points) {
  const auto known = static_cast<size_t>(std::count_if(
      x, x + count, [](double value) { return !std::isnan(value); }));
  Vector sorted = known > 0 ? sorted_sample(x, count, known) : Vector{0.0};
  pull_in_outliers(sorted);
  Axis axis{grid_points(sorted, most_points),
            {},
            {},
            1 - static_cast<double>(known) / static_cast<double>(count)};
  const auto size = static_cast<double>(sorted.size());
  auto from = sorted.begin();
  for (size_t k = 0; k < axis.points.size(); ++k) {
    const double point = axis.points[k];
    const auto to = k + 1 == axis.points.size()
                        ? sorted.end()
                        : std::lower_bound(from, sorted.end(),
                                           axis.points[k + 1] / 2 + point / 2);
    axis.shares.push_back(static_cast<double>(to - from) / size);
    from = to;
    const auto [low, high] =
        std::equal_range(sorted.begin(), sorted.end(), point);
    axis.ranks.push_back(
        static_cast<double>((low - sorted.begin()) + (high - sorted.begin())) /
        2 / size);
  }
  return axis;
}

void place_on_grid(const double* x, size_t count, const Vector& grid,
                   Byte* bins, Byte* fractions) {
  for (size_t i = 0; i < count; ++i) {
    fractions[i] = 0;
    if (std::isnan(x[i])) {
      bins[i] = static_cast<Byte>(grid.size());
      continue;
    }
    // A binary search with no branch to mispredict.
    size_t bin = 0;
    for (size_t left = grid.size(); left > 1; left -= left / 2)
      bin += grid[bin + left / 2] <= x[i] ? left / 2 : 0;
    bins[i] = static_cast<Byte>(bin);
    if (bin + 1 == grid.size() || x[i] <= grid[bin]) continue;
    const double share = (x[i] - grid[bin]) / (grid[bin + 1] - grid[bin]);
    fractions[i] =
        static_cast<Byte>(std::min(kFractions - 1, share * kFractions + 0.5));
  }
}

}  // namespace semicausal::learn
