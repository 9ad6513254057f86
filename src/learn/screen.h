#pragma once

// Finds the terms that would best explain a regression's residuals.

#include "learn/posterior.h"

namespace semicausal::learn {

// For each of the `rows`, the slope of its log-likelihood in its index, and the
// variance of that slope.
struct Residuals {
  const Rows& rows;
  Vector slopes;
  Vector variances;
};

struct Candidate {
  Prior prior;
  double gain;  // in log marginal likelihood, with the other terms held fixed
};

// The products of each of the `parents` with each of the `partners`, which are
// blocks. Their prices are left at zero.
std::vector<Candidate> screen_products(const Basis& basis,
                                       const std::vector<Term>& parents,
                                       const Rows& partners,
                                       const Residuals& residuals,
                                       Runtime& runtime);

}  // namespace semicausal::learn
