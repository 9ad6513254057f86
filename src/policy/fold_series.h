#pragma once

#include <array>
#include <utility>

#include "core/runtime.h"

namespace semicausal::policy {

// Legendre polynomials of the score on [low, high], with one set of
// coefficients for each fold. Coefficients and totals have a row for each term,
// and a column for each response in each fold in turn.
class FoldSeries {
 public:
  static constexpr size_t kMaxTerms = 16;

  struct Value {
    double level;
    double slope;
  };

  // `fold` counts from 1, as R does. With one fold it is not read.
  FoldSeries(size_t degree, double low, double high, const int* fold,
             size_t folds);

  size_t terms() const { return terms_; }
  size_t folds() const { return folds_; }
  size_t fold(size_t row) const { return folds_ == 1 ? 0 : fold_[row] - 1; }

  // Calls visit(k, value) on each term at a point, by Bonnet's recursion.
  template <typename Visit>
  void for_terms(double point, const Visit& visit) const {
    const double u = (point - centre_) * scale_;
    double lower = 0.0;
    double value = 1.0;
    double slope = 0.0;
    visit(0, Value{1.0, 0.0});
    for (size_t k = 1; k < terms_; ++k) {
      slope = static_cast<int>(k) * value + u * slope;
      lower =
          std::exchange(value, u * value + ratios_[k] * (u * value - lower));
      visit(k, Value{value, slope * scale_});
    }
  }

  Value polynomial(double point, const double* coefficients) const {
    Value sum{0.0, 0.0};
    for_terms(point, [&](size_t k, Value term) {
      sum.level += coefficients[k] * term.level;
      sum.slope += coefficients[k] * term.slope;
    });
    return sum;
  }

  // Each fold's sums of the terms at `points` times the responses, over the
  // rows whose `weights` are not zero. No weights means ones.
  Matrix totals(const double* points, MatrixView responses,
                const double* weights, Runtime& runtime) const;

  // Each row's own fold's polynomials at `points`, or their derivatives, as
  // the columns of `out`.
  void at(MatrixView points, MatrixView coefficients, bool derivative,
          double* out, Runtime& runtime) const;

 private:
  size_t terms_;
  double centre_;
  double scale_;
  std::array<double, kMaxTerms> ratios_{};
  const int* fold_;
  size_t folds_;
};

}  // namespace semicausal::policy
