#pragma once

// The cross product of two chunks, compiled once for each instruction set.

#include "core/chunk.h"
#include "core/vector_math.h"

namespace semicausal {
namespace {

// Twelve sums and their factors fill the sixteen vector registers.
constexpr size_t kLeft = Chunk::kTile;
constexpr size_t kRight = 3;

SEMICAUSAL_INLINE void add_tile(const CrossProduct& product, size_t a,
                                size_t b) {
  const double* left = product.left + a * kChunk;
  const double* right = product.right + b * kChunk;
  Pack sums[kLeft][kRight] = {};
  for (size_t i = 0; i < kChunk; i += kLanes) {
    Pack factors[kRight];
    SEMICAUSAL_UNROLL
    for (size_t r = 0; r < kRight; ++r)
      factors[r] = load(right + r * kChunk + i);
    SEMICAUSAL_UNROLL
    for (size_t l = 0; l < kLeft; ++l) {
      const Pack factor = load(left + l * kChunk + i);
      SEMICAUSAL_UNROLL
      for (size_t r = 0; r < kRight; ++r) sums[l][r] += factor * factors[r];
    }
  }
  SEMICAUSAL_UNROLL
  for (size_t r = 0; r < kRight; ++r) {
    SEMICAUSAL_UNROLL
    for (size_t l = 0; l < kLeft; ++l) {
      if (a + l < product.left_cols && b + r < product.right_cols)
        product.out[a + l + (b + r) * product.stride] += total(sums[l][r]);
    }
  }
}

SEMICAUSAL_TARGET inline void add_tiles(const CrossProduct& product) {
  for (size_t b = 0; b < product.right_cols; b += kRight) {
    for (size_t a = product.lower ? b : 0; a < product.left_cols; a += kLeft)
      add_tile(product, a, b);
  }
}

}  // namespace
}  // namespace semicausal
