#pragma once

// The methods of pairing.h, for a space with points or calipers on covariates.

#include "match/pairing.h"
#include "match/tree.h"

namespace semicausal::match {

// Receives a target, and the groups that MatchTree::nearest() finds for it.
using NearestVisitor =
    std::function<void(size_t, const std::vector<MatchTree::Key>&)>;

// Visits each target, in an order that does not depend on the threads. A space
// with points is searched on all of these, and so not from within a task.
void visit_nearest(const Groups& targets, const MatchTree& tree, MatchRule rule,
                   const Space& space, const NearestVisitor& visit);

void match_nearest(const Groups& targets, const Groups& sources, MatchRule rule,
                   const Space& space, const PairVisitor& visit);

// Gives the most targets a first match, then the most a second, and so on. Of
// such matchings it has the least total distance. It throws std::length_error
// if there are too many possible pairs to hold.
Choices choose_optimal(const Groups& targets, const Groups& sources,
                       MatchRule rule, const Space& space);

Choices choose_greedy(const Groups& targets, const Groups& sources,
                      MatchRule rule, const Space& space, bool descending);

}  // namespace semicausal::match
