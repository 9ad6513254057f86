#pragma once

// The PairLoops of loops.h. See core/vector_math.h for how it is compiled.

#include "core/vector_math.h"
#include "kernel/loops.h"

namespace semicausal::kernel {
namespace {

// Independent packs in flight, enough to hide the latency of an addition.
constexpr size_t kPacks = 8;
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
    }
    top = larger(
        top,
        larger(larger(larger(logs[0], logs[1]), larger(logs[2], logs[3])),
               larger(larger(logs[4], logs[5]), larger(logs[6], logs[7]))));
  }
  return largest(top);
}

SEMICAUSAL_TARGET void pair_weights(const ProductKernel& kernel,
                                    const Pairs& pairs, double shift,
                                    double* logs) {
  const size_t length = pairs.length;
  for (size_t j = 0; j < length; j += 4 * kLanes) {
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < 4 * kLanes; k += kLanes) {
      store(logs + j + k, exp_negative(load(logs + j + k) - shift));
    }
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

enum class Slope { kNone, kUnordered, kOrdered, kGaussian, kPolynomial };

// Adds the weights `w` and `wy`, times the derivative of their log by the log
// of one bandwidth. The Gaussian's factor rate^2 is left to the caller.
template <Slope kSlope>
SEMICAUSAL_INLINE void add_pack(const Shape& shape, double rate, Pack x,
                                double target, Pack w, Pack wy, Pack* sums) {
  if constexpr (kSlope == Slope::kUnordered) {
    sums[0] = x != target ? sums[0] + w : sums[0];
    sums[1] = x != target ? sums[1] + wy : sums[1];
    return;
  }
  const Pack distance = x - target;
  Pack factor = splat(1.0);
  if constexpr (kSlope == Slope::kOrdered) factor = magnitude(distance);
  if constexpr (kSlope == Slope::kGaussian) factor = distance * distance;
  if constexpr (kSlope == Slope::kPolynomial) {
    const Pack v = (distance * rate) * (distance * rate);
    factor =
        w != 0.0 ? cubic(shape.slope, v) / nonzero_polynomial(shape, v) : w;
  }
  sums[0] += factor * w;
  sums[1] += factor * wy;
}

// Works on kCount covariates of one kind from s on, which share the loads of
// the weights.
template <Slope kSlope, size_t kCount>
SEMICAUSAL_INLINE void add_slopes(const ProductKernel& kernel, size_t s,
                                  const Pairs& pairs, const double* w,
                                  const double* wy, double* parts) {
  constexpr size_t kChains = 4 / kCount;
  constexpr bool kReads = kSlope != Slope::kNone;
  Pack sums[4][2] = {};
  for (size_t j = 0; j < pairs.length; j += kChains * kLanes) {
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < 4; ++k) {
      const size_t column = s + k % kCount;
      const size_t at = j + k / kCount * kLanes;
      add_pack<kSlope>(kernel.shape, kReads ? kernel.rates[column] : 0.0,
                       kReads ? load(pairs.tile + column * kTile + at) : Pack{},
                       kReads ? pairs.target[column] : 0.0, load(w + at),
                       load(wy + at), sums[k]);
    }
  }
  SEMICAUSAL_UNROLL
  for (size_t k = 0; k < 2 * kCount; ++k) {
    Pack sum = sums[k / 2][k % 2];
    SEMICAUSAL_UNROLL
    for (size_t chain = 1; chain < kChains; ++chain) {
      sum += sums[k / 2 + chain * kCount][k % 2];
    }
    if constexpr (kSlope == Slope::kGaussian) {
      sum *= kernel.rates[s + k / 2] * kernel.rates[s + k / 2];
    }
    store(parts + k * Buffer::kLine, load(parts + k * Buffer::kLine) + sum);
  }
}

// Returns the number of covariates done, out of `count` of the same kind.
template <Slope kSlope>
SEMICAUSAL_INLINE size_t add_run(const ProductKernel& kernel, size_t s,
                                 size_t count, const Pairs& pairs,
                                 const double* w, const double* wy,
                                 double* parts) {
  if (count >= 4) {
    add_slopes<kSlope, 4>(kernel, s, pairs, w, wy, parts);
    return 4;
  }
  if (count >= 2) {
    add_slopes<kSlope, 2>(kernel, s, pairs, w, wy, parts);
    return 2;
  }
  add_slopes<kSlope, 1>(kernel, s, pairs, w, wy, parts);
  return 1;
}

SEMICAUSAL_TARGET void pair_slopes(const ProductKernel& kernel,
                                   const Pairs& tile_pairs,
                                   const double* weights, const double* values,
                                   double* parts) {
  const Pairs pairs = tile_pairs;
  alignas(Pack) double w[kTile];
  alignas(Pack) double wy[kTile];
  for (size_t j = 0; j < pairs.length; j += kLanes) {
    store(w + j, load(weights + j) * load(values + j));
    store(wy + j, load(weights + j) * load(values + kTile + j));
  }
  add_slopes<Slope::kNone, 1>(kernel, 0, pairs, w, wy, parts);
  const size_t columns = kernel.rates.size();
  for (size_t s = 0; s < columns;) {
    const Kind kind = kernel.kinds[s];
    size_t count = 1;
    while (s + count < columns && kernel.kinds[s + count] == kind) ++count;
    double* out = parts + 2 * (s + 1) * Buffer::kLine;
    if (kind == Kind::kUnordered) {
      s += add_run<Slope::kUnordered>(kernel, s, count, pairs, w, wy, out);
    } else if (kind == Kind::kOrdered) {
      s += add_run<Slope::kOrdered>(kernel, s, count, pairs, w, wy, out);
    } else if (kernel.shape.plain()) {
      s += add_run<Slope::kGaussian>(kernel, s, count, pairs, w, wy, out);
    } else {
      s += add_run<Slope::kPolynomial>(kernel, s, 1, pairs, w, wy, out);
    }
  }
}

constexpr PairLoops kPairLoops = {pair_log_weights, pair_weights, pair_products,
                                  pair_slopes};

}  // namespace
}  // namespace semicausal::kernel
