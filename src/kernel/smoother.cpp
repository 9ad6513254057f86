#include "kernel/smoother.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace semicausal::kernel {

Smoother::Smoother(Design design, const Vector& bandwidth, Route route)
    : routes_(std::move(design), bandwidth, route), bandwidth_(bandwidth) {}

Matrix Smoother::means(const Vector& y, const Matrix& weights,
                       Runtime& runtime) {
  const Design& design = routes_.design();
  const Response response(design, y);
  // Only the sample itself may use the symmetric sums.
  const bool whole =
      weights.cols() == 1 && std::all_of(weights.col(0), weights.col(1),
                                         [](double w) { return w == 1.0; });
  const Plan plan = routes_.plan(bandwidth_, weights.cols(), false);
  Matrix means(weights.rows(), weights.cols(), kNaN);
  for (size_t first = 0; first < weights.cols(); first += plan.draws) {
    const Summands summands{response, weights, first,
                            std::min(plan.draws, weights.cols() - first)};
    if (design.neighbours > 0) {
      if (!nearest_) nearest_.emplace(design, bandwidth_, runtime);
      nearest_->write_ratios(summands, means, runtime);
      report_.nearest = true;
      continue;
    }
    routes_.load(summands);
    Rows left = plan.grid ? add_linear(*plan.grid, summands, means, runtime)
                          : design.targets;
    report_ = {plan.grid.has_value(), left.size()};
    if (!plan.grid && whole) left = add_symmetric(means, runtime);
    if (!left.empty()) add_direct(std::move(left), summands, means, runtime);
  }
  runtime.parallel_for(means.cols(), [&](size_t draw, size_t) {
    for (const size_t row : design.targets)
      means(row, draw) = response.mean(row, means(row, draw));
  });
  return means;
}

// Returns the targets that need the direct sum in any of the draws.
Rows Smoother::add_linear(const Grid& grid, const Summands& summands,
                          Matrix& means, Runtime& runtime) {
  LinearSums& linear = routes_.linear();
  const Matrix& sums = linear.sums(grid, bandwidth_, false, runtime);
  const Rows& targets = linear.targets();
  std::vector<char> doubtful(targets.size());
  runtime.parallel_ranges(targets.size(), 1024, [&](size_t first, size_t last) {
    for (size_t i = first; i < last; ++i) {
      for (size_t b = 0; b < summands.draws; ++b) {
        means(targets[i], summands.first_draw + b) =
            sums(2 * b + 1, i) / sums(2 * b, i);
        if (!linear.reliable(i, 2 * b)) doubtful[i] = 1;
      }
    }
  });
  Rows left;
  for (size_t i = 0; i < targets.size(); ++i) {
    if (doubtful[i] != 0) left.push_back(targets[i]);
  }
  return left;
}

// Returns the targets that are left to do.
Rows Smoother::add_symmetric(Matrix& means, Runtime& runtime) {
  SymmetricSums* symmetric = routes_.symmetric();
  if (symmetric == nullptr) return routes_.design().targets;
  symmetric->sum(bandwidth_, false, false, runtime);
  Rows left;
  for (const size_t row : routes_.design().targets) {
    if (symmetric->reliable(row)) {
      const auto [total, sum] = symmetric->sums(row);
      means(row, 0) = sum / total;
    } else {
      left.push_back(row);
    }
  }
  return left;
}

void Smoother::add_direct(Rows targets, const Summands& summands, Matrix& means,
                          Runtime& runtime) {
  // A draw without the nearest sources may have its weight among the skipped.
  constexpr double kFaint = 1e-5;
  const DirectSums& direct = routes_.direct();
  direct.sort(targets);
  const Matrix sums = direct.sums(bandwidth_, targets, runtime);
  for (size_t b = 0; b < summands.draws; ++b) {
    double* out = means.col(summands.first_draw + b);
    Rows faint;
    for (size_t i = 0; i < targets.size(); ++i) {
      out[targets[i]] = sums(2 * b + 1, i) / sums(2 * b, i);
      if (std::abs(sums(2 * b, i)) < kFaint) faint.push_back(targets[i]);
    }
    if (faint.empty()) continue;
    const Matrix again = direct.sums_of_draw(b, bandwidth_, faint, runtime);
    for (size_t i = 0; i < faint.size(); ++i) {
      out[faint[i]] = again(0, i) == 0.0 ? kNaN : again(1, i) / again(0, i);
    }
  }
}

}  // namespace semicausal::kernel
