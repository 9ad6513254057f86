#include "policy/fold_series.h"

#include <array>
#include <utility>

namespace semicausal::policy {
namespace {

constexpr size_t kRun = 2048;

}  // namespace

FoldSeries::FoldSeries(size_t degree, double low, double high, Rows fold,
                       size_t folds)
    : terms_(degree + 1),
      centre_((low + high) / 2),
      scale_(2 / (high - low)),
      fold_(std::move(fold)),
      folds_(folds) {}

// A column for each row, by Bonnet's recursion.
Matrix FoldSeries::terms_at(const Vector& points, Range rows,
                            bool derivative) const {
  std::array<double, kMaxTerms> ratios{};
  for (size_t k = 1; k < terms_; ++k) ratios[k] = (k - 1.0) / k;
  Matrix terms(terms_, rows.size());
  for (size_t i = 0; i < rows.size(); ++i) {
    const double u = (points[rows.first + i] - centre_) * scale_;
    double* out = terms.col(i);
    double lower = 0.0;
    double value = 1.0;
    double slope = 0.0;
    out[0] = derivative ? 0.0 : 1.0;
    for (size_t k = 1; k < terms_; ++k) {
      slope = static_cast<int>(k) * value + u * slope;
      lower = std::exchange(value, u * value + ratios[k] * (u * value - lower));
      out[k] = derivative ? slope * scale_ : value;
    }
  }
  return terms;
}

Matrix FoldSeries::totals(const Vector& points, const Matrix& responses,
                          Runtime& runtime) const {
  const size_t cols = responses.cols();
  std::vector<Matrix> parts(ceil_divide(points.size(), kRun));
  runtime.parallel_ranges(points.size(), kRun, [&](size_t first, size_t last) {
    const Matrix terms = terms_at(points, {first, last}, false);
    Matrix part(terms_, cols * folds_);
    for (size_t j = 0; j < cols; ++j) {
      for (size_t i = first; i < last; ++i) {
        const double response = responses(i, j);
        const double* own = terms.col(i - first);
        double* total = part.col(fold_[i] * cols + j);
        for (size_t k = 0; k < terms_; ++k) total[k] += response * own[k];
      }
    }
    parts[first / kRun] = std::move(part);
  });
  Matrix sums(terms_, cols * folds_);
  for (const Matrix& part : parts) {
    for (size_t k = 0; k < sums.rows() * sums.cols(); ++k)
      sums.col(0)[k] += part.col(0)[k];
  }
  return sums;
}

Matrix FoldSeries::at(const Vector& points, const Matrix& coefficients,
                      bool derivative, Runtime& runtime) const {
  const size_t cols = coefficients.cols() / folds_;
  Matrix values(points.size(), cols);
  runtime.parallel_ranges(points.size(), kRun, [&](size_t first, size_t last) {
    const Matrix terms = terms_at(points, {first, last}, derivative);
    for (size_t j = 0; j < cols; ++j) {
      for (size_t i = first; i < last; ++i) {
        const double* own = terms.col(i - first);
        const double* weights = coefficients.col(fold_[i] * cols + j);
        double value = 0.0;
        for (size_t k = 0; k < terms_; ++k) value += weights[k] * own[k];
        values(i, j) = value;
      }
    }
  });
  return values;
}

}  // namespace semicausal::policy
