#pragma once

// Arithmetic on packs of doubles, for one instruction set. A source file picks
// the set by defining SEMICAUSAL_LANES (doubles in a register) and
// SEMICAUSAL_TARGET (the function attribute) before it includes this header.
// Everything here is local to that file, so sets never mix at link time.

#include <array>
#include <cstdint>
#include <cstring>

#include "core/matrix.h"

#define SEMICAUSAL_INLINE \
  SEMICAUSAL_TARGET inline __attribute__((always_inline))
#define SEMICAUSAL_UNROLL _Pragma("GCC unroll 32")

namespace semicausal {
namespace {

constexpr size_t kLanes = SEMICAUSAL_LANES;
using Pack = double __attribute__((vector_size(kLanes * sizeof(double))));
using Bits = std::uint64_t __attribute__((vector_size(sizeof(Pack))));

SEMICAUSAL_INLINE Pack load(const double* from) {
  Pack pack;
  std::memcpy(&pack, from, sizeof pack);
  return pack;
}

SEMICAUSAL_INLINE void store(double* to, Pack pack) {
  std::memcpy(to, &pack, sizeof pack);
}

// The first `count` lanes, and zeros in the others.
SEMICAUSAL_INLINE Pack load_some(const double* from, size_t count) {
  if (count >= kLanes) return load(from);
  Pack pack = {};
  for (size_t k = 0; k < count; ++k) pack[k] = from[k];
  return pack;
}

SEMICAUSAL_INLINE void store_some(double* to, Pack pack, size_t count) {
  if (count >= kLanes) return store(to, pack);
  for (size_t k = 0; k < count; ++k) to[k] = pack[k];
}

SEMICAUSAL_INLINE Pack splat(double value) { return value - Pack{}; }
SEMICAUSAL_INLINE Pack larger(Pack a, Pack b) { return a > b ? a : b; }
SEMICAUSAL_INLINE Pack magnitude(Pack a) {
  return (Pack)((Bits)a & ~(std::uint64_t{1} << 63U));
}

// 0, 1, 2, ...
SEMICAUSAL_INLINE Pack lane_numbers() {
  constexpr double kNumbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
  return load(kNumbers);
}

SEMICAUSAL_INLINE double total(Pack a) {
#if SEMICAUSAL_LANES == 8
  using Half = double __attribute__((vector_size(sizeof(Pack) / 2)));
  const Half h = Half{a[0], a[1], a[2], a[3]} + Half{a[4], a[5], a[6], a[7]};
  return (h[0] + h[2]) + (h[1] + h[3]);
#elif SEMICAUSAL_LANES == 4
  return (a[0] + a[2]) + (a[1] + a[3]);
#else
  return a[0] + a[1];
#endif
}

SEMICAUSAL_INLINE double largest(Pack a) {
  double top = a[0];
  SEMICAUSAL_UNROLL
  for (size_t k = 1; k < kLanes; ++k) top = a[k] > top ? a[k] : top;
  return top;
}

SEMICAUSAL_INLINE Pack cubic(const std::array<double, 4>& c, Pack v) {
  return ((c[3] * v + c[2]) * v + c[1]) * v + c[0];
}

// exp(x) for x <= 0, with a relative error of about (2 - x) 2e-16. Below -600
// it is zero, which keeps later products clear of slow subnormal numbers.
SEMICAUSAL_INLINE Pack exp_negative(Pack x) {
  // Interpolates 2^r at the Chebyshev points of [-1/2, 1/2].
  constexpr double kSeries[] = {1.0,
                                0.69314718055995,
                                0.24022650695910097,
                                0.05550410866444772,
                                0.009618129107606888,
                                0.0013333558230164974,
                                0.0001540353044173605,
                                1.5252657260200837e-05,
                                1.321544258792169e-06,
                                1.0208690299958306e-07,
                                7.072585949269224e-09};
  constexpr double kRound = 0x1.8p52;  // adding it rounds to a whole number
  const Pack power = x * 1.4426950408889634;
  const Pack rounded = power + kRound;
  const Pack r = power - (rounded - kRound);
  const Pack s = r * r;
  Pack even = s * kSeries[10] + kSeries[8];
  Pack odd = s * kSeries[9] + kSeries[7];
  SEMICAUSAL_UNROLL
  for (size_t k = 6; k > 0; k -= 2) {
    even = even * s + kSeries[k];
    odd = odd * s + kSeries[k - 1];
  }
  const Pack series = odd * r + (even * s + kSeries[0]);
  const Pack result = (Pack)((Bits)series + ((Bits)rounded << 52U));
  return x > -600.0 ? result : Pack{};
}

}  // namespace
}  // namespace semicausal
