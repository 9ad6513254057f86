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

// Receives a term, the best variance for its coefficients, and what that would
// add to the log marginal likelihood with the other terms held fixed.
using Visit = std::function<void(const Term&, double, double)>;

// Visits every block, by itself and times the arm.
void screen_blocks(const Basis& basis, const Residuals& residuals,
                   Runtime& runtime, const Visit& visit);

// Visits the products of the `parents` with the `partners`, which are blocks.
void screen_products(const Basis& basis, const std::vector<Term>& parents,
                     const Rows& partners, const Residuals& residuals,
                     Runtime& runtime, const Visit& visit);

}  // namespace semicausal::learn
