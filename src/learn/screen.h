#pragma once

// Finds the terms that would best explain a regression's residuals.

#include <functional>

#include "learn/basis.h"

namespace semicausal::learn {

// For each of the `rows`, the slope of its log-likelihood in its index, and the
// variance of that slope.
struct Residuals {
  const Rows& rows;
  Vector slopes;
  Vector variances;
};

// For each feature, a column for each arm with the sums of the slopes and of
// their variances, in turn, at each point of its grid.
using Tallies = std::vector<Matrix>;
Tallies tally_residuals(const Features& features, const Residuals& residuals,
                        Runtime& runtime);

// Receives a term, the best variance for its coefficients, and what that would
// add to the log marginal likelihood with the other terms held fixed.
using Visit = std::function<void(const Term&, double, double)>;

// The jump in each number that would best explain the residuals, with the ratio
// of its squared score to that score's variance.
struct Jump {
  Block block;
  double strength;
};
std::vector<Jump> best_jumps(const Features& features, const Tallies& tallies);

// Visits every block, by itself and times the arm.
void screen_blocks(const Basis& basis, const Tallies& tallies,
                   const Visit& visit);

// Visits the products of the `parents` with the `partners`, which are blocks.
void screen_products(const Basis& basis, const std::vector<Term>& parents,
                     const Rows& partners, const Residuals& residuals,
                     Runtime& runtime, const Visit& visit);

}  // namespace semicausal::learn
