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

void find_index(const Design& z, const Vector& theta, Vector& index) {
  multiply(z.dense, theta, index.data());
  size_t first = z.dense.cols();
  for (const Levels& factor : z.factors) {
    for (size_t i = 0; i < index.size(); ++i) {
      if (factor.codes[i] > 0)
        index[i] += factor.values[i] * theta[first + factor.codes[i] - 1];
    }
    first += factor.size;
  }
}

// Equations whose matrix is an arrow.
struct ArrowEquations {
  explicit ArrowEquations(const Design& z)
      : corner(z.rest(), z.rest()), border(z), right(z.cols()) {}

  // Eliminates the widest factor first. Empty if the equations are singular.
  Vector solve() const {
    const size_t rest = corner.rows();
    const size_t levels = border.diagonal.size();
    Vector weights(levels);
    Vector own(levels);
    for (size_t l = 0; l < levels; ++l) {
      if (!(border.diagonal[l] > 0.0)) return {};
      weights[l] = -1.0 / border.diagonal[l];
      own[l] = weights[l] * right[rest + l];
    }
    NormalEquations complement(rest);
    complement.gram() = corner;
    std::copy_n(right.begin(), rest, complement.right().begin());
    complement.add(border.across, 0, levels, weights.data(), own.data());
    Vector solution = complement.solve();
    if (solution.empty() || levels == 0) return solution;
    multiply(border.across, solution, own.data());
    for (size_t l = 0; l < levels; ++l) {
      solution.push_back((own[l] - right[rest + l]) * weights[l]);
      if (!std::isfinite(solution.back())) return {};
    }
    return solution;
  }

  Matrix corner;  // in the lower triangle
  Border border;
  Vector right;
};

// The slope of the penalty, added with the factor `sign`.
void add_pull(const NewtonOptions& options, const Vector& theta, double sign,
              Vector& slopes) {
  const size_t rest = options.anchor.rows();
  for (size_t a = 0; a < rest; ++a) {
    for (size_t b = 0; b < rest; ++b) {
      slopes[a] += sign * options.anchor(std::max(a, b), std::min(a, b)) *
                   (theta[b] - options.start[b]);
    }
  }
  const Border& border = options.anchor_border;
  const size_t levels = border.diagonal.size();
  if (levels == 0) return;
  Vector moves(theta.size());
  for (size_t j = 0; j < moves.size(); ++j)
    moves[j] = sign * (theta[j] - options.start[j]);
  for (size_t a = 0; a < rest; ++a) {
    slopes[a] += dot(border.across.col(a), &moves[rest], levels);
    add_multiple(moves[a], border.across.col(a), &slopes[rest], levels);
  }
  for (size_t l = 0; l < levels; ++l)
    slopes[rest + l] += border.diagonal[l] * moves[rest + l];
}

// The equations of a Newton step, summed over the rows that have counts.
class Likelihood {
 public:
  Likelihood(const BinaryModel& model, const BinaryCounts& counts,
             const NewtonOptions& options)
      : model_(model),
        counts_(counts),
        options_(options),
        chunk_(model.z.dense.cols()),
        weights_(model.z.factors.empty() ? 0 : model.z.rows()) {
    for (size_t i = 0; i < model.z.rows(); ++i) {
      if (counts.zeros[i] + counts.ones[i] > 0.0) rows_.push_back(i);
    }
  }

  ArrowEquations equations(const Vector& theta, const Vector& index) {
    ArrowEquations sums(model_.z);
    if (!options_.anchor_border.diagonal.empty())
      sums.border = options_.anchor_border;
    for (size_t first = 0; first < rows_.size(); first += kChunk)
      add({first, std::min(rows_.size(), first + kChunk)}, index, sums);
    add_level_products(model_.z, weights_, sums.corner, sums.border);
    add_pull(options_, theta, -1.0, sums.right);
    for (size_t a = 0; a < sums.corner.rows(); ++a) {
      for (size_t b = 0; b < a; ++b) sums.corner(b, a) = 0.0;
      for (size_t b = 0; b <= a && a < options_.anchor.rows(); ++b)
        sums.corner(a, b) += options_.anchor(a, b);
    }
    return sums;
  }

 private:
  void add(Range part, const Vector& index, ArrowEquations& sums) {
    const size_t* rows = rows_.data() + part.first;
    std::array<double, kChunk> slopes;
    std::array<double, kChunk> roots{};
    for (size_t k = 0; k < part.size(); ++k) {
      const size_t i = rows[k];
      std::tie(slopes[k], roots[k]) =
          derivatives(model_.link, index[i], counts_.zeros[i], counts_.ones[i]);
      roots[k] = std::max(0.0, roots[k]);
      if (!weights_.empty()) weights_[i] = roots[k];
      roots[k] = std::sqrt(roots[k]);
    }
    const size_t size = chunk_.cols();
    size_t first = size;
    for (const Levels& factor : model_.z.factors) {
      for (size_t k = 0; k < part.size(); ++k) {
        const int code = factor.codes[rows[k]];
        if (code > 0)
          sums.right[first + code - 1] += factor.values[rows[k]] * slopes[k];
      }
      first += factor.size;
    }
    for (size_t j = 0; j < size; ++j) {
      const double* from = model_.z.dense.col(j);
      double* to = chunk_.col(j);
      for (size_t k = 0; k < part.size(); ++k) to[k] = from[rows[k]];
      sums.right[j] += dot(to, slopes.data(), part.size());
      for (size_t k = 0; k < kChunk; ++k) to[k] *= roots[k];
    }
    add_cross({chunk_.col(0), size, chunk_.col(0), size, true,
               sums.corner.col(0), sums.corner.rows()},
              options_.instructions);
  }

