#pragma once

#include <vector>

#include "match/groups.h"

namespace semicausal::match {

// A matched unit spreads a mass of 1 over its matches. A pair holds the mass
// that goes from one group of targets to one group of the other arm.
struct Pair {
  size_t target;
  size_t source;
  double mass;
};
using Pairing = std::vector<Pair>;

struct MatchRule {
  size_t matches;
  double caliper;  // the largest distance allowed, on the scale of the score
};

Pairing match_nearest(const Groups& targets, const Groups& sources,
                      MatchRule rule);

// These two do not replace, and need enough sources for all the matches.

// Minimises the total distance, then drops the pairs beyond the caliper.
Pairing match_optimal(const Groups& targets, const Groups& sources,
                      MatchRule rule);

// In each round, every target in turn takes the nearest source that is left.
Pairing match_greedy(const Groups& targets, const Groups& sources,
                     MatchRule rule, bool descending);

}  // namespace semicausal::match
