#define SEMICAUSAL_LANES 2
#define SEMICAUSAL_TARGET

#include "learn/cross_loop.h"

namespace semicausal::learn {

void add_cross_portable(const CrossProduct& product) { add_tiles(product); }

}  // namespace semicausal::learn
