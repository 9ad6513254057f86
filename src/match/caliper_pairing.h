#pragma once

// The methods of pairing.h, within calipers on covariates. They throw
// std::length_error if there are too many pairs to hold.

#include "match/calipers.h"
#include "match/pairing.h"

namespace semicausal::match {

Pairing match_nearest(const Groups& targets, const Groups& sources,
                      MatchRule rule, const Calipers& calipers);

// Gives the most targets a first match, then the most a second, and so on. Of
// such matchings it has the least total distance.
Pairing match_optimal(const Groups& targets, const Groups& sources,
                      MatchRule rule, const Calipers& calipers);

Pairing match_greedy(const Groups& targets, const Groups& sources,
                     MatchRule rule, const Calipers& calipers, bool descending);

}  // namespace semicausal::match
