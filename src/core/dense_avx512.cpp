#include "core/cpu.h"

#if SEMICAUSAL_X86

#define SEMICAUSAL_LANES 8
#define SEMICAUSAL_TARGET __attribute__((target("avx512f,avx2,fma")))

#include "core/dense_loops.h"

namespace semicausal {

DenseLoops avx512_dense_loops() { return kDenseLoops; }

}  // namespace semicausal

#endif