  const BinaryModel& model_;
  const BinaryCounts& counts_;
  const NewtonOptions& options_;
  Rows rows_;
  Chunk chunk_;
  Vector weights_;  // each row's curvature, if the design has factors
};

}  // namespace

void add_level_products(const Design& z, const Vector& weights, Matrix& corner,
                        Border& border) {
  size_t first = z.dense.cols();
  for (size_t f = 0; f < z.factors.size(); ++f) {
    const Levels& factor = z.factors[f];
    const bool is_widest = f + 1 == z.factors.size();
    Matrix& out = is_widest ? border.across : corner;
    for (size_t i = 0; i < z.rows(); ++i) {
      if (factor.codes[i] == 0 || weights[i] == 0.0) continue;
      const size_t row = (is_widest ? 0 : first) + factor.codes[i] - 1;
      const double weighted = weights[i] * factor.values[i];
      (is_widest ? border.diagonal[row] : corner(row, row)) +=
          weighted * factor.values[i];
      size_t col = 0;
      for (; col < z.dense.cols(); ++col)
        out(row, col) += weighted * z.dense(i, col);
      for (size_t g = 0; g < f; ++g) {
        const Levels& other = z.factors[g];
        if (other.codes[i] > 0)
          out(row, col + other.codes[i] - 1) += weighted * other.values[i];
        col += other.size;
      }
    }
    first += factor.size;
  }
}

Vector BinaryModel::probabilities(const Vector& theta) const {
  Vector values(z.rows());
  find_index(z, theta, values);
  for (double& value : values) {
    value = link == Link::kLogit ? 1.0 / (1.0 + std::exp(-value))
                                 : normal_cdf(value);
  }
  return values;
}

NewtonOptions refit_options(const BinaryFit& whole) {
  // The last step is taken too, which leaves an error of about its square.
  NewtonOptions options{whole.theta, 1e-2, whole.curvature, {}};
  constexpr double kPull = 1e-4;
  Border& border = options.anchor_border = whole.border;
  for (double& value : border.diagonal) value *= kPull;
  for (size_t a = 0; a < options.anchor.rows(); ++a) {
    for (size_t b = 0; b <= a; ++b) options.anchor(a, b) *= kPull;
    for (size_t l = 0; l < border.diagonal.size(); ++l)
      border.across(l, a) *= kPull;
  }
  return options;
}

BinaryFit fit_binary(const BinaryModel& model, const BinaryCounts& counts,
                     const NewtonOptions& options) {
  constexpr int kMaxSteps = 60;
  const size_t n = model.z.rows();
  const size_t k = model.z.cols();
  BinaryFit fit{false, options.start, Vector(k),
                Matrix(model.z.rest(), model.z.rest()), Border(model.z)};
  Likelihood likelihood(model, counts, options);
  Vector index(n);
  Vector change(n);
  find_index(model.z, fit.theta, index);
  double rise = kInfinity;  // the slope along the last step, where it began
  double share = 1.0;       // of that step, taken so far
  for (int iteration = 0; iteration < kMaxSteps; ++iteration) {
    if (options.between_steps) options.between_steps();
    ArrowEquations equations = likelihood.equations(fit.theta, index);
    double move = 1.0;
    if (dot(equations.right.data(), fit.step.data(), k) < -rise / 2) {
      // The likelihood is concave, so a steep descent means an overshoot.
      share /= 2;
      move = -share;
    } else {
      Vector step = equations.solve();
      if (step.empty()) break;
      fit.step = std::move(step);
      rise = dot(equations.right.data(), fit.step.data(), k);
      share = 1.0;
      find_index(model.z, fit.step, change);
      double largest = 0.0;
      for (const double value : change)
        largest = std::max(largest, std::abs(value));
      fit.converged = largest <= options.tolerance;
      // Long steps that gain nothing mean that the maximum is at infinity.
      if (rise < 1e-11 && largest > 0.05) break;
    }
    add_multiple(move, fit.step.data(), fit.theta.data(), k);
    fit.curvature = std::move(equations.corner);
    fit.border = std::move(equations.border);
    if (fit.converged) break;
    add_multiple(move, change.data(), index.data(), n);
  }
  return fit;
}

std::vector<bool> separated_rows(const BinaryModel& model, const BinaryFit& fit,
                                 const NewtonOptions& options) {
  ArrowEquations equations(model.z);
  equations.corner = fit.curvature;
  equations.border = fit.border;
  add_pull(options, fit.theta, 1.0, equations.right);
  // By the log of the penalty, a separated index changes at a rate near 1 in a
  // logit and 0.2 in a probit. Any other's is about as small as the penalty.
  const Vector rates = equations.solve();
  Vector changes(model.z.rows());
  if (!rates.empty()) find_index(model.z, rates, changes);
  std::vector<bool> separated(changes.size());
  for (size_t i = 0; i < changes.size(); ++i)
    separated[i] = std::abs(changes[i]) > 0.05;
  return separated;
}

}  // namespace semicausal
