#include "learn/stack.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/algebra.h"
#include "core/chunk.h"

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

// The members' columns, less their `centres` and in this `unit`, after a
// constant. The target is in the same unit, from its `origin`.
struct Members {
  MatrixView index;
  const Target& target;
  Vector centres;
  double origin;
  double unit;
};

// For each member and then the target, a column with its mean and its mean
// squared error. The target's error is that of its mean.
Matrix moments(MatrixView index, const double* y, Runtime& runtime) {
  const size_t n = index.rows();
  const size_t size = index.cols();
  const double share = 1.0 / static_cast<double>(n);
  Matrix out(2, size + 1);
  runtime.parallel_for(size + 1, [&](size_t j, size_t) {
    const double* own = j < size ? index.col(j) : y;
    const double mean = std::accumulate(own, own + n, 0.0) * share;
    double squares = 0.0;
    for (size_t i = 0; i < n; ++i) {
      const double error = y[i] - (j < size ? own[i] : mean);
      squares += error * error;
    }
    out(0, j) = mean;
    out(1, j) = squares * share;
  });
  return out;
}

// Adds a part's Gram matrix, and in a last column its right-hand side.
void add_equations(const Members& members, const Vector& theta, Range part,
                   Matrix& sums) {
  const Target& target = members.target;
  const size_t size = theta.size();
  Matrix x(part.size(), size, 1.0);
  for (size_t j = 1; j < size; ++j) {
    const double* own = members.index.col(j - 1) + part.first;
    const double centre = members.centres[j - 1];
    const double scale = 1.0 / members.unit;
    std::transform(own, own + part.size(), x.col(j),
                   [=](double value) { return (value - centre) * scale; });
  }
  Vector responses(part.size());
  Vector curvatures(part.size());
  multiply(x, theta, responses.data());
  for (size_t k = 0; k < part.size(); ++k) {
    const size_t i = part.first + k;
    const double index = responses[k];
    const double mean = target.binary ? 1.0 / (1.0 + std::exp(-index)) : index;
    const double gap = (target.y[i] - members.origin) / members.unit - mean;
    const double curvature =
        target.binary
            ? std::max(mean * (1.0 - mean), std::abs(gap) / kLongestStep)
            : 1.0;
    curvatures[k] = target.weight(i) * curvature;
    responses[k] = curvatures[k] * index + target.weight(i) * gap;
  }
  NormalEquations equations(size);
  equations.add(x, 0, part.size(), curvatures.data(), responses.data());
  std::copy_n(equations.gram().col(0), size * size, sums.col(0));
  std::copy_n(equations.right().data(), size, sums.col(size));
}

// One Newton step from `theta`.
Vector next_mix(const Members& members, const Vector& theta, Runtime& runtime) {
  const size_t size = theta.size();
  Matrix sums = sum_over_parts(members.index.rows(), Matrix(size, size + 1),
                               runtime, [&](Range part, Matrix& own) {
                                 add_equations(members, theta, part, own);
                               });
  Vector right(sums.col(size), sums.col(size + 1));
  for (size_t j = 1; j < size; ++j) {
    for (size_t k = 1; k <= j; ++k) sums(j, k) += kSumPrior;
    sums(j, j) += kSharePrior;
    right[j] += kSharePrior / static_cast<double>(size - 1) + kSumPrior;
  }
  return NonNegative(sums, right).solve();
}

}  // namespace

Mix mix_members(MatrixView index, const Target& target, Runtime& runtime) {
  const size_t size = index.cols();
  const Matrix own = moments(index, target.y, runtime);
  Vector centres(size);
  double least = kInfinity;
  for (size_t j = 0; j < size; ++j) {
    centres[j] = own(0, j);
    least = std::min(least, own(1, j));
  }
  // The root mean squared error of the best member.
  const double unit =
      target.binary ? 1.0 : std::sqrt(std::max(least, 1e-12 * own(1, size)));
  const double centre = std::accumulate(centres.begin(), centres.end(), 0.0) /
                        static_cast<double>(size);
  const double origin = target.binary ? 0.0 : centre;
  const Members members{index, target, centres, origin, unit};

  Vector theta(size + 1, 1.0 / static_cast<double>(size));
  theta[0] = centre - origin;
  for (int step = 0; step < (target.binary ? kMostSteps : 1); ++step) {
    const Vector before = theta;
    theta = next_mix(members, before, runtime);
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
