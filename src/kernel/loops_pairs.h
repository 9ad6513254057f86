#pragma once

// The PairLoops of loops.h. See core/vector_math.h for how it is compiled.

#include "core/vector_math.h"
#include "kernel/loops.h"

namespace semicausal::kernel {
namespace {

// Independent packs in flight, enough to hide the latency of an addition.
constexpr size_t kPacks = 4;
constexpr size_t kStep = kPacks * kLanes;
static_assert(kTileStep % kStep == 0);
constexpr double kRootHalf = 0.70710678118654752;

// The kernel's polynomial, moved off its roots so that slopes can divide by it.
SEMICAUSAL_INLINE Pack nonzero_polynomial(const Shape& shape, Pack v) {
  const Pack value = cubic(shape.polynomial, v);
  return value == 0.0 ? splat(1e-30) : value;
}

SEMICAUSAL_INLINE void subtract_decay(const ProductKernel& kernel, size_t s,
                                      const double* x, double target,
                                      Pack* logs) {
  const double rate = kernel.rates[s];
  if (kernel.kinds[s] == Kind::kUnordered) {
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < kPacks; ++k) {
      logs[k] = load(x + k * kLanes) != target ? logs[k] - rate : logs[k];
    }
  } else if (kernel.kinds[s] == Kind::kOrdered) {
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < kPacks; ++k) {
      logs[k] -= rate * magnitude(load(x + k * kLanes) - target);
    }
  } else if (kernel.shape.gaussian) {
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < kPacks; ++k) {
      const Pack u = (load(x + k * kLanes) - target) * (rate * kRootHalf);
      logs[k] -= u * u;
    }
  } else {
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < kPacks; ++k) {
      const Pack u = (load(x + k * kLanes) - target) * rate;
      logs[k] = u * u < Shape::kSupport ? logs[k] : splat(kLogZero);
    }
  }
}

SEMICAUSAL_TARGET double pair_log_weights(const ProductKernel& kernel,
                                          const Pairs& pairs,
                                          const double* offsets, double* out) {
  const size_t columns = kernel.rates.size();
  Pack top = splat(kLogZero);
  for (size_t j = 0; j < pairs.length; j += kStep) {
    Pack logs[kPacks];
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < kPacks; ++k) {
      logs[k] = load(offsets + j + k * kLanes);
    }
    for (size_t s = 0; s < columns; ++s) {
      subtract_decay(kernel, s, pairs.tile + s * kTile + j, pairs.target[s],
                     logs);
    }
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < kPacks; ++k) {
      store(out + j + k * kLanes, logs[k]);
      top = larger(top, logs[k]);
    }
  }
  return largest(top);
}

SEMICAUSAL_TARGET void pair_weights(const ProductKernel& kernel,
                                    const Pairs& pairs, double shift,
                                    double* logs) {
  const size_t length = pairs.length;
  for (size_t j = 0; j < length; j += kLanes) {
    store(logs + j, exp_negative(load(logs + j) - shift));
  }
  if (kernel.shape.plain()) return;
  const Shape shape = kernel.shape;
  for (size_t s = 0; s < kernel.rates.size(); ++s) {
    if (kernel.kinds[s] != Kind::kContinuous) continue;
    const double* x = pairs.tile + s * kTile;
    const double target = pairs.target[s];
    const double rate = kernel.rates[s];
    for (size_t j = 0; j < length; j += kLanes) {
      const Pack u = (load(x + j) - target) * rate;
      const Pack w = load(logs + j);
      store(logs + j, w != 0.0 ? w * nonzero_polynomial(shape, u * u) : w);
    }
  }
}

template <size_t kRows, size_t kCols>
SEMICAUSAL_INLINE void product_block(const double* weights,
                                     const double* values, size_t col,
                                     size_t length, double* const* sums) {
  Pack dots[kRows * kCols] = {};
  for (size_t j = 0; j < length; j += kLanes) {
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < kRows * kCols; ++k) {
      dots[k] += load(weights + k / kCols * kTile + j) *
                 load(values + (col + k % kCols) * kTile + j);
    }
  }
  SEMICAUSAL_UNROLL
  for (size_t k = 0; k < kRows * kCols; ++k) {
    sums[k / kCols][col + k % kCols] += total(dots[k]);
  }
}

