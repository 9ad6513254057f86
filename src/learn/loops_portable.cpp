#define SEMICAUSAL_LANES 2
#define SEMICAUSAL_TARGET

#include "learn/loops_rows.h"

namespace semicausal::learn {

Loops portable_loops() { return kLoops; }

}  // namespace semicausal::learn
