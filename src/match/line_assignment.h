#pragma once

#include "match/pairing.h"

namespace semicausal::match {

// Optimal matching on the score within its caliper, in about linear time. It
// gives the most targets a first match, then the most a second, and so on, and
// has the least total distance. With several matches and many possible pairs,
// that is only the least for the number that it gives each target.
Choices choose_within_caliper(const Groups& targets, const Groups& sources,
                              MatchRule rule);

}  // namespace semicausal::match
