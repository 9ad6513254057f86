#include "set/shape.h"

#include <cmath>

#include "core/algebra.h"
#include "set/likelihood.h"

namespace semicausal::set {

double ShapeProblem::statistic(const Vector& errors) const {
  const Vector ones(errors.size(), 1.0);
  Matrix moments(errors.size(), 1);
  double total = 0.0;
  for (size_t p = 0; p < kernel.cols(); ++p) {
    for (size_t i = 0; i < errors.size(); ++i) {
      moments(i, 0) =
          kernel(i, p) * (errors[i] + (drift.cols() > 0 ? drift(i, p) : 0.0));
    }
    total += likelihood_ratio(moments, ones);
  }
  return total / kernel.cols();
}

double ShapeProblem::draw(RandomStream stream) const {
  // Mammen's two points, which have mean 0 and second and third moments 1.
  const double root = std::sqrt(5.0);
  Vector errors = residuals;
  for (double& error : errors)
    error *=
        stream.uniform() < (5 + root) / 10 ? (1 - root) / 2 : (1 + root) / 2;
  for (size_t j = 0; j < tangents.cols(); ++j) {
    const double along = dot(tangents.col(j), errors.data(), errors.size());
    for (size_t i = 0; i < errors.size(); ++i)
      errors[i] -= along * tangents(i, j);
  }
  return statistic(errors);
}

}  // namespace semicausal::set
