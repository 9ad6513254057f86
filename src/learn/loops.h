#pragma once

// The learners' innermost loops, compiled once for each instruction set.

#include <array>

#include "core/chunk.h"
#include "learn/data.h"

namespace semicausal::learn {

// Where a chunk of rows lies on one feature's grid.
struct Places {
  bool between;  // whether there are `fractions`
  std::array<Byte, kChunk> bins;
  std::array<std::uint64_t, kChunk> fractions;
};

// Consecutive rows of a target, and their index.
struct Fitted {
  Target target;
  const double* index;
  size_t count;
};

// A row that adds its numbers to those of a bin.
struct Entry {
  std::uint16_t row;
  std::uint16_t bin;
};

// Rows and bins have `width` numbers each, a multiple of kScatterStep.
constexpr size_t kScatterStep = 8;
struct Scatter {
  const Entry* entries;
  size_t count;
  const float* rows;
  size_t width;
};

// The rows of a tree's `leaf` with a bin from `low` to `high` go to leaf `to`.
struct Move {
  const Byte* bins;
  Byte leaf;
  Byte to;
  Byte low;
  Byte high;
};

// A sum of slopes in whole numbers, which one addition serves: the signed pull
// in the high half, and the curvature in the low half.
using Tally = std::uint64_t;

constexpr Slope slope_of(Tally tally) {
  return {static_cast<double>(static_cast<std::int32_t>(tally >> 32U)),
          static_cast<double>(static_cast<std::uint32_t>(tally))};
}

// The ways to divide a leaf: each moves one of the `sums`, less `spared`. Their
// `count` is a multiple of kCutStep.
constexpr size_t kCutStep = 4;
struct Cuts {
  const Tally* sums;
  size_t count;
  Tally spared;
  Slope total;
  double ridge;
  double least_curvature;
};

struct Loops {
  // These two write kChunk numbers, and `out` may be `left`.
  void (*look_up)(const double* table, const Places&, double* out);
  void (*multiply)(const double* left, const double* right, double* out);
  // Each row's pull on its index, and the curvature of its loss.
  void (*slopes)(const Fitted&, double* pulls, double* curvatures);
  double (*deviance)(const Fitted&);
  void (*scatter)(const Scatter&, float* bins);
  void (*move_rows)(const Move&, size_t count, Byte* leaves);
  // The largest sum over both parts of squared pull over curvature.
  double (*best_cut)(const Cuts&);
};

Loops portable_loops();
Loops avx2_loops();

inline Loops loops_for([[maybe_unused]] Instructions instructions) {
#if SEMICAUSAL_X86
  if (instructions != Instructions::kPortable) return avx2_loops();
#endif
  return portable_loops();
}

}  // namespace semicausal::learn
