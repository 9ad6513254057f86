#include "kernel/criterion.h"

#include <array>
#include <utility>

namespace semicausal::kernel {
namespace {

// A row's squared error, and its derivatives by the row's two sums.
struct Loss {
  Loss(double y, double scale, const double* sums) {
    const double inverse = 1.0 / sums[0];
    const double ratio = sums[1] * inverse;
    const double error = y - scale * ratio;
    value = error * error / scale;
    by_y = -2.0 * error * inverse;
    by_one = -by_y * ratio;
  }

  // The derivative by bandwidth s, whose slopes follow the sums.
  double slope(const double* sums, size_t s) const {
    return by_one * sums[2 * s + 2] + by_y * sums[2 * s + 3];
  }

  double value;
  double by_one;
  double by_y;
};

}  // namespace

Criterion::Criterion(Design design, const Vector& y, const Vector& start,
                     Route route)
    : routes_(std::move(design), start, route),
      y_(routes_.design(), y),
      ones_(y.size(), 1, 1.0) {
  routes_.load({y_, ones_, 0, 1});
}

Evaluation Criterion::evaluate(const Vector& bandwidth, bool rough,
                               Runtime& runtime) {
  const Design& design = routes_.design();
  const Plan plan = routes_.plan(bandwidth, 1, true);
  Evaluation result{0.0, Vector(bandwidth.size()), {}};
  Rows left = plan.grid ? add_linear(*plan.grid, bandwidth, result, runtime)
                        : design.targets;
  result.route = {plan.grid.has_value(), left.size()};
  if (!plan.grid) left = add_symmetric(bandwidth, rough, result, runtime);
  if (!left.empty()) add_direct(std::move(left), bandwidth, result, runtime);
  result.value /= design.sources.size();
  for (double& slope : result.gradient) slope /= design.sources.size();
  return result;
}

// Returns the targets that need the direct sum.
Rows Criterion::add_linear(const Grid& grid, const Vector& bandwidth,
                           Evaluation& result, Runtime& runtime) {
  constexpr size_t kRange = 4096;
  struct Part {
    double value = 0.0;
    std::array<double, kMaxAxes> slopes{};
    Rows left;
  };
  LinearSums& linear = routes_.linear();
  const Rows& targets = linear.targets();
  if (linear_y_.cols() == 0) {
    linear_y_.reshape(2, targets.size());
    for (size_t i = 0; i < targets.size(); ++i) {
      linear_y_(0, i) = y_.value(targets[i]);
      linear_y_(1, i) = y_.scale(targets[i]);
    }
  }
  const Rows columns = routes_.design().continuous();
  const Matrix& sums = linear.sums(grid, bandwidth, true, runtime);
  weights_.reshape(2, targets.size());
  std::vector<Part> parts(ceil_divide(targets.size(), kRange));
  runtime.parallel_ranges(
      targets.size(), kRange, [&](size_t first, size_t last) {
        Part part;
        for (size_t i = first; i < last; ++i) {
          if (!linear.reliable(i, 0)) {
            weights_(0, i) = weights_(1, i) = 0.0;
            part.left.push_back(targets[i]);
            continue;
          }
          const Loss loss(linear_y_(0, i), linear_y_(1, i), sums.col(i));
          weights_(0, i) = loss.by_one;
          weights_(1, i) = loss.by_y;
          part.value += loss.value;
          for (size_t a = 0; a < columns.size(); ++a) {
            part.slopes[a] += loss.slope(sums.col(i), a);
          }
        }
        parts[first / kRange] = std::move(part);
      });
  Rows left;
  for (const Part& part : parts) {
    result.value += part.value;
    for (size_t a = 0; a < columns.size(); ++a) {
      result.gradient[columns[a]] += part.slopes[a];
    }
    left.insert(left.end(), part.left.begin(), part.left.end());
  }
  linear.add_factor_slopes(grid, bandwidth, weights_, result.gradient, runtime);
  return left;
}

// Returns the targets that are left to do.
Rows Criterion::add_symmetric(const Vector& bandwidth, bool rough,
                              Evaluation& result, Runtime& runtime) {
  const Rows& targets = routes_.design().targets;
  SymmetricSums* symmetric = routes_.symmetric();
  if (symmetric == nullptr) return targets;
  result.is_rough = rough && symmetric->can_be_rough();
  symmetric->sum(bandwidth, true, result.is_rough, runtime);
  weights_.reshape(2, targets.size());
  Rows left;
  for (size_t i = 0; i < targets.size(); ++i) {
    const size_t row = targets[i];
    if (!symmetric->reliable(row)) {
      weights_(0, i) = weights_(1, i) = 0.0;
      left.push_back(row);
      continue;
    }
    const Loss loss(y_.value(row), y_.scale(row), symmetric->sums(row).data());
    weights_(0, i) = loss.by_one;
    weights_(1, i) = loss.by_y;
    result.value += loss.value;
  }
  symmetric->add_slopes(weights_, result.gradient, runtime);
  return left;
}

void Criterion::add_direct(Rows targets, const Vector& bandwidth,
                           Evaluation& result, Runtime& runtime) {
  const DirectSums& direct = routes_.direct();
  direct.sort(targets);
  const Matrix sums = direct.sums_and_slopes(bandwidth, targets, runtime);
  for (size_t i = 0; i < targets.size(); ++i) {
    const Loss loss(y_.value(targets[i]), y_.scale(targets[i]), sums.col(i));
    result.value += loss.value;
    for (size_t s = 0; s < bandwidth.size(); ++s) {
      result.gradient[s] += loss.slope(sums.col(i), s);
    }
  }
}

}  // namespace semicausal::kernel
