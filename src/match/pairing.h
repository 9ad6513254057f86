#pragma once

#include <functional>
#include <numeric>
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

// Pairs are handed on as they are found, since their number can be that of the
// units times their matches.
using PairVisitor = std::function<void(const Pair&)>;

struct MatchRule {
  size_t matches;
  double caliper;  // the largest distance allowed
};

// Without replacement, a target unit's match among a group of sources. The
// units are numbered in the order of their groups.
struct Choice {
  size_t unit;
  size_t source;
};
using Choices = std::vector<Choice>;

void spread_mass(const Groups& targets, const Choices& choices,
                 const PairVisitor& visit);

// In each round, every target unit in turn gets the source take(its group). A
// unit that gets kNone has no further turn.
template <typename Take>
Choices choose_in_turns(const Groups& targets, size_t matches, bool descending,
                        const Take& take) {
  const Rows groups = targets.of_units();
  Rows turns(groups.size());
  std::iota(turns.begin(), turns.end(), 0);
  if (descending) std::reverse(turns.begin(), turns.end());
  Choices choices;
  for (size_t round = 0; round < matches; ++round) {
    size_t left = 0;
    for (const size_t unit : turns) {
      const size_t source = take(groups[unit]);
      if (source == kNone) continue;
      choices.push_back({unit, source});
      turns[left++] = unit;
    }
    turns.resize(left);
  }
  return choices;
}

void match_nearest(const Groups& targets, const Groups& sources, MatchRule rule,
                   const PairVisitor& visit);

// Without replacement: the least total distance. With too few sources, each
// target gets as many as all can have; with fewer sources than targets, every
// source is used. If that breaks the caliper, see choose_within_caliper().
Choices choose_optimal(const Groups& targets, const Groups& sources,
                       MatchRule rule);

// Without replacement: each target takes the nearest source that is left.
Choices choose_greedy(const Groups& targets, const Groups& sources,
                      MatchRule rule, bool descending);

}  // namespace semicausal::match
