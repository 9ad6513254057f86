#pragma once

// The mean outcome of a population under each arm, from weights and fitted
// means. Every weighting, regression and doubly robust estimator is this one.

#include <utility>
#include <vector>

#include "core/matrix.h"
#include "core/resample.h"

namespace semicausal {

struct ArmTotals {
  // Normalised weights are scaled to sum to the size of the population.
  double mean(bool normalise) const {
    return fitted / members + residual / (normalise ? weight : members);
  }

  double members;   // the size of the population
  double fitted;    // the sum of its fitted means under this arm
  double weight;    // the sum of the arm's own weights
  double residual;  // and of its weighted residuals
};

// A row with no membership and no weight is not read any further.
struct WeightedArms {
  // On a sample that holds row i counts[i] times; null means once.
  std::vector<ArmTotals> totals(const double* counts = nullptr) const;

  // Each row's part in the error of each arm's mean, given the weights and the
  // fitted means.
  Matrix influence(const std::vector<ArmTotals>& totals, bool normalise) const;

  // What its residual adds to that, in its own arm. The rest comes from the
  // sampling of the population.
  Vector noise(const std::vector<ArmTotals>& totals, bool normalise) const;

  double fitted_at(size_t row, size_t a) const {
    return fitted[a] == nullptr ? 0.0 : fitted[a][row];
  }
  double residual(size_t row) const {
    return weight[row] == 0.0 ? 0.0 : y[row] - fitted_at(row, arm[row]);
  }

  const Vector& y;
  const Rows& arm;
  const Vector& member;  // each row's weight in the population
  const Vector& weight;  // and in making its own arm resemble the population
  std::vector<const double*> fitted;  // for each arm; null for no model
};

// The arm of each row, from 1, and its weight.
struct ArmRows {
  // The weighted mean of x in one arm, and the variance that is unbiased for
  // weights of reliability. Missing values are passed over.
  std::pair<double, double> moments(const double* x, int own) const;

  const int* arm;
  const double* weights;
  size_t count;
};

// The covariance of estimates with this influence. The copies of a row or of a
// cluster count as separate ones.
Matrix influence_covariance(const Matrix& influence, const Clusters& clusters,
                            const double* counts = nullptr);

}  // namespace semicausal
