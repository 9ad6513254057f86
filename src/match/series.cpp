#include "match/series.h"

#include <algorithm>

#include "core/algebra.h"
#include "core/order.h"

namespace semicausal::match {

Series::Series(const Vector& scores, size_t degree, size_t knots)
    : degree_(degree),
      knots_(quantile_cuts(scores, {0, scores.size()}, knots + 1)) {
  const auto [low, high] = std::minmax_element(scores.begin(), scores.end());
  centre_ = (*low + *high) / 2;
  // The scores of a draw can spread more than these, by about 1 / sqrt(n).
  scale_ = 2 / (*high - *low + 1.0 / scores.size());
}

std::array<Vector, 2> Series::fit(const Sample& sample,
                                  const Vector& scores) const {
  const size_t n = sample.size();
  Matrix basis(n, terms(), 1.0);
  for (size_t d = 1; d <= degree_; ++d) {
    std::transform(
        scores.begin(), scores.end(), basis.col(d - 1), basis.col(d),
        [centre = centre_, scale = scale_](double score, double lower) {
          return lower * (score - centre) * scale;
        });
  }
  for (size_t k = 0; k < knots_.size(); ++k) {
    double* column = basis.col(1 + degree_ + k);
    for (size_t d = 0; d < degree_; ++d) {
      for (size_t i = 0; i < n; ++i)
        column[i] *= std::max(0.0, scores[i] - knots_[k]) * scale_;
    }
  }
  std::array<Vector, 2> means;
  for (size_t w = 0; w < 2; ++w) {
    const Range rows = sample.matchable(w);
    NormalEquations equations(terms());
    equations.add(basis, rows.first, rows.size(), nullptr,
                  sample.y.data() + rows.first);
    // Settles the terms that too few distinct scores leave undetermined.
    for (size_t j = 1; j < terms(); ++j) {
      equations.gram()(j, j) += 1e-11 * (equations.gram()(j, j) + rows.size());
    }
    const Vector coefficients = equations.solve();
    means[w].assign(n, kNaN);
    if (!coefficients.empty()) multiply(basis, coefficients, means[w].data());
  }
  return means;
}

}  // namespace semicausal::match
