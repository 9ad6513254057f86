#pragma once

#include <array>

#include "match/pairing.h"
#include "match/sample.h"
#include "match/tree.h"

namespace semicausal::match {

enum class Method { kNearest, kOptimal, kGreedy, kWeight, kSubclass };

// The rows of each arm that may be matched with each other.
using Stratum = std::array<Range, 2>;

// An estimator that is linear in the outcomes, given the scores.
struct Scheme {
  bool is_matching() const {
    return method != Method::kWeight && method != Method::kSubclass;
  }

  Method method;
  MatchRule rule;
  bool normalise;
  size_t subclasses;
  std::vector<Stratum> strata;  // none lacks an arm
  Space space;
};

// Each row's weight in the mean of each arm that it could be in, which
// Adusumilli (2018) calls its importance. Matching fills only a row's own arm.
struct Importance {
  // Each arm's sum of weighted outcomes over the size of the population.
  std::array<double, 2> means(const Sample& sample) const;

  std::array<Vector, 2> member;  // of the population; a caliper can exclude
  std::array<Vector, 2>
      weight;    // for matching, member + its uses as a match / matches
  Rows stratum;  // within which the weights are normalised
  size_t strata = 0;
};

// A subclass that lacks an arm gives infinite weights.
Importance find_importance(const Sample& sample, const Scheme& scheme,
                           const Vector& scores);

// One stratum's groups in each arm.
std::array<Groups, 2> find_groups(const Scheme& scheme, const Vector& scores,
                                  Stratum stratum);

// Visits the matches of the units in arm `w`, if they are in the population.
void visit_pairs(const Sample& sample, const Scheme& scheme,
                 const std::array<Groups, 2>& arms, size_t w,
                 const PairVisitor& visit);

}  // namespace semicausal::match
