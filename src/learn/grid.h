#pragma once

#include <algorithm>

#include "learn/data.h"

namespace semicausal::learn {

// Writes the bin and the fraction of each number on an increasing grid. Those
// beyond the grid go to its ends.
inline void place_on_grid(const double* x, size_t count, const Vector& grid,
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
