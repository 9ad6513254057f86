#include "kernel/design.h"

#include <algorithm>
#include <cmath>

namespace semicausal::kernel {
namespace {

Cubic gaussian_polynomial(int order) {
  if (order == 2) return {1.0, 0.0, 0.0, 0.0};
  if (order == 4) return {1.0, -1.0 / 3, 0.0, 0.0};
  return {1.0, -2.0 / 3, 1.0 / 15, 0.0};
}

// (1 - v / 5) times 1, (1 - 7 v / 15) or (1 - 6 v / 5 + 33 v^2 / 125).
Cubic epanechnikov_polynomial(int order) {
  if (order == 2) return {1.0, -1.0 / 5, 0.0, 0.0};
  if (order == 4) return {1.0, -2.0 / 3, 7.0 / 75, 0.0};
  return {1.0, -7.0 / 5, 63.0 / 125, -33.0 / 625};
}

}  // namespace

Shape::Shape(bool is_gaussian, int kernel_order)
    : gaussian(is_gaussian),
      order(kernel_order),
      polynomial(gaussian ? gaussian_polynomial(order)
                          : epanechnikov_polynomial(order)),
      slope{} {
  // d v / d log h = -2 v, and the Gaussian factor contributes v times itself.
  for (size_t k = 1; k < slope.size(); ++k) {
    slope[k] = -2.0 * k * polynomial[k] + (gaussian ? polynomial[k - 1] : 0.0);
  }
}

Rows Design::continuous() const {
  Rows columns;
  for (size_t s = 0; s < kinds.size(); ++s) {
    if (kinds[s] == Kind::kContinuous) columns.push_back(s);
  }
  return columns;
}

ProductKernel::ProductKernel(const Design& design, const Vector& bandwidth)
    : kinds(design.kinds), shape(design.shape), rates(bandwidth.size()) {
  for (size_t s = 0; s < rates.size(); ++s) {
    rates[s] = kinds[s] == Kind::kContinuous
                   ? 1.0 / bandwidth[s]
                   : -std::max(std::log(bandwidth[s]), kLogZero);
  }
}

}  // namespace semicausal::kernel
