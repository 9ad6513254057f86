#include "learn/balance.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/algebra.h"

namespace semicausal::learn {
namespace {

double sum(const Vector& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

Vector scaled_to(Vector values, double total) {
  const double factor = total / sum(values);
  for (double& value : values) value *= factor;
  return values;
}

// Minimises the sum of the tilted weights, less the population's sum of the
// index, plus the penalty. Both sets of weights sum to the arm's rows.
class Tilt {
 public:
  Tilt(const Basis& basis, const BalanceProblem& problem, Runtime& runtime)
      : basis_(basis),
        rows_(problem.rows),
        runtime_(runtime),
        base_(scaled_to(problem.weights, rows_.size())),
        index_(rows_.size()) {
    step_.terms = {Term{}};
    for (size_t b = 0; b < basis.blocks.size(); ++b) step_.terms.push_back({b});
    coefficients_.resize(basis.width(step_.terms));
    const Vector members = scaled_to(problem.members, rows_.size());
    const size_t size = coefficients_.size();
    const Matrix products = gram(problem.population, members, size);
    for (size_t a = 0; a < size; ++a) targets_.push_back(products(size, a));
    for (const Feature& feature : basis.features.columns) {
      if (feature.groups == nullptr) continue;
      groups_.push_back({feature, totals(feature, problem.population, members),
                         Vector(feature.group_count)});
    }
  }

  const Vector& index() const { return index_; }

  Vector weights(const Vector& index) const {
    Vector values(base_.size());
    runtime_.parallel_ranges(values.size(), kPartRows,
                             [&](size_t first, size_t last) {
                               for (size_t k = first; k < last; ++k)
                                 values[k] = base_[k] * std::exp(index[k]);
                             });
    return values;
  }

  void solve(double penalty) {
    for (int iteration = 0; iteration < 8; ++iteration) {
      // A group's indicator is on half the scale of a block's.
      for (Groups& groups : groups_) fit_groups(groups, penalty / 4);
      if (newton_step(penalty) < 0.2 && (groups_.empty() || iteration > 1))
        break;
    }
  }

 private:
  struct Groups {
    const Feature& feature;
    Vector targets;
    Vector effects;
  };

  static Vector totals(const Feature& feature, const Rows& rows,
                       const Vector& weights) {
    Vector sums(feature.group_count);
    for (size_t k = 0; k < rows.size(); ++k)
      sums[feature.groups[rows[k]] - 1] += weights[k];
    return sums;
  }

  // Its last row has the weighted sums.
  Matrix gram(const Rows& rows, const Vector& weights, size_t known = 0) const {
    const auto describe = [&](Range part, GramRows& out) {
      for (size_t k = 0; k < part.size(); ++k)
        out.scales[k] = std::sqrt(weights[part.first + k]);
      out.responses = out.scales;
    };
    return weighted_gram({basis_, step_.terms, rows, describe, known},
                         runtime_);
  }

  // Returns the largest change that it asks of an index. None rises by over 1.
  double newton_step(double penalty) {
    const Matrix products = gram(rows_, weights(index_));
    const size_t size = coefficients_.size();
    NormalEquations equations(size);
    for (size_t a = 0; a < size; ++a) {
      const double own = a == 0 ? 0.0 : penalty;
      equations.right()[a] =
          targets_[a] - products(size, a) - own * coefficients_[a];
      std::copy_n(products.col(a), size, equations.gram().col(a));
      equations.gram()(a, a) += own;
    }
    step_.coefficients = equations.solve();
    if (step_.coefficients.empty()) return 0.0;
    Vector change(rows_.size());
    step_.predict(basis_, rows_, change.data(), runtime_);
    const auto [low, high] = std::minmax_element(change.begin(), change.end());
    const double largest = std::max(-*low, *high);
    const double share = 1.0 / std::max(1.0, *high);
    add_multiple(share, step_.coefficients.data(), coefficients_.data(), size);
    add_multiple(share, change.data(), index_.data(), index_.size());
    return largest;
  }

  void fit_groups(Groups& groups, double penalty) {
    Vector change = totals(groups.feature, rows_, weights(index_));
    for (size_t g = 0; g < change.size(); ++g) {
      const double slope =
          groups.targets[g] - change[g] - penalty * groups.effects[g];
      change[g] = std::clamp(slope / (change[g] + penalty), -1.0, 1.0);
      groups.effects[g] += change[g];
    }
    for (size_t k = 0; k < rows_.size(); ++k)
      index_[k] += change[groups.feature.groups[rows_[k]] - 1];
  }

  const Basis& basis_;
  const Rows& rows_;
  Runtime& runtime_;
  Vector base_;
  Vector index_;
  TermModel step_;
  Vector coefficients_;
  Vector targets_;
  std::vector<Groups> groups_;
};

}  // namespace

Vector balance_weights(const Basis& basis, const BalanceProblem& problem,
                       Runtime& runtime) {
  Tilt tilt(basis, problem, runtime);
  const auto weights = [&](const Vector& index) {
    return scaled_to(tilt.weights(index), sum(problem.weights));
  };
  const auto squares = [](const Vector& values) {
    return dot(values.data(), values.data(), values.size());
  };
  const double most = problem.inflation * squares(problem.weights);
  const auto allowed = [&](const Vector& index) {
    return squares(weights(index)) <= most;
  };

  // The penalty falls from the weight of the whole arm to that of two rows.
  constexpr int kStages = 5;
  const double first = problem.rows.size();
  Vector good = tilt.index();
  for (int stage = 0; stage < kStages; ++stage) {
    tilt.solve(first * std::pow(2.0 / first, stage / (kStages - 1.0)));
    Vector bad = tilt.index();
    if (allowed(bad)) {
      good = bad;
      continue;
    }
    for (int halving = 0; halving < 12; ++halving) {
      Vector middle = good;
      for (size_t k = 0; k < middle.size(); ++k)
        middle[k] = (good[k] + bad[k]) / 2;
      (allowed(middle) ? good : bad) = middle;
    }
    break;
  }
  return weights(good);
}

}  // namespace semicausal::learn
