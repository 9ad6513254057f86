#pragma once

// The DenseLoops of chunk.h. See core/vector_math.h for how it is compiled.

#include "core/chunk.h"
#include "core/vector_math.h"

namespace semicausal {
namespace {

// Twelve sums and their factors fill sixteen vector registers. AVX-512 has
// more.
constexpr size_t kLeft = Chunk::kTile;
constexpr size_t kRight = kLanes == 8 ? 4 : 3;

constexpr size_t kTotals = std::min(kLanes, kLeft);
using Totals = double __attribute__((vector_size(kTotals * sizeof(double))));

// The total of each of kTotals packs.
SEMICAUSAL_INLINE Totals totals(const Pack* p) {
#if SEMICAUSAL_LANES == 2
  return Pack{p[0][0], p[1][0]} + Pack{p[0][1], p[1][1]};
#else
  Totals q[kTotals];
  SEMICAUSAL_UNROLL
  for (size_t k = 0; k < kTotals; ++k) {
    q[k] = Totals{p[k][0], p[k][1], p[k][2], p[k][3]};
#if SEMICAUSAL_LANES == 8
    q[k] += Totals{p[k][4], p[k][5], p[k][6], p[k][7]};
#endif
  }
  const Totals a = Totals{q[0][0], q[1][0], q[0][2], q[1][2]} +
                   Totals{q[0][1], q[1][1], q[0][3], q[1][3]};
  const Totals b = Totals{q[2][0], q[3][0], q[2][2], q[3][2]} +
                   Totals{q[2][1], q[3][1], q[2][3], q[3][3]};
  return Totals{a[0], a[1], b[0], b[1]} + Totals{a[2], a[3], b[2], b[3]};
#endif
}

SEMICAUSAL_INLINE void add_some(Totals values, size_t count, double* out) {
  if (count < kTotals) {
    for (size_t k = 0; k < count; ++k) out[k] += values[k];
    return;
  }
  Totals sum;
  std::memcpy(&sum, out, sizeof sum);
  sum += values;
  std::memcpy(out, &sum, sizeof sum);
}

SEMICAUSAL_INLINE void add_tile(const CrossProduct& product, size_t a,
                                size_t b) {
  const double* left = product.left + a * kChunk;
  const double* right = product.right + b * kChunk;
  Pack sums[kRight][kLeft] = {};
  for (size_t i = 0; i < kChunk; i += kLanes) {
    Pack factors[kRight];
    SEMICAUSAL_UNROLL
    for (size_t r = 0; r < kRight; ++r)
      factors[r] = load(right + r * kChunk + i);
    SEMICAUSAL_UNROLL
    for (size_t l = 0; l < kLeft; ++l) {
      const Pack factor = load(left + l * kChunk + i);
      SEMICAUSAL_UNROLL
      for (size_t r = 0; r < kRight; ++r) sums[r][l] += factor * factors[r];
    }
  }
  SEMICAUSAL_UNROLL
  for (size_t r = 0; r < kRight; ++r) {
    SEMICAUSAL_UNROLL
    for (size_t l = 0; l < kLeft; l += kTotals) {
      if (a + l >= product.left_cols || b + r >= product.right_cols) continue;
      add_some(totals(sums[r] + l), product.left_cols - a - l,
               product.out + a + l + (b + r) * product.stride);
    }
  }
}

SEMICAUSAL_TARGET void add_tiles(const CrossProduct& product) {
  for (size_t b = 0; b < product.right_cols; b += kRight) {
    for (size_t a = product.lower ? b : 0; a < product.left_cols; a += kLeft)
      add_tile(product, a, b);
  }
}

constexpr size_t kPanel = 4;

// Rows from `first`, in kPacks packs, of the panel of columns from `col`. The
// lanes before `skipped` have been done already.
template <size_t kPacks, size_t kCols = kPanel>
SEMICAUSAL_INLINE void add_panel(const Product& p, size_t first, size_t col,
                                 size_t skipped) {
  const double* right[kCols];
  SEMICAUSAL_UNROLL
  for (size_t j = 0; j < kCols; ++j)
    right[j] = p.right + std::min(col + j, p.cols - 1) * p.across;
  Pack sums[kCols][kPacks] = {};
  for (size_t k = p.upper ? first : 0; k < p.depth; ++k) {
    SEMICAUSAL_UNROLL
    for (size_t j = 0; j < kCols; ++j) {
      SEMICAUSAL_UNROLL
      for (size_t l = 0; l < kPacks; ++l) {
        sums[j][l] += load(p.left + k * p.stride + first + l * kLanes) *
                      right[j][k * p.down];
      }
    }
  }
  const Pack sign =
      lane_numbers() >= static_cast<double>(skipped) ? splat(p.sign) : Pack{};
  SEMICAUSAL_UNROLL
  for (size_t j = 0; j < kCols; ++j) {
    SEMICAUSAL_UNROLL
    for (size_t l = 0; l < kPacks; ++l) {
      if (col + j >= p.cols) continue;
      double* out = p.out + (col + j) * p.stride + first + l * kLanes;
      store(out, load(out) + sign * sums[j][l]);
    }
  }
}

SEMICAUSAL_TARGET void add_panels(const Product& product) {
#if SEMICAUSAL_LANES == 8
  if (product.rows < kLanes) return avx2_dense_loops().add_product(product);
#endif
  const Product p = product;
  for (size_t j = 0; p.rows < kLanes && j < p.cols; ++j) {
    for (size_t i = 0; i < p.rows; ++i) {
      double sum = 0.0;
      for (size_t k = 0; k < p.depth; ++k)
        sum += p.left[k * p.stride + i] * p.right[k * p.down + j * p.across];
      p.out[j * p.stride + i] += p.sign * sum;
    }
  }
  for (size_t col = 0; p.rows >= kLanes && col < p.cols; col += kPanel) {
    size_t i = 0;
    for (; col + 1 == p.cols && i + 8 * kLanes <= p.rows; i += 8 * kLanes)
      add_panel<8, 1>(p, i, col, 0);
    for (; i + 2 * kLanes <= p.rows; i += 2 * kLanes)
      add_panel<2>(p, i, col, 0);
    for (; i < p.rows; i += kLanes) {
      const size_t first = std::min(i, p.rows - kLanes);
      add_panel<1>(p, first, col, i - first);
    }
  }
}

constexpr DenseLoops kDenseLoops = {add_tiles, add_panels};

}  // namespace
}  // namespace semicausal
