#define SEMICAUSAL_LANES 2
#define SEMICAUSAL_TARGET

#include "set/support_loop.h"

namespace semicausal::set {

void add_departures_portable(const SupportChunk& chunk, Departures* sums) {
  add_directions(chunk, sums);
}

}  // namespace semicausal::set
