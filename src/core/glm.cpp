#include "core/glm.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>
#include <utility>

#include "core/algebra.h"
#include "core/chunk.h"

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

// The slope of the penalty, added with the factor `sign`.
void add_pull(const NewtonOptions& options, const Vector& theta, double sign,
              Vector& slopes) {
  for (size_t a = 0; a < options.anchor.rows(); ++a) {
    for (size_t b = 0; b < theta.size(); ++b) {
      slopes[a] += sign * options.anchor(std::max(a, b), std::min(a, b)) *
                   (theta[b] - options.start[b]);
    }
  }
}

// The equations of a Newton step, summed over the rows that have counts.
class Likelihood {
 public:
  Likelihood(const BinaryModel& model, const BinaryCounts& counts,
             const NewtonOptions& options)
      : model_(model),
        counts_(counts),
        options_(options),
        chunk_(model.z.cols()) {
    for (size_t i = 0; i < model.z.rows(); ++i) {
      if (counts.zeros[i] + counts.ones[i] > 0.0) rows_.push_back(i);
    }
  }

  NormalEquations equations(const Vector& theta, const Vector& index) {
    NormalEquations sums(theta.size());
    for (size_t first = 0; first < rows_.size(); first += kChunk)
      add({first, std::min(rows_.size(), first + kChunk)}, index, sums);
    add_pull(options_, theta, -1.0, sums.right());
    for (size_t a = 0; a < theta.size(); ++a) {
      for (size_t b = 0; b < a; ++b) sums.gram()(b, a) = 0.0;
      for (size_t b = 0; b <= a && a < options_.anchor.rows(); ++b)
        sums.gram()(a, b) += options_.anchor(a, b);
    }
    return sums;
  }

 private:
  void add(Range part, const Vector& index, NormalEquations& sums) {
    const size_t* rows = rows_.data() + part.first;
    std::array<double, kChunk> slopes;
    std::array<double, kChunk> roots{};
    for (size_t k = 0; k < part.size(); ++k) {
      const size_t i = rows[k];
      std::tie(slopes[k], roots[k]) =
          derivatives(model_.link, index[i], counts_.zeros[i], counts_.ones[i]);
      roots[k] = std::sqrt(std::max(0.0, roots[k]));
    }
    const size_t size = chunk_.cols();
    for (size_t j = 0; j < size; ++j) {
      const double* from = model_.z.col(j);
      double* to = chunk_.col(j);
      for (size_t k = 0; k < part.size(); ++k) to[k] = from[rows[k]];
      sums.right()[j] += dot(to, slopes.data(), part.size());
      for (size_t k = 0; k < kChunk; ++k) to[k] *= roots[k];
    }
    add_cross({chunk_.col(0), size, chunk_.col(0), size, true,
               sums.gram().col(0), size},
              options_.instructions);
  }

  const BinaryModel& model_;
  const BinaryCounts& counts_;
  const NewtonOptions& options_;
  Rows rows_;
  Chunk chunk_;
};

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
  BinaryFit fit{false, options.start, Vector(k), Matrix(k, k)};
  Likelihood likelihood(model, counts, options);
  Vector index(n);
  Vector change(n);
  multiply(model.z, fit.theta, index.data());
  double rise = kInfinity;  // the slope along the last step, where it began
  double share = 1.0;       // of that step, taken so far
  for (int iteration = 0; iteration < kMaxSteps; ++iteration) {
    if (options.between_steps) options.between_steps();
    NormalEquations equations = likelihood.equations(fit.theta, index);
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

std::vector<bool> separated_rows(const BinaryModel& model, const BinaryFit& fit,
                                 const NewtonOptions& options) {
  NormalEquations equations(fit.theta.size());
  equations.gram() = fit.curvature;
  add_pull(options, fit.theta, 1.0, equations.right());
  // By the log of the penalty, a separated index changes at a rate near 1 in a
  // logit and 0.2 in a probit. Any other's is about as small as the penalty.
  const Vector rates = equations.solve();
  Vector changes(model.z.rows());
  if (!rates.empty()) multiply(model.z, rates, changes.data());
  std::vector<bool> separated(changes.size());
  for (size_t i = 0; i < changes.size(); ++i)
    separated[i] = std::abs(changes[i]) > 0.05;
  return separated;
}

}  // namespace semicausal
