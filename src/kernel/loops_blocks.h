#pragma once

// The BlockLoops of loops.h. See core/vector_math.h for how it is compiled.

#include "core/vector_math.h"
#include "kernel/loops.h"

namespace semicausal::kernel {
namespace {

// So many rows meet so many packs of the other block at a time, which shares
// the loads of both.
constexpr size_t kRunRows = 4;
constexpr size_t kRunPacks = 2;
static_assert(kBlockRows % (kRunPacks * kLanes) == 0);

SEMICAUSAL_INLINE Pack where_unequal(Pack x, double other, Pack value) {
  return (Pack)((Bits)(x != other) & (Bits)value);
}

// Works on the covariates `first` to `last`, which are of one kind.
template <Kind kKind>
SEMICAUSAL_INLINE void subtract_falls(const double* rates, size_t first,
                                      size_t last, const double* rows,
                                      const double* others, Pack* logs) {
  for (size_t s = first; s < last; ++s) {
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < kRunRows * kRunPacks; ++k) {
      const Pack x = load(others + s * kBlockRows + k % kRunPacks * kLanes);
      const double own = rows[s * kBlockRows + k / kRunPacks];
      if constexpr (kKind == Kind::kContinuous) {
        logs[k] -= (x - own) * (x - own);
      } else if constexpr (kKind == Kind::kOrdered) {
        logs[k] -= rates[s] * magnitude(x - own);
      } else {
        logs[k] -= where_unequal(x, own, splat(rates[s]));
      }
    }
  }
}

SEMICAUSAL_TARGET void block_weights(const BlockPair& pair, double* out) {
  const size_t columns = pair.kinds.size();
  size_t ordered = 0;
  size_t unordered = 0;
  for (const Kind kind : pair.kinds) {
    ordered += kind == Kind::kContinuous ? 1 : 0;
    unordered += kind != Kind::kUnordered ? 1 : 0;
  }
  const double* rates = pair.rates.data();
  const double* rows = pair.rows;
  const double* others = pair.others;
  for (size_t i = 0; i < kBlockRows; i += kRunRows) {
    for (size_t j = 0; j < kBlockRows; j += kRunPacks * kLanes) {
      Pack logs[kRunRows * kRunPacks] = {};
      subtract_falls<Kind::kContinuous>(rates, 0, ordered, rows + i, others + j,
                                        logs);
      subtract_falls<Kind::kOrdered>(rates, ordered, unordered, rows + i,
                                     others + j, logs);
      subtract_falls<Kind::kUnordered>(rates, unordered, columns, rows + i,
                                       others + j, logs);
      SEMICAUSAL_UNROLL
      for (size_t k = 0; k < kRunRows * kRunPacks; ++k) {
        store(out + k / kRunPacks * kBlockRows + j + k % kRunPacks * kLanes,
              logs[k]);
      }
    }
    for (size_t j = 0; j < kRunRows * kBlockRows; j += 4 * kLanes) {
      SEMICAUSAL_UNROLL
      for (size_t k = 0; k < 4 * kLanes; k += kLanes)
        store(out + j + k, exp_negative(load(out + j + k)));
    }
    out += kRunRows * kBlockRows;
  }
}

SEMICAUSAL_TARGET void block_add_across(const double* weights,
                                        const double* values, double* sums) {
  for (size_t i = 0; i < kBlockRows; i += 4) {
    Pack dots[8] = {};
    for (size_t j = 0; j < kBlockRows; j += kLanes) {
      SEMICAUSAL_UNROLL
      for (size_t k = 0; k < 8; ++k) {
        dots[k] += load(weights + (i + k / 2) * kBlockRows + j) *
                   load(values + k % 2 * kBlockRows + j);
      }
    }
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < 8; ++k)
      sums[k % 2 * kBlockRows + i + k / 2] += total(dots[k]);
  }
}

