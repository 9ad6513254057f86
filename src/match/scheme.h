#pragma once

#include <array>

#include "match/pairing.h"
#include "match/sample.h"

namespace semicausal::match {

enum class Method { kNearest, kOptimal, kGreedy, kWeight, kSubclass };

// An estimator that is linear in the outcomes, given the scores.
struct Scheme {
  bool is_matching() const { return method <= Method::kGreedy; }

  Method method;
  MatchRule rule;
  bool normalise;
  size_t subclasses;
};

// The importance function of section 1.6.3, for each arm that a row could be
// in. Matching fills only a row's own arm.
struct Importance {
  // Sum of signed, weighted outcomes over the size of the population.
  double estimate(const Sample& sample) const;

  std::array<Vector, 2> member;  // of the population; a caliper can exclude
  std::array<Vector, 2> weight;  // for matching, member + K / M
  Rows stratum;                  // within which the weights are normalised
  size_t strata = 0;
};

// A subclass that lacks an arm gives infinite weights.
Importance find_importance(const Sample& sample, const Scheme& scheme,
                           const Vector& scores);

// What matching compares each outcome with.
struct Comparisons {
  Vector matches;     // the mean of its matches, or itself if it has none
  Vector neighbours;  // that of the others in its arm at the nearest score
};

Comparisons find_comparisons(const Sample& sample, const Scheme& scheme,
                             const Vector& scores);

// The matches of the units of one arm.
Pairing find_pairing(const std::array<Groups, 2>& arms, size_t arm,
                     const Scheme& scheme);

}  // namespace semicausal::match
