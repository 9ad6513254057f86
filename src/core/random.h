#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include <threefry.h>

#include "core/matrix.h"

namespace semicausal {

// The random numbers of one unit of work. They depend on (seed, index) alone,
// so neither the threads nor the order of the work can change a result.
class RandomStream {
 public:
  RandomStream(std::uint32_t seed, std::uint32_t index)
      : engine_((std::uint64_t{seed} << 32U) | index) {}

  std::uint64_t bits() { return engine_(); }

  // Uniform on [0, 1).
  double uniform() {
    return static_cast<std::int64_t>(engine_() >> 11U) * 0x1p-53;
  }

  // Uniform on 0, ..., count - 1.
  size_t below(size_t count) { return below_and_uniform(count).first; }

  // The same, and an independent uniform made of the digits left over.
  std::pair<size_t, double> below_and_uniform(size_t count) {
    const double scaled = uniform() * static_cast<std::int64_t>(count);
    const auto whole = static_cast<std::int64_t>(scaled);
    return {std::min<size_t>(count - 1, whole), scaled - whole};
  }

 private:
  sitmo::threefry_20_64 engine_;
};

}  // namespace semicausal
