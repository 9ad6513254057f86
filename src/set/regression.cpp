#include "set/regression.h"

#include <algorithm>

#include "core/algebra.h"

namespace semicausal::set {

Matrix IntervalRegression::support(const Vector& weights,
                                   const Matrix& directions) const {
  const size_t k = x.cols();
  NormalEquations equations(k);
  equations.add(x, 0, x.rows(), weights.data(), weights.data());
  const double size =
      equations.right()[0];  // the first column is the intercept
  Matrix inverse(k, k);
  for (size_t j = 0; j < k; ++j) {
    equations.right().assign(k, 0.0);
    equations.right()[j] = size;
    const Vector column = equations.solve();
    // The columns of x are whitened, so a huge entry means a lost rank.
    if (column.empty() || column[j] > 1e9) return {};
    std::copy(column.begin(), column.end(), inverse.col(j));
  }
  Matrix values(x.rows(), directions.cols());
  Vector solved(k);
  for (size_t p = 0; p < directions.cols(); ++p) {
    for (size_t j = 0; j < k; ++j)
      solved[j] = dot(inverse.col(j), directions.col(p), k);
    double* column = values.col(p);
    multiply(x, solved, column);
    for (size_t i = 0; i < x.rows(); ++i)
      column[i] = std::max(column[i] * low[i], column[i] * high[i]);
  }
  return values;
}

}  // namespace semicausal::set