template <size_t kCols>
SEMICAUSAL_INLINE void product_columns(const double* weights, size_t rows,
                                       const double* values, size_t col,
                                       size_t length, double* const* sums) {
  size_t r = 0;
  for (; r + 4 <= rows; r += 4) {
    product_block<4, kCols>(weights + r * kTile, values, col, length, sums + r);
  }
  for (; r < rows; ++r) {
    product_block<1, kCols>(weights + r * kTile, values, col, length, sums + r);
  }
}

// Columns come in pairs. Only AVX-512 has the registers for four at a time.
SEMICAUSAL_TARGET void pair_products(const double* weights, size_t rows,
                                     const double* values, size_t cols,
                                     size_t length, double* const* sums) {
  size_t col = 0;
  if constexpr (kLanes == 8) {
    for (; col + 4 <= cols; col += 4) {
      product_columns<4>(weights, rows, values, col, length, sums);
    }
  }
  for (; col < cols; col += 2) {
    product_columns<2>(weights, rows, values, col, length, sums);
  }
}

enum class Slope { kUnordered, kOrdered, kGaussian, kPolynomial };

// The derivative of a weight w by the log of one bandwidth.
template <Slope kSlope>
SEMICAUSAL_INLINE Pack weight_slope(const Shape& shape, double rate, Pack x,
                                    double target, Pack w) {
  if constexpr (kSlope == Slope::kUnordered) return x != target ? w : Pack{};
  if constexpr (kSlope == Slope::kOrdered) return w * magnitude(x - target);
  const Pack u = (x - target) * rate;
  if constexpr (kSlope == Slope::kGaussian) return w * u * u;
  const Pack ratio =
      cubic(shape.slope, u * u) / nonzero_polynomial(shape, u * u);
  return w != 0.0 ? w * ratio : w;
}

template <Slope kSlope>
SEMICAUSAL_INLINE void add_slope(const ProductKernel& kernel, size_t s,
                                 const Pairs& pairs, const double* weights,
                                 const double* y, double* sums) {
  const double* x = pairs.tile + s * kTile;
  Pack of_one[kPacks] = {};
  Pack of_y[kPacks] = {};
  for (size_t j = 0; j < pairs.length; j += kStep) {
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < kPacks; ++k) {
      const size_t at = j + k * kLanes;
      const Pack slope =
          weight_slope<kSlope>(kernel.shape, kernel.rates[s], load(x + at),
                               pairs.target[s], load(weights + at));
      of_one[k] += slope;
      of_y[k] += slope * load(y + at);
    }
  }
  sums[2 * s] += total((of_one[0] + of_one[1]) + (of_one[2] + of_one[3]));
  sums[2 * s + 1] += total((of_y[0] + of_y[1]) + (of_y[2] + of_y[3]));
}

SEMICAUSAL_TARGET void pair_slopes(const ProductKernel& kernel,
                                   const Pairs& pairs, const double* weights,
                                   const double* y, double* sums) {
  for (size_t s = 0; s < kernel.rates.size(); ++s) {
    if (kernel.kinds[s] == Kind::kUnordered) {
      add_slope<Slope::kUnordered>(kernel, s, pairs, weights, y, sums);
    } else if (kernel.kinds[s] == Kind::kOrdered) {
      add_slope<Slope::kOrdered>(kernel, s, pairs, weights, y, sums);
    } else if (kernel.shape.plain()) {
      add_slope<Slope::kGaussian>(kernel, s, pairs, weights, y, sums);
    } else {
      add_slope<Slope::kPolynomial>(kernel, s, pairs, weights, y, sums);
    }
  }
}

constexpr PairLoops kPairLoops = {pair_log_weights, pair_weights, pair_products,
                                  pair_slopes};

}  // namespace
}  // namespace semicausal::kernel
