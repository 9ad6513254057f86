#pragma once

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/matrix.h"

namespace semicausal {

using Ranked = std::vector<std::pair<double, size_t>>;

// The values of some rows, with their rows, in ascending order. All must be
// finite. One pass of buckets leaves little for the comparison sort to do.
inline Ranked rank_values(const Vector& values, Range rows) {
  const auto [first, last] = rows;
  Ranked ranked(rows.size());
  if (ranked.empty()) return ranked;
  const auto [low, high] =
      std::minmax_element(values.data() + first, values.data() + last);
  const double lowest = *low;
  const double width = std::max(*high - lowest, 1e-280);
  const double scale = static_cast<double>(ranked.size() - 1) / width;
  const auto bucket = [&](size_t i) {
    return static_cast<std::ptrdiff_t>((values[i] - lowest) * scale);
  };
  Rows ends(ranked.size() + 1);
  for (size_t i = first; i < last; ++i) ++ends[bucket(i) + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (size_t i = first; i < last; ++i)
    ranked[ends[bucket(i)]++] = {values[i], i};
  for (size_t b = 0, begin = 0; b < ranked.size(); begin = ends[b++]) {
    if (ends[b] - begin > 1)
      std::sort(ranked.data() + begin, ranked.data() + ends[b]);
  }
  return ranked;
}

// The points that cut values into `parts` of equal size, as quantile() has
// them.
inline Vector quantile_cuts(const Vector& values, Range rows, size_t parts) {
  const Ranked ranked = rank_values(values, rows);
  Vector cuts;
  for (size_t k = 1; k < parts; ++k) {
    const size_t place = k * (ranked.size() - 1);
    const double below = ranked[place / parts].first;
    const double above = ranked[ceil_divide(place, parts)].first;
    cuts.push_back(below + (above - below) *
                               static_cast<double>(place % parts) / parts);
  }
  return cuts;
}

// The number of cuts at or below a value.
inline size_t part_of(const Vector& cuts, double value) {
  return std::upper_bound(cuts.begin(), cuts.end(), value) - cuts.begin();
}

}  // namespace semicausal
