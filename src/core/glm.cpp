#include "core/glm.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>
#include <utility>

#include "core/algebra.h"

namespace semicausal {
namespace {

double normal_cdf(double x) {
  return 0.5 * std::erfc(-x * 0.70710678118654752);
}

// The slope of a row's log-likelihood in its index, and minus its curvature.
std::pair<double, double> derivatives(Link link, double index, double zeros,
                                      double ones) {
  // Both tails are computed from the smaller, which keeps its digits.
  if (link == Link::kLogit) {
    const double odds = std::exp(-std::abs(index));
    const double large = 1.0 / (1.0 + odds);
    const double small = odds * large;
    return {index > 0.0 ? ones * small - zeros * large
                        : ones * large - zeros * small,
            (zeros + ones) * small * large};
  }
  const double x = std::clamp(index, -37.0, 37.0);
  const double small = normal_cdf(-std::abs(x));
  const double density = 0.39894228040143268 * std::exp(-x * x / 2);
  const double up = density / (x > 0.0 ? 1.0 - small : small);
  const double down = density / (x > 0.0 ? small : 1.0 - small);
  return {ones * up - zeros * down,
          ones * up * (up + x) + zeros * down * (down - x)};
}

NormalEquations newton_equations(const BinaryModel& model,
                                 const BinaryCounts& counts,
                                 const NewtonOptions& options,
                                 const Vector& theta, const Vector& index) {
  constexpr size_t kRun = 256;
  std::array<double, kRun> slopes;
  std::array<double, kRun> curvatures;
  NormalEquations equations(theta.size());
  for (size_t first = 0; first < index.size(); first += kRun) {
    const size_t run = std::min(kRun, index.size() - first);
    for (size_t k = 0; k < run; ++k) {
      const size_t i = first + k;
      std::tie(slopes[k], curvatures[k]) =
          derivatives(model.link, index[i], counts.zeros[i], counts.ones[i]);
    }
    equations.add(model.z, first, run, curvatures.data(), slopes.data());
  }
  for (size_t a = 0; a < options.anchor.rows(); ++a) {
    for (size_t b = 0; b < theta.size(); ++b) {
      const double pull = options.anchor(std::max(a, b), std::min(a, b));
      equations.gram()(a, b) += pull;
      equations.right()[a] -= pull * (theta[b] - options.start[b]);
    }
  }
  return equations;
}

}  // namespace

Vector BinaryModel::probabilities(const Vector& theta) const {
  Vector values(z.rows());
  multiply(z, theta, values.data());
  for (double& value : values) {
    value = link == Link::kLogit ? 1.0 / (1.0 + std::exp(-value))
                                 : normal_cdf(value);
  }
  return values;
}

NewtonOptions refit_options(const BinaryFit& whole) {
  // The last step is taken too, which leaves an error of about its square.
  NewtonOptions options{whole.theta, 1e-2, whole.curvature, {}};
  for (size_t a = 0; a < whole.theta.size(); ++a) {
    for (size_t b = 0; b <= a; ++b) options.anchor(a, b) *= 1e-4;
  }
  return options;
}

BinaryFit fit_binary(const BinaryModel& model, const BinaryCounts& counts,
                     const NewtonOptions& options) {
  constexpr int kMaxSteps = 60;
  const size_t n = model.z.rows();
  const size_t k = model.z.cols();
  BinaryFit fit{false, options.start, Vector(k), {}};
  Vector index(n);
  Vector change(n);
  multiply(model.z, fit.theta, index.data());
  double rise = kInfinity;  // the slope along the last step, where it began
  double share = 1.0;       // of that step, taken so far
  for (int iteration = 0; iteration < kMaxSteps; ++iteration) {
    if (options.between_steps) options.between_steps();
    NormalEquations equations =
        newton_equations(model, counts, options, fit.theta, index);
    double move = 1.0;
    if (dot(equations.right().data(), fit.step.data(), k) < -rise / 2) {
      // The likelihood is concave, so a steep descent means an overshoot.
      share /= 2;
      move = -share;
    } else {
      Vector step = equations.solve();
      if (step.empty()) break;
      fit.step = std::move(step);
      rise = dot(equations.right().data(), fit.step.data(), k);
      share = 1.0;
      multiply(model.z, fit.step, change.data());
      double largest = 0.0;
      for (const double value : change)
        largest = std::max(largest, std::abs(value));
      fit.converged = largest <= options.tolerance;
      // Long steps that gain nothing mean that the maximum is at infinity.
      if (rise < 1e-11 && largest > 0.05) break;
    }
    add_multiple(move, fit.step.data(), fit.theta.data(), k);
    fit.curvature = std::move(equations.gram());
    if (fit.converged) break;
    add_multiple(move, change.data(), index.data(), n);
  }
  return fit;
}

}  // namespace semicausal
