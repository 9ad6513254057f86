#define SEMICAUSAL_LANES 2
#define SEMICAUSAL_TARGET

#include "kernel/loops_blocks.h"
#include "kernel/loops_factor.h"
#include "kernel/loops_grid.h"
#include "kernel/loops_pairs.h"

namespace semicausal::kernel {

Loops portable_loops() {
  return {kPairLoops, kBlockLoops, kRoughBlockLoops, kGridLoops, kFactorLoops};
}

}  // namespace semicausal::kernel
