#include "core/cpu.h"

#if SEMICAUSAL_X86

#define SEMICAUSAL_LANES 4
#define SEMICAUSAL_TARGET __attribute__((target("avx2,fma")))

#include "set/support_loop.h"

namespace semicausal::set {

void add_departures_avx2(const SupportChunk& chunk, Departures* sums) {
  add_directions(chunk, sums);
}

}  // namespace semicausal::set

#endif
