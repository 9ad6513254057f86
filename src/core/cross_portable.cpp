#define SEMICAUSAL_LANES 2
#define SEMICAUSAL_TARGET

#include "core/cross_loop.h"

namespace semicausal {

void add_cross_portable(const CrossProduct& product) { add_tiles(product); }

}  // namespace semicausal
