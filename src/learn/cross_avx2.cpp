#include "core/cpu.h"

#if SEMICAUSAL_X86

#define SEMICAUSAL_LANES 4
#define SEMICAUSAL_TARGET __attribute__((target("avx2,fma")))

#include "learn/cross_loop.h"

namespace semicausal::learn {

void add_cross_avx2(const CrossProduct& product) { add_tiles(product); }

}  // namespace semicausal::learn

#endif
