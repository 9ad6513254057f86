#include "set/regression.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/algebra.h"
#include "set/likelihood.h"
#include "set/support_sums.h"

namespace semicausal::set {
namespace {

// Sigma^-1 times the directions, or nothing if Sigma is singular.
Matrix find_loadings(const Matrix& x, const Vector& weights,
                     const Matrix& directions) {
  const size_t k = x.cols();
  NormalEquations equations(k);
  equations.add(x, 0, x.rows(), weights.data(), weights.data());
  // The first column is the intercept.
  const double size = equations.right()[0];
  Matrix inverse = positive_inverse(equations.gram());
  if (inverse.cols() == 0) return {};
  for (size_t j = 0; j < k * k; ++j) inverse.col(0)[j] *= size;
  for (size_t j = 0; j < k; ++j) {
    // The columns of x are whitened, so a huge entry means a lost rank.
    if (!(inverse(j, j) < 1e9)) return {};
  }
  return product(inverse, directions);
}

void fill_support(const IntervalRegression& rows, const double* loading,
                  double* values) {
  multiply(rows.x, Vector(loading, loading + rows.x.cols()), values);
  for (size_t i = 0; i < rows.x.rows(); ++i)
    values[i] = std::max(values[i] * rows.low[i], values[i] * rows.high[i]);
}

std::vector<Departures> sum_departures(const IntervalRegression& rows,
                                       const Vector& weights, const Rows& used,
                                       const Matrix& loadings,
                                       const Vector& targets,
                                       Instructions instructions) {
  const size_t k = rows.x.cols();
  std::vector<Departures> sums(loadings.cols());
  Chunk chunk(k + 3);
  for (size_t first = 0; first < used.size(); first += kChunk) {
    for (size_t c = 0; c < kChunk; ++c) {
      // The last row fills the last chunk, without weight.
      const size_t i = used[std::min(first + c, used.size() - 1)];
      for (size_t j = 0; j < k; ++j) chunk.col(j)[c] = rows.x(i, j);
      chunk.col(k)[c] = rows.low[i];
      chunk.col(k + 1)[c] = rows.high[i];
      chunk.col(k + 2)[c] = first + c < used.size() ? weights[i] : 0.0;
    }
    add_departures({chunk, loadings, targets}, sums.data(), instructions);
  }
  for (size_t p = 0; p < sums.size(); ++p) {
    sums[p].rounding =
        kRounding * std::max(std::abs(sums[p].lowest + targets[p]),
                             std::abs(sums[p].highest + targets[p]));
  }
  return sums;
}

}  // namespace

Matrix IntervalRegression::support(const Vector& weights,
                                   const Matrix& directions) const {
  const Matrix loadings = find_loadings(x, weights, directions);
  Matrix values(x.rows(), loadings.cols());
  for (size_t p = 0; p < loadings.cols(); ++p)
    fill_support(*this, loadings.col(p), values.col(p));
  return values;
}

Vector IntervalRegression::statistics(const Vector& weights,
                                      const Hypotheses& hypotheses,
                                      Instructions instructions) const {
  const Matrix loadings = find_loadings(x, weights, hypotheses.directions);
  if (loadings.cols() == 0) return {};
  Rows used;
  Vector kept;
  for (size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0.0) continue;
    used.push_back(i);
    kept.push_back(weights[i]);
  }
  const double size = std::accumulate(kept.begin(), kept.end(), 0.0);
  const std::vector<Departures> sums = sum_departures(
      *this, weights, used, loadings, hypotheses.targets, instructions);
  Vector values(x.rows());
  Matrix moments(used.size(), 1);
  Vector found;
  for (size_t first = 0; first < sums.size(); first += hypotheses.block) {
    const auto ratio = [&](size_t j) {
      fill_support(*this, loadings.col(first + j), values.data());
      for (size_t i = 0; i < used.size(); ++i)
        moments(i, 0) = values[used[i]] - hypotheses.targets[first + j];
      return likelihood_ratio(moments, kept);
    };
    const Departures* own = sums.data() + first;
    found.push_back(largest_statistic(hypotheses.method, hypotheses.side, size,
                                      {own, own + hypotheses.block}, ratio));
  }
  return found;
}

}  // namespace semicausal::set
