#pragma once

// The Loops of loops.h. See core/vector_math.h for how it is compiled.

#include "core/vector_math.h"
#include "learn/loops.h"

namespace semicausal::learn {
namespace {

SEMICAUSAL_INLINE Pack gather(const double* table, const Byte* at) {
#if SEMICAUSAL_LANES == 4
  return Pack{table[at[0]], table[at[1]], table[at[2]], table[at[3]]};
#else
  return Pack{table[at[0]], table[at[1]]};
#endif
}

// Whole numbers below 2^32 as doubles.
SEMICAUSAL_INLINE Pack as_doubles(Bits numbers) {
  return (Pack)(numbers | (Bits)splat(0x1p52)) - 0x1p52;
}

SEMICAUSAL_TARGET void look_up(const double* table, const Places& places,
                               double* out) {
  if (!places.between) {
#pragma GCC unroll 4
    for (size_t i = 0; i < kChunk; i += kLanes)
      store(out + i, gather(table, &places.bins[i]));
    return;
  }
#pragma GCC unroll 2
  for (size_t i = 0; i < kChunk; i += kLanes) {
    const Pack low = gather(table, &places.bins[i]);
    const Pack high = gather(table + 1, &places.bins[i]);
    Bits fractions;
    std::memcpy(&fractions, &places.fractions[i], sizeof fractions);
    store(out + i, low + as_doubles(fractions) / kFractions * (high - low));
  }
}

SEMICAUSAL_TARGET void multiply_rows(const double* left, const double* right,
                                     double* out) {
#pragma GCC unroll 8
  for (size_t i = 0; i < kChunk; i += kLanes)
    store(out + i, load(left + i) * load(right + i));
}

// A pack of rows. Those beyond the last have no weight.
struct RowPack {
  Pack y;
  Pack weight;
  Pack index;
};

SEMICAUSAL_INLINE RowPack rows_at(const Fitted& rows, size_t i) {
  const size_t left = rows.count - i;
  const Target& target = rows.target;
  return {load_some(target.y + i, left),
          target.weights != nullptr ? load_some(target.weights + i, left)
          : left >= kLanes          ? splat(1.0)
          : lane_numbers() < static_cast<double>(left) ? splat(1.0)
                                                       : Pack{},
          load_some(rows.index + i, left)};
}

SEMICAUSAL_TARGET void row_slopes(const Fitted& fitted, double* pulls,
                                  double* curvatures) {
  const Fitted rows = fitted;
  for (size_t i = 0; i < rows.count; i += kLanes) {
    const RowPack own = rows_at(rows, i);
    Pack mean = own.index;
    Pack curvature = own.weight;
    if (rows.target.binary) {
      const Pack odds = exp_negative(-magnitude(own.index));
      const Pack large = 1.0 / (1.0 + odds);
      mean = own.index > 0.0 ? large : odds * large;
      curvature *= odds * large * large;
    }
    store_some(pulls + i, own.weight * (own.y - mean), rows.count - i);
    store_some(curvatures + i, curvature, rows.count - i);
  }
}

// log(1 + x) for x from 0 to 1, to about 1e-11, by the series of atanh.
SEMICAUSAL_INLINE Pack log_one_plus(Pack x) {
  const Pack z = x / (2.0 + x);
  Pack series = splat(2.0 / 19);
  SEMICAUSAL_UNROLL
  for (int k = 17; k > 0; k -= 2) series = series * (z * z) + 2.0 / k;
  return z * series;
}

SEMICAUSAL_TARGET double row_deviance(const Fitted& fitted) {
  const Fitted rows = fitted;
  Pack sum = {};
  for (size_t i = 0; i < rows.count; i += kLanes) {
    const RowPack own = rows_at(rows, i);
    if (rows.target.binary) {
      const Pack wrong = own.y != 0.0 ? -own.index : own.index;
      sum += 2.0 * own.weight *
             (larger(wrong, Pack{}) +
              log_one_plus(exp_negative(-magnitude(wrong))));
    } else {
      sum += own.weight * (own.y - own.index) * (own.y - own.index);
    }
  }
  return total(sum);
}

SEMICAUSAL_TARGET void scatter_rows(const Scatter& scatter, float* bins) {
  using Floats = float __attribute__((vector_size(sizeof(Pack))));
  const Scatter s = scatter;
  for (const Entry* entry = s.entries; entry != s.entries + s.count; ++entry) {
    const float* from = s.rows + entry->row * s.width;
    float* to = bins + entry->bin * s.width;
#pragma GCC unroll 4
    for (size_t k = 0; k < s.width; k += 2 * kLanes) {
      Floats own;
      Floats sum;
      std::memcpy(&own, from + k, sizeof own);
      std::memcpy(&sum, to + k, sizeof sum);
      sum += own;
      std::memcpy(to + k, &sum, sizeof sum);
    }
  }
}

SEMICAUSAL_TARGET void move_rows(const Move& given, size_t count,
                                 Byte* leaves) {
  using Bytes = Byte __attribute__((vector_size(sizeof(Pack))));
  const Move move = given;
  // Below `low` the difference wraps round, and so exceeds the span.
  const auto span = static_cast<Byte>(move.high - move.low);
  for (size_t i = 0; count < sizeof(Bytes) && i < count; ++i) {
    if (leaves[i] == move.leaf &&
        static_cast<Byte>(move.bins[i] - move.low) <= span)
      leaves[i] = move.to;
  }
  const auto step = static_cast<Byte>(move.to - move.leaf);
  for (size_t next = 0; count >= sizeof(Bytes) && next < count;
       next += sizeof(Bytes)) {
    // The last pack overlaps, and a row that has moved does not move again.
    const size_t i = std::min(next, count - sizeof(Bytes));
    Bytes bin;
    Bytes at;
    std::memcpy(&bin, move.bins + i, sizeof bin);
    std::memcpy(&at, leaves + i, sizeof at);
    at += (Bytes)((bin - move.low <= span) & (at == move.leaf)) & step;
    std::memcpy(leaves + i, &at, sizeof at);
  }
}

SEMICAUSAL_TARGET double best_cut(const Cuts& given) {
  const Cuts cuts = given;
  Pack best = {};
  for (size_t i = 0; i < cuts.count; i += kLanes) {
    Bits sums;
    std::memcpy(&sums, cuts.sums + i, sizeof sums);
    sums -= cuts.spared;
    const Pack pull = as_doubles((sums >> 32U) ^ 0x80000000U) - 0x1p31;
    const Pack moved = as_doubles(sums & 0xffffffffU);
    const Pack rest = cuts.total.pull - pull;
    const Pack kept = cuts.total.curvature - moved;
    const Pack a = moved + cuts.ridge;
    const Pack b = kept + cuts.ridge;
    const Pack value = (pull * pull * b + rest * rest * a) / (a * b);
    const Pack least = moved < kept ? moved : kept;
    best = larger(best, least >= cuts.least_curvature ? value : Pack{});
  }
  return largest(best);
}

constexpr Loops kLoops = {look_up,      multiply_rows, row_slopes, row_deviance,
                          scatter_rows, move_rows,     best_cut};

}  // namespace
}  // namespace semicausal::learn
