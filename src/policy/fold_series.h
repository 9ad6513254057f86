#pragma once

#include "core/runtime.h"

namespace semicausal::policy {

// Legendre polynomials of the score on [low, high], with one set of
// coefficients for each fold. Coefficients and totals have a row for each term,
// and a column for each response in each fold in turn.
class FoldSeries {
 public:
  static constexpr size_t kMaxTerms = 16;

  FoldSeries(size_t degree, double low, double high, Rows fold, size_t folds);

  // Each fold's sums of the terms at `points` times the responses.
  Matrix totals(const Vector& points, const Matrix& responses,
                Runtime& runtime) const;

  // Each row's own fold's polynomials at `points`, or their derivatives.
  Matrix at(const Vector& points, const Matrix& coefficients, bool derivative,
            Runtime& runtime) const;

 private:
  Matrix terms_at(const Vector& points, Range rows, bool derivative) const;

  size_t terms_;
  double centre_;
  double scale_;
  Rows fold_;
  size_t folds_;
};

}  // namespace semicausal::policy
