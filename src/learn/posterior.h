#pragma once

// A ridge regression whose penalties maximise the marginal likelihood: each
// term's coefficients are taken to be normal with a variance of their own.

#include <vector>

#include "learn/basis.h"

namespace semicausal::learn {

// Terms in the same numbered pool share a variance.
constexpr int kUnpenalised = -2;
constexpr int kSelected = -1;

struct Prior {
  Term term;
  size_t width;
  int pool;
  double variance;
  double price;  // the log marginal likelihood that a selected term must add
};

class Posterior {
 public:
  // `gram` has the weighted cross products of the terms' columns and then the
  // response, in its lower triangle. `noise` is the variance of the errors,
  // which is estimated if there are `free_rows` to do it with.
  Posterior(const Matrix& gram, std::vector<Prior> priors, double noise,
            double free_rows, Instructions instructions);

  // MacKay's (1992) fixed-point step for the variances and the noise.
  void update_variances(double largest);

  // Drops selected terms that are not worth their price, the worst first.
  void prune();

  const std::vector<Prior>& priors() const { return priors_; }
  // Those of the Gram matrix, for the terms that are left.
  const Rows& columns() const { return columns_; }
  const Vector& mean() const { return mean_; }
  double noise() const { return noise_; }

 private:
  void solve();
  double worth(const Prior& prior, size_t first);
  void fix_at_zero(Range term);

  const Matrix& gram_;
  std::vector<Prior> priors_;
  Rows columns_;
  double noise_;
  double free_rows_;
  Instructions instructions_;
  Vector mean_;
  Cholesky factor_;  // of the precision
  // These are for pruning.
  Matrix covariance_;
  Matrix root_;
};

}  // namespace semicausal::learn