SEMICAUSAL_TARGET void block_down(const double* weights, const double* values,
                                  double* sums) {
  for (size_t j = 0; j < kBlockRows; j += 4 * kLanes) {
    Pack dots[8] = {};
    for (size_t i = 0; i < kBlockRows; ++i) {
      SEMICAUSAL_UNROLL
      for (size_t k = 0; k < 8; ++k) {
        dots[k] += load(weights + i * kBlockRows + j + k / 2 * kLanes) *
                   values[k % 2 * kBlockRows + i];
      }
    }
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < 8; ++k)
      store(sums + k % 2 * kBlockRows + j + k / 2 * kLanes, dots[k]);
  }
}

// The sum over a block's rows of their `pulls` on four packs of the other
// block, times the distances in one covariate.
template <Kind kKind>
SEMICAUSAL_INLINE Pack pulled_distance(const double* pulls, const double* rows,
                                       const double* others) {
  const Pack x[4] = {load(others), load(others + kLanes),
                     load(others + 2 * kLanes), load(others + 3 * kLanes)};
  Pack sums[8] = {};
  for (size_t i = 0; i < kBlockRows; i += 2) {
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < 8; ++k) {
      const Pack pull = load(pulls + (4 * i + k) * kLanes);
      const double own = rows[i + k / 4];
      if constexpr (kKind == Kind::kUnordered) {
        sums[k] += where_unequal(x[k % 4], own, pull);
      } else {
        const Pack u = x[k % 4] - own;
        sums[k] += pull * (kKind == Kind::kOrdered ? magnitude(u) : u * u);
      }
    }
  }
  return ((sums[0] + sums[1]) + (sums[2] + sums[3])) +
         ((sums[4] + sums[5]) + (sums[6] + sums[7]));
}

SEMICAUSAL_TARGET void block_add_slopes(const BlockPair& pair,
                                        const double* weights, BlockSide own,
                                        BlockSide other, double* parts) {
  alignas(Pack) double pulls[4 * kLanes * kBlockRows];
  for (size_t j = 0; j < kBlockRows; j += 4 * kLanes) {
    for (size_t k = 0; k < 4 * kLanes; k += 2 * kLanes) {
      Pack terms[8];
      SEMICAUSAL_UNROLL
      for (size_t t = 0; t < 8; ++t) {
        terms[t] = load((t % 4 < 2 ? other.values : other.losses) +
                        t % 2 * kBlockRows + j + k + t / 4 * kLanes);
      }
      for (size_t i = 0; i < kBlockRows; ++i) {
        const double factors[4] = {own.losses[i], own.losses[kBlockRows + i],
                                   own.values[i], own.values[kBlockRows + i]};
        SEMICAUSAL_UNROLL
        for (size_t half = 0; half < 2; ++half) {
          const Pack* t = terms + 4 * half;
          const Pack pull = factors[0] * t[0] + factors[1] * t[1] +
                            factors[2] * t[2] + factors[3] * t[3];
          const size_t at = k + half * kLanes;
          store(pulls + 4 * kLanes * i + at,
                pull * load(weights + i * kBlockRows + j + at));
        }
      }
    }
    for (size_t s = 0; s < pair.kinds.size(); ++s) {
      const double* rows = pair.rows + s * kBlockRows;
      const double* others = pair.others + s * kBlockRows + j;
      const Pack sum =
          pair.kinds[s] == Kind::kContinuous
              ? pulled_distance<Kind::kContinuous>(pulls, rows, others)
          : pair.kinds[s] == Kind::kOrdered
              ? pulled_distance<Kind::kOrdered>(pulls, rows, others)
              : pulled_distance<Kind::kUnordered>(pulls, rows, others);
      store(parts + s * Buffer::kLine, load(parts + s * Buffer::kLine) + sum);
    }
  }
}

constexpr BlockLoops kBlockLoops = {block_weights, block_add_across, block_down,
                                    block_add_slopes};

}  // namespace
}  // namespace semicausal::kernel
