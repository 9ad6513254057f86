#pragma once

// What the matches of a sample say about each of its rows.

#include "match/scheme.h"

namespace semicausal::match {

// What matching compares each outcome with.
struct Comparisons {
  Vector matches;  // the mean of its matches, or itself if it has none
  Vector squares;  // the sum of its squared shares in the means of others
};

Comparisons find_comparisons(const Sample& sample, const Scheme& scheme,
                             const Vector& scores);

// The outcomes of the rows that are nearest to each, in its arm and stratum.
struct Surroundings {
  Vector means;  // without the row, or its own outcome if it is alone
  // With the row, or NaN if it is alone. Only a space with points has these.
  Vector variances;
};

Surroundings find_surroundings(const Sample& sample, const Scheme& scheme,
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
