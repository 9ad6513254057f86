#pragma once

#include "learn/regression.h"

namespace semicausal::learn {

// The widest that a regression may grow.
constexpr size_t kMostColumns = 320;

struct SelectionOptions {
  size_t order;  // the most covariates in one product
  bool jumps;
  int steps;  // of Newton's method in each round
};

// Stepwise selection: each round adds the terms that the residuals ask for,
// refits, and drops those that the others have made needless. The `basis` is
// the regression's, and gains the jumps that are found.
void select_terms(Basis& basis, const SelectionOptions& options,
                  Regression& regression, Runtime& runtime);

}  // namespace semicausal::learn
