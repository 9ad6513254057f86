#pragma once

#include <algorithm>
#include <cstdint>

#include <threefry.h>

#include "core/matrix.h"

namespace semicausal {

// The random numbers of one unit of work. They depend on (seed, index) alone,
// so neither the threads nor the order of the work can change a result.
class RandomStream {
 public:
  RandomStream(std::uint32_t seed, std::uint32_t index)
      : engine_((std::uint64_t{seed} << 32U) | index) {}

  // Uniform on [0, 1).
  double uniform() { return static_cast<double>(engine_() >> 11U) * 0x1p-53; }

  // Uniform on 0, ..., count - 1.
  size_t below(size_t count) {
    return std::min(count - 1, static_cast<size_t>(uniform() * count));
  }

 private:
  sitmo::threefry_20_64 engine_;
};

// How often each of n rows appears in a resample of n rows.
inline void draw_counts(RandomStream stream, size_t n, double* counts) {
  std::fill_n(counts, n, 0.0);
  for (size_t i = 0; i < n; ++i) counts[stream.below(n)] += 1.0;
}

}  // namespace semicausal
