#pragma once

// The BlockLoops of loops.h. See core/vector_math.h for how it is compiled.

#include <type_traits>

#include "core/vector_math.h"
#include "kernel/loops.h"

namespace semicausal::kernel {
namespace {

using semicausal::exp_negative;
using Floats = float __attribute__((vector_size(sizeof(Pack))));
using FloatBits = std::uint32_t __attribute__((vector_size(sizeof(Pack))));

// exp(x) for x <= 0, with a relative error of about (3 - x) 6e-8. Below -45 it
// is zero, which keeps later products clear of slow subnormal numbers.
SEMICAUSAL_INLINE Floats exp_negative(Floats x) {
  // Interpolates 2^r at the Chebyshev points of [-1/2, 1/2].
  constexpr float kSeries[] = {1.00000008F,   0.693147188F,   0.240221075F,
                               0.0555035711F, 0.00967603192F, 0.00133908634F};
  constexpr float kRound = 0x1.8p23F;  // adding it rounds to a whole number
  const Floats power = x * 1.44269504F;
  const Floats rounded = power + kRound;
  const Floats r = power - (rounded - kRound);
  const Floats s = r * r;
  const Floats even = (s * kSeries[4] + kSeries[2]) * s + kSeries[0];
  const Floats odd = (s * kSeries[5] + kSeries[3]) * s + kSeries[1];
  const auto result =
      (Floats)((FloatBits)(odd * r + even) + ((FloatBits)rounded << 23U));
  return x > -45.0F ? result : Floats{};
}

// `Real` is the type of the points and the weights.
template <typename Real>
struct BlockLoopsIn {
  static constexpr bool kRough = std::is_same_v<Real, float>;
  using Reals = std::conditional_t<kRough, Floats, Pack>;
  using Mask = std::conditional_t<kRough, FloatBits, Bits>;
  static constexpr size_t kWidth = sizeof(Reals) / sizeof(Real);
  // So many rows meet so many packs of the other block at a time, which shares
  // the loads of both.
  static constexpr size_t kRunRows = 4;
  static constexpr size_t kRunPacks = 2;
  static_assert(kBlockRows % (4 * kWidth) == 0);

  // A block's two columns of summands or of losses.
  struct Columns {
    SEMICAUSAL_INLINE explicit Columns(const double* from) {
      for (size_t i = 0; i < 2 * kBlockRows; ++i)
        at[i] = static_cast<Real>(from[i]);
    }

    alignas(Reals) Real at[2 * kBlockRows];
  };

  SEMICAUSAL_INLINE static Reals get(const Real* from) {
    Reals pack;
    std::memcpy(&pack, from, sizeof pack);
    return pack;
  }

  SEMICAUSAL_INLINE static void put(Real* to, Reals pack) {
    std::memcpy(to, &pack, sizeof pack);
  }

  // The same total in half as many lanes.
  SEMICAUSAL_INLINE static Pack widened(Reals x) {
    if constexpr (kRough) {
      using Half = float __attribute__((vector_size(sizeof(Pack) / 2)));
      Half halves[2];
      std::memcpy(halves, &x, sizeof x);
      return __builtin_convertvector(halves[0] + halves[1], Pack);
    } else {
      return x;
    }
  }

  SEMICAUSAL_INLINE static Reals absolute(Reals x) {
    return (Reals)((Mask)x & (~Mask{} >> 1U));
  }

  SEMICAUSAL_INLINE static Reals where_unequal(Reals x, Real other,
                                               Reals value) {
    return (Reals)((Mask)(x != other) & (Mask)value);
  }

  SEMICAUSAL_INLINE static const Real* points(const BlockPoints& block) {
    if constexpr (kRough) {
      return block.rough;
    } else {
      return block.exact;
    }
  }

