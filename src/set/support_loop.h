#pragma once

// The sums over a chunk's support values, compiled once for each instruction
// set. The values themselves are never stored.

#include "core/vector_math.h"
#include "set/support_sums.h"

namespace semicausal::set {
namespace {

SEMICAUSAL_INLINE void add_direction(const Chunk& rows, const double* loading,
                                     double target, Departures& sums) {
  constexpr size_t kTile = 8;
  const size_t k = rows.cols() - 3;
  Pack sum{};
  Pack squares{};
  Pack below = splat(-sums.lowest);
  Pack above = splat(sums.highest);
  for (size_t first = 0; first < kChunk; first += kTile * kLanes) {
    Pack products[kTile] = {};
    for (size_t j = 0; j < k; ++j) {
      SEMICAUSAL_UNROLL
      for (size_t t = 0; t < kTile; ++t)
        products[t] += loading[j] * load(rows.col(j) + first + t * kLanes);
    }
    SEMICAUSAL_UNROLL
    for (size_t t = 0; t < kTile; ++t) {
      const size_t i = first + t * kLanes;
      const Pack gap = larger(products[t] * load(rows.col(k) + i),
                              products[t] * load(rows.col(k + 1) + i)) -
                       target;
      const Pack weighted = gap * load(rows.col(k + 2) + i);
      sum += weighted;
      squares += weighted * gap;
      below = larger(below, -gap);
      above = larger(above, gap);
    }
  }
  sums.sum += total(sum);
  sums.squares += total(squares);
  sums.lowest = -largest(below);
  sums.highest = largest(above);
}

SEMICAUSAL_TARGET inline void add_directions(const SupportChunk& chunk,
                                             Departures* sums) {
  for (size_t p = 0; p < chunk.loadings.cols(); ++p)
    add_direction(chunk.rows, chunk.loadings.col(p), chunk.targets[p], sums[p]);
}

}  // namespace
}  // namespace semicausal::set
