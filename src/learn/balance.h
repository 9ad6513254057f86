#pragma once

#include "learn/basis.h"

namespace semicausal::learn {

struct BalanceProblem {
  Rows rows;       // of one arm
  Vector weights;  // of those rows
  Rows population;
  Vector members;    // the weights of its rows
  double inflation;  // the most that the squared weights may grow, as a ratio
};

// Multiplies the weights by the exponential of a linear index, so that the
// arm's means of the basis's columns and groups approach the population's
// (Hainmueller 2012). A ridge penalty is relaxed for as long as the `inflation`
// allows. The weights keep their sum.
Vector balance_weights(const Basis& basis, const BalanceProblem& problem,
                       Runtime& runtime);

}  // namespace semicausal::learn
