#pragma once

// What the matches of a sample say about each of its rows.

#include "match/scheme.h"

namespace semicausal::match {

// What matching compares each outcome with. Both are the outcome itself if
// there is nothing to compare.
struct Comparisons {
  Vector matches;     // the mean of its matches
  Vector neighbours;  // that of the others in its arm at the nearest score
};

Comparisons find_comparisons(const Sample& sample, const Scheme& scheme,
                             const Vector& scores);

// For each row, one row that stands for all to which a chain of matches links
// it, or kNone if it is in no pair.
Rows find_matched_sets(const Sample& sample, const Scheme& scheme,
                       const Vector& scores);

// Every pair of a unit and one of its matches.
struct UnitPairs {
  double count = 0.0;
  Rows units;
  Rows matches;
  Vector weights;
};

// If the `count` is above `most`, the rest is incomplete.
UnitPairs find_unit_pairs(const Sample& sample, const Scheme& scheme,
                          const Vector& scores, double most);

}  // namespace semicausal::match
