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
                     double noise, double free_rows)
    : gram_(gram),
      priors_(std::move(priors)),
      columns_(gram.rows() - 1),
      noise_(noise),
      free_rows_(free_rows) {
  std::iota(columns_.begin(), columns_.end(), 0);
  solve();
}

double Posterior::product(size_t a, size_t b) const {
  return gram_(std::max(a, b), std::min(a, b));
}

void Posterior::solve() {
  const size_t size = columns_.size();
  Matrix precision(size, size);
  Vector right(size);
  for (size_t b = 0; b < size; ++b) {
    right[b] = product(gram_.rows() - 1, columns_[b]) / noise_;
    for (size_t a = b; a < size; ++a)
      precision(a, b) = gram_(columns_[a], columns_[b]) / noise_;
  }
  size_t column = 0;
  for (const Prior& prior : priors_) {
    for (size_t k = 0; k < prior.width; ++k, ++column) {
      precision(column, column) +=
          kRidge * precision(column, column) + 1.0 / prior.variance;
    }
  }
  covariance_ = positive_inverse(precision);
  if (covariance_.rows() != size)
    throw std::runtime_error("A penalised regression could not be solved.");
  mean_.resize(size);
  for (size_t a = 0; a < size; ++a)
    mean_[a] = dot(covariance_.col(a), right.data(), size);
}

void Posterior::update_variances(double largest) {
  struct Sums {
    double squares = 0.0;
    double freedom = 0.0;
  };
  std::vector<Sums> own(priors_.size());
  std::map<int, Sums> pools;
  double freedom = 0.0;
  size_t column = 0;
  for (size_t t = 0; t < priors_.size(); ++t) {
    for (size_t k = 0; k < priors_[t].width; ++k, ++column) {
      own[t].squares += mean_[column] * mean_[column];
      own[t].freedom += 1.0 - covariance_(column, column) / priors_[t].variance;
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
      double fitted = 0.0;
      for (size_t b = 0; b < columns_.size(); ++b)
        fitted += product(columns_[a], columns_[b]) * mean_[b];
      squares += mean_[a] * (fitted - 2.0 * product(response, columns_[a]));
    }
    noise_ =
        std::max(kLeastNoise, squares / std::max(1.0, free_rows_ - freedom));
  }
  solve();
}

// The ratio of the prior's density at zero to the posterior's (Savage-Dickey).
double Posterior::worth(const Prior& prior, size_t first) const {
  const size_t size = prior.width;
  Matrix root(size, size);
  Vector whitened(size);
  double twice = 0.0;
  for (size_t a = 0; a < size; ++a) {
    for (size_t b = 0; b <= a; ++b) {
      double left = covariance_(first + a, first + b);
      for (size_t k = 0; k < b; ++k) left -= root(k, a) * root(k, b);
      if (b == a && !(left > 0.0)) return -kInfinity;
      root(b, a) = b == a ? std::sqrt(left) : left / root(b, b);
    }
    whitened[a] =
        (mean_[first + a] - dot(root.col(a), whitened.data(), a)) / root(a, a);
    twice += whitened[a] * whitened[a] +
             std::log(root(a, a) * root(a, a) / prior.variance);
  }
  return twice / 2.0;
}

void Posterior::fix_at_zero(size_t column) {
  const size_t size = mean_.size();
  const Vector link(covariance_.col(column), covariance_.col(column) + size);
  if (!(link[column] > 0.0)) return;
  add_multiple(-mean_[column] / link[column], link.data(), mean_.data(), size);
  for (size_t b = 0; b < size; ++b)
    add_multiple(-link[b] / link[column], link.data(), covariance_.col(b),
                 size);
}

void Posterior::prune() {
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
    for (size_t k = 0; k < priors_[worst].width; ++k)
      fix_at_zero(firsts[worst] + k);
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
