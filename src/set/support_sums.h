#pragma once

#include "core/chunk.h"
#include "set/marked.h"

namespace semicausal::set {

// Some rows of an interval regression: a chunk with the columns of x, and then
// the lower ends, the upper ends and the weights.
struct SupportChunk {
  const Chunk& rows;
  const Matrix& loadings;  // Sigma^-1 p, with a direction p in each column
  const Vector& targets;
};

// Adds the rows' departures to those of each direction.
void add_departures_portable(const SupportChunk& chunk, Departures* sums);
void add_departures_avx2(const SupportChunk& chunk, Departures* sums);

inline void add_departures(const SupportChunk& chunk, Departures* sums,
                           [[maybe_unused]] Instructions instructions) {
#if SEMICAUSAL_X86
  if (instructions != Instructions::kPortable)
    return add_departures_avx2(chunk, sums);
#endif
  add_departures_portable(chunk, sums);
}

}  // namespace semicausal::set
