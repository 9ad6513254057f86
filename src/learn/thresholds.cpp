#include "learn/thresholds.h"

#include <algorithm>
#include <cmath>

#include "core/algebra.h"
#include "core/glm.h"

namespace semicausal::learn {
namespace {

constexpr double kIndexTolerance = 1e-6;
constexpr double kMostLeverage = 0.9;

double logistic(double index) { return 1.0 / (1.0 + std::exp(-index)); }

Matrix take_rows(MatrixView z, const Rows& rows) {
  Matrix own(rows.size(), z.cols());
  for (size_t j = 0; j < z.cols(); ++j)
    for (size_t k = 0; k < rows.size(); ++k) own(k, j) = z(rows[k], j);
  return own;
}

double quadratic_form(const Matrix& matrix, const Matrix& z, size_t row) {
  double sum = 0.0;
  for (size_t a = 0; a < z.cols(); ++a)
    for (size_t b = 0; b < z.cols(); ++b)
      sum += z(row, a) * matrix(a, b) * z(row, b);
  return sum;
}

// `own` has the training rows of z.
void fit_threshold(const ThresholdSample& sample, const Matrix& own,
                   double threshold, double ridge, double* out) {
  const size_t count = own.rows();
  const size_t size = own.cols();
  BinaryCounts counts{Vector(count), Vector(count)};
  double below = 0.0;
  double above = 0.0;
  for (size_t k = 0; k < count; ++k) {
    const bool is_below = sample.y[k] <= threshold;
    (is_below ? counts.ones : counts.zeros)[k] = sample.weights[k];
    (is_below ? below : above) += sample.weights[k];
  }
  std::fill_n(out, sample.z.rows(), below / (below + above));
  if (size == 1 || below == 0.0 || above == 0.0) return;

  NewtonOptions options{Vector(size), kIndexTolerance, Matrix(size, size), {}};
  options.start[0] = std::log(below / above);
  for (size_t j = 1; j < size; ++j) options.anchor(j, j) = ridge;
  const BinaryFit fit = fit_binary({own, Link::kLogit}, counts, options);
  const Matrix inverse = positive_inverse(fit.curvature);
  if (!fit.converged || inverse.rows() == 0) return;

  multiply(sample.z, fit.theta, out);
  for (size_t k = 0; k < count; ++k) {
    double& index = out[sample.rows[k]];
    const double chance = logistic(index);
    const double reach = quadratic_form(inverse, own, k);
    const double leverage = sample.weights[k] * chance * (1.0 - chance) * reach;
    index -= reach * (counts.ones[k] - sample.weights[k] * chance) /
             (1.0 - std::min(leverage, kMostLeverage));
  }
  std::transform(out, out + sample.z.rows(), out, logistic);
}

}  // namespace

void fit_thresholds(const ThresholdSample& sample, const Vector& thresholds,
                    double ridge, double* out, Runtime& runtime) {
  const Matrix own = take_rows(sample.z, sample.rows);
  runtime.parallel_for(thresholds.size(), [&](size_t k, size_t) {
    fit_threshold(sample, own, thresholds[k], ridge, out + k * sample.z.rows());
  });
}

}  // namespace semicausal::learn
