#pragma once

// All that a split needs of its rows, from one pass that keeps none of them.

#include "policy/targets.h"

namespace semicausal::policy {

// The estimating equations of an arm's coefficients: the covariates less their
// polynomial in the score, times a residual. Without residuals it has none.
struct ArmEquations {
  size_t count() const { return residuals == nullptr ? 0 : x.cols(); }

  MatrixView x;
  MatrixView centring;
  const double* residuals;
};

struct SplitSums {
  // Of each target's gain, and then of each one's size.
  Vector totals;
  // For each arm, the derivatives of each target's total gain by its
  // coefficients.
  std::array<Matrix, 2> gradients;
  // The cross products over rows or clusters of these columns: the gains, the
  // sizes, the further columns, each arm's equations, and ones.
  Matrix products;
};

struct SplitRows {
  SplitSums sum(Runtime& runtime) const;

  TargetScores scores;
  std::array<ArmEquations, 2> arms;
  std::vector<const double*> further;
  Rows cluster;    // empty without clusters
  Vector factors;  // of each cluster's products
  bool needs_products;
};

}  // namespace semicausal::policy
