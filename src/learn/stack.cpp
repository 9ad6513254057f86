#include "learn/stack.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/algebra.h"

namespace semicausal::learn {
namespace {

// A faint prior, in rows' worth of information, decides where the data cannot
// tell the members apart. It pulls each weight to an equal share, and their sum
// to 1.
constexpr double kSharePrior = 2.0;
constexpr double kSumPrior = 10.0;
// As in regression.cpp, a bound on each row's step prevents overshooting.
constexpr double kLongestStep = 10.0;
constexpr int kMostSteps = 25;
constexpr double kTolerance = 1e-3;

// Minimises b' gram b / 2 - right' b, where only b[0] may be negative, by the
// active sets of Lawson and Hanson. `gram` has its lower triangle.
class NonNegative {
 public:
  NonNegative(const Matrix& gram, const Vector& right)
      : gram_(gram), right_(right), b_(within_active()) {}

  Vector solve() {
    double size = 0.0;
    for (const double value : right_) size = std::max(size, std::abs(value));
    for (size_t attempt = 0; attempt < 3 * right_.size(); ++attempt) {
      const Vector pulls = inactive_pulls();
      const auto best = std::max_element(pulls.begin(), pulls.end());
      if (*best <= 1e-13 * size) break;
      active_.push_back(best - pulls.begin());
      descend();
    }
    return b_;
  }

 private:
  double at(size_t j, size_t k) const {
    return gram_(std::max(j, k), std::min(j, k));
  }

  Vector within_active() const {
    NormalEquations own(active_.size());
    for (size_t j = 0; j < active_.size(); ++j) {
      own.right()[j] = right_[active_[j]];
      for (size_t k = 0; k <= j; ++k)
        own.gram()(j, k) = at(active_[j], active_[k]);
    }
    const Vector solution = own.solve();
    Vector b(right_.size());
    for (size_t j = 0; j < solution.size(); ++j) b[active_[j]] = solution[j];
    return b;
  }

  Vector inactive_pulls() const {
    Vector pulls = right_;
    for (size_t j = 0; j < pulls.size(); ++j) {
      for (const size_t k : active_) pulls[j] -= at(j, k) * b_[k];
    }
    for (const size_t k : active_) pulls[k] = 0.0;
    return pulls;
  }

  // Moves to the best point of the active set, and drops each entry that
  // reaches zero on the way.
  void descend() {
    for (;;) {
      const Vector goal = within_active();
      size_t blocked = kNone;
      double share = kInfinity;
      for (size_t j = 1; j < active_.size(); ++j) {
        const size_t k = active_[j];
        const double own = b_[k] / std::max(b_[k] - goal[k], 1e-300);
        if (goal[k] <= 0.0 && own < share) {
          share = own;
          blocked = j;
        }
      }
      if (blocked == kNone) {
        b_ = goal;
        return;
      }
      for (const size_t k : active_) b_[k] += share * (goal[k] - b_[k]);
      active_.erase(active_.begin() + static_cast<std::ptrdiff_t>(blocked));
    }
  }

  const Matrix& gram_;
  const Vector& right_;
  Rows active_{0};
  Vector b_;
};

double mean_of(const double* values, size_t count) {
  return std::accumulate(values, values + count, 0.0) /
         static_cast<double>(count);
}

// The root mean squared error of the best member.
double error_unit(MatrixView index, const double* y) {
  const size_t n = index.rows();
  const auto squares = [&](const auto& predict) {
    double total = 0.0;
    for (size_t i = 0; i < n; ++i) total += std::pow(y[i] - predict(i), 2);
    return total / static_cast<double>(n);
  };
  double least = kInfinity;
  for (size_t j = 0; j < index.cols(); ++j)
    least = std::min(least, squares([&](size_t i) { return index(i, j); }));
  const double mean = mean_of(y, n);
  return std::sqrt(
      std::max(least, 1e-12 * squares([&](size_t) { return mean; })));
}

// One Newton step from `theta`, for a target `y` in the units of `x`.
Vector next_mix(const Matrix& x, const Vector& y, const Target& target,
                const Vector& theta) {
  const size_t n = x.rows();
  Vector responses(n);
  Vector curvatures(n);
  multiply(x, theta, responses.data());
  for (size_t i = 0; i < n; ++i) {
    const double index = responses[i];
    const double mean = target.binary ? 1.0 / (1.0 + std::exp(-index)) : index;
    const double gap = y[i] - mean;
    const double curvature =
        target.binary
            ? std::max(mean * (1.0 - mean), std::abs(gap) / kLongestStep)
            : 1.0;
    curvatures[i] = target.weight(i) * curvature;
    responses[i] = curvatures[i] * index + target.weight(i) * gap;
  }
  NormalEquations equations(x.cols());
  equations.add(x, 0, n, curvatures.data(), responses.data());
  const auto members = static_cast<double>(x.cols() - 1);
  for (size_t j = 1; j < x.cols(); ++j) {
    for (size_t k = 1; k <= j; ++k) equations.gram()(j, k) += kSumPrior;
    equations.gram()(j, j) += kSharePrior;
    equations.right()[j] += kSharePrior / members + kSumPrior;
  }
  return NonNegative(equations.gram(), equations.right()).solve();
}

}  // namespace

Mix mix_members(MatrixView index, const Target& target) {
  const size_t n = index.rows();
  const size_t size = index.cols();
  const double unit = target.binary ? 1.0 : error_unit(index, target.y);
  Vector centres(size);
  Matrix x(n, size + 1, 1.0);
  for (size_t j = 0; j < size; ++j) {
    centres[j] = mean_of(index.col(j), n);
    for (size_t i = 0; i < n; ++i)
      x(i, j + 1) = (index(i, j) - centres[j]) / unit;
  }
  const double centre = mean_of(centres.data(), size);
  const double origin = target.binary ? 0.0 : centre;
  Vector y(n);
  for (size_t i = 0; i < n; ++i) y[i] = (target.y[i] - origin) / unit;

  Vector theta(size + 1, 1.0 / static_cast<double>(size));
  theta[0] = centre - origin;
  for (int step = 0; step < (target.binary ? kMostSteps : 1); ++step) {
    const Vector before = theta;
    theta = next_mix(x, y, target, before);
    const auto is_near = [](double a, double b) {
      return std::abs(a - b) < kTolerance;
    };
    if (std::equal(theta.begin(), theta.end(), before.begin(), is_near)) break;
  }
  const Vector weights(theta.begin() + 1, theta.end());
  return {weights,
          origin + theta[0] * unit - dot(weights.data(), centres.data(), size)};
}

}  // namespace semicausal::learn
