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
  double caliper;  // the largest distance allowed between scores, at most 1
};

// `chosen` has the source groups of each target unit's matches, in ascending
// order of the targets, with kNone where a match is missing.
Pairing spread_mass(const Groups& targets, const Rows& chosen, size_t matches);

// In each round, every target unit in turn gets the source take(its group).
template <typename Take>
Pairing match_in_turns(const Groups& targets, size_t matches, bool descending,
                       const Take& take) {
  Rows groups;
  for (size_t t = 0; t < targets.count(); ++t)
    groups.insert(groups.end(), targets.size(t), t);
  Rows chosen(groups.size() * matches);
  for (size_t round = 0; round < matches; ++round) {
    for (size_t turn = 0; turn < groups.size(); ++turn) {
      const size_t unit = descending ? groups.size() - 1 - turn : turn;
      chosen[unit * matches + round] = take(groups[unit]);
    }
  }
  return spread_mass(targets, chosen, matches);
}

Pairing match_nearest(const Groups& targets, const Groups& sources,
                      MatchRule rule);

// Without replacement: minimises the total distance, then drops the pairs
// beyond the caliper. With too few sources, each target gets as many as all can
// have; with fewer sources than targets, every source is used.
Pairing match_optimal(const Groups& targets, const Groups& sources,
                      MatchRule rule);

// Without replacement: each target takes the nearest source that is left.
Pairing match_greedy(const Groups& targets, const Groups& sources,
                     MatchRule rule, bool descending);

}  // namespace semicausal::match
