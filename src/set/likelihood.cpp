#include "set/likelihood.h"

#include <algorithm>
#include <cmath>

#include "core/algebra.h"

namespace semicausal::set {
namespace {

// Newton's method on the dual, sum w log(1 + lambda' m) - lambda' P lambda / 2.
// Steps are guarded by derivatives, so logarithms are taken only at the end.
class Dual {
 public:
  Dual(const Matrix& moments, const Vector& weights, const Matrix& penalty)
      : moments_(moments),
        weights_(weights),
        penalty_(penalty),
        lambda_(moments.cols()),
        levels_(weights.size(), 1.0),
        change_(weights.size()),
        slopes_(weights.size()) {}

  double maximum() {
    constexpr int kMaxSteps = 200;
    for (int iteration = 0; iteration < kMaxSteps; ++iteration) {
      const double rise = find_step();
      // A flat or singular Hessian means that lambda is on its way to infinity.
      if (!(rise >= 0.0)) break;
      if (rise < 1e-11) return 2 * value() + rise;
      const double length = step_length(rise);
      if (std::isinf(length)) break;
      for (size_t j = 0; j < lambda_.size(); ++j)
        lambda_[j] += length * step_[j];
      for (size_t i = 0; i < levels_.size(); ++i)
        levels_[i] += length * change_[i];
    }
    return kInfinity;
  }

 private:
  double quadratic(const Vector& a, const Vector& b) const {
    double sum = 0.0;
    for (size_t j = 0; j < penalty_.cols(); ++j)
      sum += b[j] * dot(penalty_.col(j), a.data(), a.size());
    return sum;
  }

  // Returns the slope along the step, or NaN if there is none.
  double find_step() {
    for (size_t i = 0; i < levels_.size(); ++i) {
      const double inverse = 1.0 / levels_[i];
      slopes_[i] = weights_[i] * inverse;
      change_[i] = slopes_[i] * inverse;
    }
    NormalEquations plain(lambda_.size());
    plain.add(moments_, 0, levels_.size(), change_.data(), slopes_.data());
    step_.clear();
    if (penalty_.cols() > 0) {
      for (size_t j = 0; j < lambda_.size(); ++j)
        plain.right()[j] -=
            dot(penalty_.col(j), lambda_.data(), lambda_.size());
      NormalEquations penalised = plain;
      for (size_t k = 0; k < penalty_.rows() * penalty_.cols(); ++k)
        penalised.gram().col(0)[k] += penalty_.col(0)[k];
      step_ = penalised.solve();
    }
    // Where a penalty makes the dual convex, the plain Hessian still gives an
    // ascent.
    if (step_.empty()) step_ = plain.solve();
    return step_.empty()
               ? kNaN
               : dot(step_.data(), plain.right().data(), step_.size());
  }

  // Infinite if the dual rises without end along the step.
  double step_length(double rise) {
    multiply(moments_, step_, change_.data());
    double steepest = 0.0;
    for (size_t i = 0; i < levels_.size(); ++i)
      steepest = std::min(steepest, change_[i] / levels_[i]);
    if (steepest == 0.0 && quadratic(step_, step_) <= 0.0) return kInfinity;
    double length = 0.9 / std::max(0.9, -steepest);
    while (steepest * length < -0.2 && slope_at(length) < -rise / 2)
      length /= 2;
    return length;
  }

  double slope_at(double length) const {
    double slope =
        -quadratic(lambda_, step_) - length * quadratic(step_, step_);
    for (size_t i = 0; i < levels_.size(); ++i)
      slope += weights_[i] * change_[i] / (levels_[i] + length * change_[i]);
    return slope;
  }

  double value() const {
    double sum = -quadratic(lambda_, lambda_) / 2;
    for (size_t i = 0; i < levels_.size(); ++i)
      sum += weights_[i] * std::log(levels_[i]);
    return std::max(sum, 0.0);
  }

  const Matrix& moments_;
  const Vector& weights_;
  const Matrix& penalty_;
  Vector lambda_;
  Vector step_;
  Vector levels_;  // 1 + lambda' m
  Vector change_;  // of the levels along the step
  Vector slopes_;
};

}  // namespace

double likelihood_ratio(const Matrix& moments, const Vector& weights,
                        const Matrix& penalty) {
  return moments.cols() == 0 ? 0.0 : Dual(moments, weights, penalty).maximum();
}

}  // namespace semicausal::set
