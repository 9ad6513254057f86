#include "core/cpu.h"

#if SEMICAUSAL_X86

#define SEMICAUSAL_LANES 8
#define SEMICAUSAL_TARGET __attribute__((target("avx512f,avx2,fma")))

#include "kernel/loops_blocks.h"
#include "kernel/loops_factor.h"
#include "kernel/loops_grid.h"
#include "kernel/loops_pairs.h"

namespace semicausal::kernel {

Loops avx512_loops() {
  return {kPairLoops, kBlockLoops, kRoughBlockLoops, kGridLoops, kFactorLoops};
}

}  // namespace semicausal::kernel

#endif
