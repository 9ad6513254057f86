#include "match/series.h"

#include <algorithm>
#include <utility>

#include "core/algebra.h"
#include "core/order.h"

namespace semicausal::match {
namespace {

void keep_level(const Vector& scores, Range own, Vector& means) {
  const auto [low, high] =
      std::minmax_element(scores.data() + own.first, scores.data() + own.last);
  const std::array<double, 2> ends = {means[low - scores.data()],
                                      means[high - scores.data()]};
  for (size_t i = 0; i < scores.size(); ++i) {
    if (scores[i] < *low) means[i] = ends[0];
    if (scores[i] > *high) means[i] = ends[1];
  }
}

}  // namespace

Series::Series(const Vector& scores, SeriesOptions options)
    : options_(std::move(options)),
      knots_(quantile_cuts(scores, {0, scores.size()}, options_.knots + 1)) {
  const auto [low, high] = std::minmax_element(scores.begin(), scores.end());
  centre_ = (*low + *high) / 2;
  // The scores of a draw can spread more than these, by about 1 / sqrt(n).
  scale_ = 2 / (*high - *low + 1.0 / scores.size());
}

// For the higher of the two degrees. With knots, they are equal.
Matrix Series::basis(const Vector& scores) const {
  const size_t n = scores.size();
  const size_t degree = std::max(options_.degrees[0], options_.degrees[1]);
  Matrix basis(n, 1 + degree + knots_.size(), 1.0);
  for (size_t d = 1; d <= degree; ++d) {
    std::transform(
        scores.begin(), scores.end(), basis.col(d - 1), basis.col(d),
        [centre = centre_, scale = scale_](double score, double lower) {
          return lower * (score - centre) * scale;
        });
  }
  for (size_t k = 0; k < knots_.size(); ++k) {
    double* column = basis.col(1 + degree + k);
    for (size_t d = 0; d < degree; ++d) {
      for (size_t i = 0; i < n; ++i)
        column[i] *= std::max(0.0, scores[i] - knots_[k]) * scale_;
    }
  }
  return basis;
}

std::array<Vector, 2> Series::fit(const Sample& sample,
                                  const Vector& scores) const {
  const size_t n = sample.size();
  const Matrix all = basis(scores);
  std::array<Vector, 2> means;
  for (size_t w = 0; w < 2; ++w) {
    const Range rows = sample.matchable(w);
    const MatrixView terms(n, 1 + options_.degrees[w] + knots_.size(),
                           all.col(0));
    Vector responses(sample.y.data() + rows.first, sample.y.data() + rows.last);
    const double* weights = options_.weights.empty()
                                ? nullptr
                                : options_.weights.data() + rows.first;
    for (size_t i = 0; weights != nullptr && i < rows.size(); ++i)
      responses[i] *= weights[i];
    NormalEquations equations(terms.cols());
    equations.add(terms, rows.first, rows.size(), weights, responses.data());
    // Settles the terms that too few distinct scores leave undetermined.
    for (size_t j = 1; j < terms.cols(); ++j) {
      equations.gram()(j, j) += 1e-11 * (equations.gram()(j, j) + rows.size());
    }
    const Vector coefficients = equations.solve();
    means[w].assign(n, kNaN);
    if (!coefficients.empty()) multiply(terms, coefficients, means[w].data());
    if (options_.level) keep_level(scores, rows, means[w]);
  }
  return means;
}

}  // namespace semicausal::match
