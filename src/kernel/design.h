#pragma once

#include <array>
#include <vector>

#include "core/matrix.h"

namespace semicausal::kernel {

enum class Kind { kContinuous, kOrdered, kUnordered };

// Coefficients of 1, v, v^2 and v^3.
using Cubic = std::array<double, 4>;

// A kernel for one continuous covariate, scaled to 1 at zero: a polynomial in
// u^2, times exp(-u^2 / 2) (Gaussian) or on u^2 < 5 (Epanechnikov).
struct Shape {
  static constexpr double kSupport = 5.0;

  Shape(bool is_gaussian, int kernel_order);
  bool plain() const { return gaussian && order == 2; }

  bool gaussian;
  int order;
  Cubic polynomial;
  // The polynomial of the kernel's derivative by the log of the bandwidth.
  Cubic slope;
};

// Another model's fit at every point, for the kernel to improve on.
struct Pilot {
  Vector means;  // empty if there is no pilot
  // These two are empty unless the response has two values.
  Vector scales;
  Vector ends;
};

// A kernel regression without its response: means at the `targets`, taken
// over the `sources`. Both are rows of `points`, whose factor columns hold the
// codes 0, 1, .... Bandwidths come one per column: a finite h, or a lambda.
struct Design {
  Rows continuous() const;  // the columns of that kind
  // A pilot weighs as much as one row at no distance, whose residual is zero.
  double prior() const { return pilot.means.empty() ? 0.0 : 1.0; }
  double weight(size_t row) const {
    return sampling_weights.empty() ? 1.0 : sampling_weights[row];
  }

  Matrix points;
  std::vector<Kind> kinds;
  Shape shape;
  Rows sources;
  Rows targets;
  bool leave_out;  // whether a row is left out of its own mean
  Pilot pilot;
  Vector sampling_weights;  // of the points; empty if they are all equal
  // With a pilot, the sums may take only so many near sources. 0 is for all.
  size_t neighbours = 0;
};

// Stands for log(0), and stays finite when multiplied by a distance.
constexpr double kLogZero = -1e200;

// The product kernel at given bandwidths.
struct ProductKernel {
  ProductKernel(const Design& design, const Vector& bandwidth);

  // The fall in the log of the kernel's exponential part over a distance.
  double decay(size_t column, double distance) const {
    const double rate = rates[column];
    if (kinds[column] == Kind::kUnordered) return distance > 0.0 ? rate : 0.0;
    const double u = distance * rate;
    if (kinds[column] == Kind::kOrdered) return u;
    if (shape.gaussian) return u * u / 2;
    return u * u < Shape::kSupport ? 0.0 : -kLogZero;
  }

  const std::vector<Kind>& kinds;
  Shape shape;
  Vector rates;  // 1 / h, or -log(lambda)
};

}  // namespace semicausal::kernel
