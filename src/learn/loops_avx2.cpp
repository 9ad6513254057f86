#include "core/cpu.h"

#if SEMICAUSAL_X86

#define SEMICAUSAL_LANES 4
#define SEMICAUSAL_TARGET __attribute__((target("avx2,fma")))

#include "learn/loops_rows.h"

namespace semicausal::learn {

Loops avx2_loops() { return kLoops; }

}  // namespace semicausal::learn

#endif
