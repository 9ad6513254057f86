#pragma once

// Finds the terms that would best explain a regression's residuals.

#include <functional>

#include "learn/tallies.h"

namespace semicausal::learn {

// Receives a term, the best variance for its coefficients, and what that would
// add to the log marginal likelihood with the other terms held fixed.
using Visit = std::function<void(const Term&, double, double)>;

// The jump in each number that would best explain the residuals, with the ratio
// of its squared slope to that slope's variance.
struct Jump {
  Block block;
  double strength;
};
std::vector<Jump> best_jumps(const Features& features, const Tallies& tallies);

// Visits the products of these `parents` of the tallies with the `partners`,
// which are blocks.
void screen_products(const Basis& basis, const Tallies& tallies, Range parents,
                     const Rows& partners, Instructions instructions,
                     const Visit& visit);

}  // namespace semicausal::learn
