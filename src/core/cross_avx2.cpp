#include "core/cpu.h"

#if SEMICAUSAL_X86

#define SEMICAUSAL_LANES 4
#define SEMICAUSAL_TARGET __attribute__((target("avx2,fma")))

#include "core/cross_loop.h"

namespace semicausal {

void add_cross_avx2(const CrossProduct& product) { add_tiles(product); }

}  // namespace semicausal

#endif
