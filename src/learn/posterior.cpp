#include "learn/posterior.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "core/algebra.h"

namespace semicausal::learn {
namespace {

// The response has variance 1, and these keep the equations solvable when it
// has no noise or the columns are collinear.
constexpr double kLeastNoise = 1e-10;
constexpr double kLeastVariance = 1e-14;
constexpr double kRidge = 1e-10;

}  // namespace

Posterior::Posterior(const Matrix& gram, std::vector<Prior> priors,
                     double noise, double free_rows, Instructions instructions)
    : gram_(gram),
      priors_(std::move(priors)),
      columns_(gram.rows() - 1),
      noise_(noise),
      free_rows_(free_rows),
      instructions_(instructions) {
  std::iota(columns_.begin(), columns_.end(), 0);
  solve();
}

void Posterior::solve() {
  const size_t size = columns_.size();
  Matrix precision(size, size);
  Vector right(size);
  const double scale = 1.0 / noise_;
  for (size_t b = 0; b < size; ++b) {
    right[b] = gram_(gram_.rows() - 1, columns_[b]) * scale;
    for (size_t a = b; a < size; ++a)
      precision(a, b) = gram_(columns_[a], columns_[b]) * scale;
  }
  size_t column = 0;
  for (const Prior& prior : priors_) {
    for (size_t k = 0; k < prior.width; ++k, ++column) {
      precision(column, column) +=
          kRidge * precision(column, column) + 1.0 / prior.variance;
    }
  }
  factor_ = Cholesky(std::move(precision), instructions_);
  if (!factor_.exists())
    throw std::runtime_error("A penalised regression could not be solved.");
  mean_ = factor_.solve(std::move(right));
}

void Posterior::update_variances(double largest) {
  struct Sums {
    double squares = 0.0;
    double freedom = 0.0;
  };
  const Vector variances = factor_.inverse_diagonal();
  std::vector<Sums> own(priors_.size());
  std::map<int, Sums> pools;
  double freedom = 0.0;
  size_t column = 0;
  for (size_t t = 0; t < priors_.size(); ++t) {
    for (size_t k = 0; k < priors_[t].width; ++k, ++column) {
      own[t].squares += mean_[column] * mean_[column];
      own[t].freedom += 1.0 - variances[column] / priors_[t].variance;
    }
    pools[priors_[t].pool].squares += own[t].squares;
    pools[priors_[t].pool].freedom += own[t].freedom;
    freedom += own[t].freedom;
  }
  for (size_t t = 0; t < priors_.size(); ++t) {
    const int pool = priors_[t].pool;
    if (pool == kUnpenalised) continue;
    const Sums& sums = pool == kSelected ? own[t] : pools[pool];
    priors_[t].variance = std::clamp(
        sums.squares / std::max(sums.freedom, 1e-9), kLeastVariance, largest);
  }
  if (free_rows_ > 0.0) {
    const size_t response = gram_.rows() - 1;
    double squares = gram_(response, response);
    for (size_t a = 0; a < columns_.size(); ++a) {
      // The terms below the diagonal count twice.
      const double* own = gram_.col(columns_[a]);
      double fitted = own[columns_[a]] * mean_[a] / 2 - own[response];
      for (size_t b = a + 1; b < columns_.size(); ++b)
        fitted += own[columns_[b]] * mean_[b];
      squares += 2.0 * mean_[a] * fitted;
    }
    noise_ =
        std::max(kLeastNoise, squares / std::max(1.0, free_rows_ - freedom));
  }
  solve();
}

// The ratio of the prior's density at zero to the posterior's (Savage-Dickey).
double Posterior::worth(const Prior& prior, size_t first) {
  const size_t size = prior.width;
  root_.reshape(size, size + 1);
  Matrix& root = root_;
  double* whitened = root.col(size);
  double twice = 0.0;
  double ratio = 1.0;
  for (size_t a = 0; a < size; ++a) {
    for (size_t b = 0; b <= a; ++b) {
      double left = covariance_(first + a, first + b);
      for (size_t k = 0; k < b; ++k) left -= root(k, a) * root(k, b);
      if (b == a && !(left > 0.0)) return -kInfinity;
      root(b, a) = b == a ? std::sqrt(left) : left / root(b, b);
    }
    whitened[a] =
        (mean_[first + a] - dot(root.col(a), whitened, a)) / root(a, a);
    twice += whitened[a] * whitened[a];
    ratio *= root(a, a) * root(a, a) / prior.variance;
    // The logarithm is taken only before the product could underflow.
    if (ratio < 1e-200) twice += std::log(std::exchange(ratio, 1.0));
  }
  return (twice + std::log(ratio)) / 2.0;
}

// Conditions on a term's coefficients being zero, one after another.
void Posterior::fix_at_zero(Range term) {
  const size_t size = mean_.size();
  Matrix links(size, term.size(), covariance_.col(term.first));
  for (size_t k = 0; k < term.size(); ++k) {
    const size_t column = term.first + k;
    double* link = links.col(k);
    for (size_t j = 0; j < k; ++j)
      add_multiple(-links(column, j), links.col(j), link, size);
    const double scale = link[column] > 0.0 ? 1 / std::sqrt(link[column]) : 0.0;
    for (size_t a = 0; a < size; ++a) link[a] *= scale;
    add_multiple(-mean_[column] * scale, link, mean_.data(), size);
  }
  dense_loops(instructions_)
      .add_product({links.col(0), links.col(0), covariance_.col(0), size,
                    term.size(), size, size, size, 1, -1.0});
}

void Posterior::prune() {
  covariance_ = factor_.inverse();
  Rows firsts;
  size_t first = 0;
  for (const Prior& prior : priors_) {
    firsts.push_back(first);
    first += prior.width;
  }
  std::vector<bool> dropped(priors_.size());
  for (;;) {
    size_t worst = priors_.size();
    double least = 0.0;
    for (size_t t = 0; t < priors_.size(); ++t) {
      if (dropped[t] || priors_[t].pool != kSelected) continue;
      const double margin = worth(priors_[t], firsts[t]) - priors_[t].price;
      if (margin < least) {
        least = margin;
        worst = t;
      }
    }
    if (worst == priors_.size()) break;
    dropped[worst] = true;
    fix_at_zero({firsts[worst], firsts[worst] + priors_[worst].width});
  }
  std::vector<Prior> priors;
  Rows columns;
  for (size_t t = 0; t < priors_.size(); ++t) {
    if (dropped[t]) continue;
    priors.push_back(priors_[t]);
    for (size_t k = 0; k < priors_[t].width; ++k)
      columns.push_back(columns_[firsts[t] + k]);
  }
  if (columns.size() == columns_.size()) return;
  priors_ = std::move(priors);
  columns_ = std::move(columns);
  solve();
}

}  // namespace semicausal::learn
