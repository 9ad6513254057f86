#pragma once

#include "kernel/design.h"

namespace semicausal::kernel {

// A response as the kernel sums take it. The fit at a row is its origin, plus
// its scale times the ratio
//   sum(w values) / (sum(w scales) + prior).
// Without a pilot the origin is the sources' mean, which keeps digits in the
// sums. With one it is the pilot's fit, and the values are its residuals.
class Response {
 public:
  Response(const Design& design, Vector y);

  // Both include the row's sampling weight, which so enters every sum and loss.
  double value(size_t row) const { return design_.weight(row) * values_[row]; }
  double scale(size_t row) const { return design_.weight(row) * variance(row); }
  double mean(size_t row, double ratio) const;

 private:
  // The variance that the pilot implies for a two-valued response, or else 1.
  // The ratio is then a step of Newton's method for a shift in the log odds.
  double variance(size_t row) const {
    return scales_.empty() ? 1.0 : scales_[row];
  }

  const Design& design_;
  Vector values_;
  Vector scales_;
  double centre_ = 0.0;
  double low_ = kInfinity;  // of the sources' responses
  double high_ = -kInfinity;
};

// What is summed: for each column w of the frequency weights, w times the
// scales and then w times the values.
struct Summands {
  size_t cols() const { return 2 * draws; }
  double operator()(size_t row, size_t col) const {
    return weights(row, first_draw + col / 2) *
           (col % 2 == 0 ? response.scale(row) : response.value(row));
  }

  const Response& response;
  const Matrix& weights;
  size_t first_draw;
  size_t draws;
};

}  // namespace semicausal::kernel
