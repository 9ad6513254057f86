#define SEMICAUSAL_LANES 2
#define SEMICAUSAL_TARGET

#include "core/dense_loops.h"

namespace semicausal {

DenseLoops portable_dense_loops() { return kDenseLoops; }

}  // namespace semicausal