  // Works on some covariates of one kind.
  template <Kind kKind>
  SEMICAUSAL_INLINE static void subtract_falls(const double* rates,
                                               Range columns, const Real* rows,
                                               const Real* others,
                                               Reals* logs) {
    for (size_t s = columns.first; s < columns.last; ++s) {
      const Reals rate = static_cast<Real>(rates[s]) - Reals{};
      SEMICAUSAL_UNROLL
      for (size_t k = 0; k < kRunRows * kRunPacks; ++k) {
        const Reals x = get(others + s * kBlockRows + k % kRunPacks * kWidth);
        const Real own = rows[s * kBlockRows + k / kRunPacks];
        if constexpr (kKind == Kind::kContinuous) {
          logs[k] -= (x - own) * (x - own);
        } else if constexpr (kKind == Kind::kOrdered) {
          logs[k] -= rate * absolute(x - own);
        } else {
          logs[k] -= where_unequal(x, own, rate);
        }
      }
    }
  }

  SEMICAUSAL_TARGET static void weights(const BlockPair& pair, bool leave_out,
                                        void* space) {
    Range ordered{0, 0};
    for (const Kind kind : pair.kinds) {
      ordered.first += kind == Kind::kContinuous ? 1 : 0;
      ordered.last += kind != Kind::kUnordered ? 1 : 0;
    }
    const Range unordered{ordered.last, pair.kinds.size()};
    const double* rates = pair.rates.data();
    const Real* rows = points(pair.rows);
    const Real* others = points(pair.others);
    for (size_t i = 0; i < kBlockRows; i += kRunRows) {
      Real* out = static_cast<Real*>(space) + i * kBlockRows;
      for (size_t j = 0; j < kBlockRows; j += kRunPacks * kWidth) {
        Reals logs[kRunRows * kRunPacks] = {};
        subtract_falls<Kind::kContinuous>(rates, {0, ordered.first}, rows + i,
                                          others + j, logs);
        subtract_falls<Kind::kOrdered>(rates, ordered, rows + i, others + j,
                                       logs);
        subtract_falls<Kind::kUnordered>(rates, unordered, rows + i, others + j,
                                         logs);
        SEMICAUSAL_UNROLL
        for (size_t k = 0; k < kRunRows * kRunPacks; ++k) {
          put(out + k / kRunPacks * kBlockRows + j + k % kRunPacks * kWidth,
              logs[k]);
        }
      }
      for (size_t j = 0; j < kRunRows * kBlockRows; j += 4 * kWidth) {
        SEMICAUSAL_UNROLL
        for (size_t k = 0; k < 4 * kWidth; k += kWidth)
          put(out + j + k, exp_negative(get(out + j + k)));
      }
      for (size_t k = 0; leave_out && k < kRunRows; ++k)
        std::memset(out + k * kBlockRows + i + k, 0, sizeof(Real));
    }
  }

  SEMICAUSAL_TARGET static void add_across(const void* space,
                                           const double* summands,
                                           double* sums) {
    const auto* weights = static_cast<const Real*>(space);
    const Columns values(summands);
    for (size_t i = 0; i < kBlockRows; i += 4) {
      Reals dots[8] = {};
      for (size_t j = 0; j < kBlockRows; j += kWidth) {
        SEMICAUSAL_UNROLL
        for (size_t k = 0; k < 8; ++k) {
          dots[k] += get(weights + (i + k / 2) * kBlockRows + j) *
                     get(values.at + k % 2 * kBlockRows + j);
        }
      }
      SEMICAUSAL_UNROLL
      for (size_t k = 0; k < 8; ++k)
        sums[k % 2 * kBlockRows + i + k / 2] += total(widened(dots[k]));
    }
  }

  SEMICAUSAL_TARGET static void down(const void* space, const double* summands,
                                     double* sums) {
    const auto* weights = static_cast<const Real*>(space);
    const Columns values(summands);
    alignas(Reals) Real own[2 * kBlockRows];
    for (size_t j = 0; j < kBlockRows; j += 4 * kWidth) {
      Reals dots[8] = {};
      for (size_t i = 0; i < kBlockRows; ++i) {
        SEMICAUSAL_UNROLL
        for (size_t k = 0; k < 8; ++k) {
          dots[k] += get(weights + i * kBlockRows + j + k / 2 * kWidth) *
                     values.at[k % 2 * kBlockRows + i];
        }
      }
      SEMICAUSAL_UNROLL
      for (size_t k = 0; k < 8; ++k)
        put(own + k % 2 * kBlockRows + j + k / 2 * kWidth, dots[k]);
    }
    for (size_t i = 0; i < 2 * kBlockRows; ++i) sums[i] = own[i];
  }

