#pragma once

// The FactorLoops of loops.h. See core/vector_math.h for how it is compiled.

#include "core/vector_math.h"
#include "kernel/loops.h"

namespace semicausal::kernel {
namespace {

// The matrix is lambda everywhere, plus 1 - lambda on the diagonal.
SEMICAUSAL_INLINE void smooth_unordered(const TableFactor& f, const double* in,
                                        double* out) {
  const size_t end = f.levels * f.inner;
  Pack all = {};
  for (size_t at = 0; at < end; at += f.inner) all += load(in + at);
  all *= f.lambda;
  for (size_t at = 0; at < end; at += f.inner) {
    store(out + at, all + (1.0 - f.lambda) * load(in + at));
  }
}

// The matrix lambda^|a - b| is a forward and then a backward recursion.
SEMICAUSAL_INLINE void smooth_ordered(const TableFactor& f, const double* in,
                                      double* out) {
  const size_t end = f.levels * f.inner;
  Pack running = {};
  for (size_t at = 0; at < end; at += f.inner) {
    running = load(in + at) + f.lambda * running;
    store(out + at, running);
  }
  const double rest = (1.0 - f.lambda) * (1.0 + f.lambda);
  for (size_t at = end - f.inner; at > 0;) {
    at -= f.inner;
    running = rest * load(out + at) + f.lambda * running;
    store(out + at, running);
  }
}

SEMICAUSAL_TARGET void factor_smooth(const TableFactor& factor,
                                     const double* in, double* out) {
  const TableFactor f = factor;
  for (size_t o = 0; o < f.outer; ++o) {
    for (size_t k = 0; k < f.inner; k += kLanes) {
      const size_t first = o * f.levels * f.inner + k;
      if (f.ordered) {
        smooth_ordered(f, in + first, out + first);
      } else {
        smooth_unordered(f, in + first, out + first);
      }
    }
  }
}

// Each level meets the levels before it. `past` holds their sum, and `slope`
// their weight in the derivative: 1, or d lambda^(d - 1) at distance d.
template <bool kOrdered>
SEMICAUSAL_INLINE Pack level_slope(const TableFactor& f, const double* left,
                                   const double* right) {
  Pack sum = {};
  Pack past[2] = {};
  Pack slope[2] = {};
  for (size_t at = 0; at < f.levels * f.inner; at += f.inner) {
    const Pack now[2] = {load(left + at), load(right + at)};
    sum += now[0] * slope[1] + now[1] * slope[0];
    SEMICAUSAL_UNROLL
    for (size_t side = 0; side < 2; ++side) {
      if constexpr (kOrdered) {
        past[side] = now[side] + f.lambda * past[side];
        slope[side] = past[side] + f.lambda * slope[side];
      } else {
        slope[side] += now[side];
      }
    }
  }
  return sum;
}

SEMICAUSAL_TARGET double factor_slope(const TableFactor& f, const double* left,
                                      const double* right) {
  Pack sum = {};
  for (size_t o = 0; o < f.outer; ++o) {
    for (size_t k = 0; k < f.inner; k += kLanes) {
      const size_t first = o * f.levels * f.inner + k;
      sum += f.ordered ? level_slope<true>(f, left + first, right + first)
                       : level_slope<false>(f, left + first, right + first);
    }
  }
  return total(sum);
}

SEMICAUSAL_INLINE void add_totals(const double* a, const double* b,
                                  double* to) {
  SEMICAUSAL_UNROLL
  for (size_t k = 0; k < kTotalWidth; k += kLanes)
    store(to + k, load(a + k) + load(b + k));
}

SEMICAUSAL_TARGET void totals_add_up(const std::vector<Addition>& additions,
                                     double* totals) {
  for (const Addition step : additions) {
    add_totals(totals + step.first * kTotalWidth,
               totals + step.second * kTotalWidth,
               totals + step.to * kTotalWidth);
  }
}

SEMICAUSAL_TARGET void totals_hand_down(const std::vector<Addition>& additions,
                                        const Vector& weights, double* totals) {
  double* next = totals;
  for (const double weight : weights) {
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < kTotalWidth; k += kLanes)
      store(next + k, weight * load(next + k));
    next += kTotalWidth;
  }
  for (auto step = additions.rbegin(); step != additions.rend(); ++step) {
    const double* whole = totals + step->to * kTotalWidth;
    double* first = totals + step->first * kTotalWidth;
    double* second = totals + step->second * kTotalWidth;
    add_totals(whole, second, second);
    if (first != whole) add_totals(whole, first, first);
  }
}

SEMICAUSAL_TARGET void totals_add_products(const double* totals, size_t count,
                                           double* out) {
  for (size_t t = 0; t < count; ++t, totals += kTotalWidth) {
    Pack product = {};
    SEMICAUSAL_UNROLL
    for (size_t k = 0; k < Buffer::kLine; k += kLanes)
      product += load(totals + k) * load(totals + Buffer::kLine + k);
    out[t] += total(product);
  }
}

constexpr FactorLoops kFactorLoops = {factor_smooth, factor_slope,
                                      totals_add_up, totals_hand_down,
                                      totals_add_products};

}  // namespace
}  // namespace semicausal::kernel