  // The sum over a block's rows of their `pulls` on four packs of the other
  // block, times the distances in one covariate.
  template <Kind kKind>
  SEMICAUSAL_INLINE static Reals pulled_distance(const Real* pulls,
                                                 const Real* rows,
                                                 const Real* others) {
    const Reals x[4] = {get(others), get(others + kWidth),
                        get(others + 2 * kWidth), get(others + 3 * kWidth)};
    Reals sums[8] = {};
    for (size_t i = 0; i < kBlockRows; i += 2) {
      SEMICAUSAL_UNROLL
      for (size_t k = 0; k < 8; ++k) {
        const Reals pull = get(pulls + (4 * i + k) * kWidth);
        const Real own = rows[i + k / 4];
        if constexpr (kKind == Kind::kUnordered) {
          sums[k] += where_unequal(x[k % 4], own, pull);
        } else {
          const Reals u = x[k % 4] - own;
          sums[k] += pull * (kKind == Kind::kOrdered ? absolute(u) : u * u);
        }
      }
    }
    return ((sums[0] + sums[1]) + (sums[2] + sums[3])) +
           ((sums[4] + sums[5]) + (sums[6] + sums[7]));
  }

  SEMICAUSAL_TARGET static void add_slopes(const BlockPair& pair,
                                           const void* space, BlockSide own,
                                           BlockSide other, double* parts) {
    const auto* weights = static_cast<const Real*>(space);
    // Each of the first two goes with the one in its place in the last two.
    const Columns sides[] = {Columns(own.losses), Columns(own.values),
                             Columns(other.values), Columns(other.losses)};
    alignas(Reals) Real pulls[4 * kWidth * kBlockRows];
    for (size_t j = 0; j < kBlockRows; j += 4 * kWidth) {
      for (size_t k = 0; k < 4 * kWidth; k += 2 * kWidth) {
        Reals terms[8];
        SEMICAUSAL_UNROLL
        for (size_t t = 0; t < 8; ++t) {
          terms[t] = get(sides[2 + t % 4 / 2].at + t % 2 * kBlockRows + j + k +
                         t / 4 * kWidth);
        }
        for (size_t i = 0; i < kBlockRows; ++i) {
          const Real factors[4] = {sides[0].at[i], sides[0].at[kBlockRows + i],
                                   sides[1].at[i], sides[1].at[kBlockRows + i]};
          SEMICAUSAL_UNROLL
          for (size_t half = 0; half < 2; ++half) {
            const Reals* t = terms + 4 * half;
            const Reals pull = factors[0] * t[0] + factors[1] * t[1] +
                               factors[2] * t[2] + factors[3] * t[3];
            const size_t at = k + half * kWidth;
            put(pulls + 4 * kWidth * i + at,
                pull * get(weights + i * kBlockRows + j + at));
          }
        }
      }
      for (size_t s = 0; s < pair.kinds.size(); ++s) {
        const Real* rows = points(pair.rows) + s * kBlockRows;
        const Real* others = points(pair.others) + s * kBlockRows + j;
        const Reals sum =
            pair.kinds[s] == Kind::kContinuous
                ? pulled_distance<Kind::kContinuous>(pulls, rows, others)
            : pair.kinds[s] == Kind::kOrdered
                ? pulled_distance<Kind::kOrdered>(pulls, rows, others)
                : pulled_distance<Kind::kUnordered>(pulls, rows, others);
        double* part = parts + s * Buffer::kLine;
        store(part, load(part) + widened(sum));
      }
    }
  }

  static constexpr BlockLoops kLoops = {weights, add_across, down, add_slopes};
};

constexpr BlockLoops kBlockLoops = BlockLoopsIn<double>::kLoops;
constexpr BlockLoops kRoughBlockLoops = BlockLoopsIn<float>::kLoops;

}  // namespace
}  // namespace semicausal::kernel
