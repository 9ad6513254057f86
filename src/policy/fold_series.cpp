#include "policy/fold_series.h"

#include "core/algebra.h"
#include "core/chunk.h"

namespace semicausal::policy {

FoldSeries::FoldSeries(size_t degree, double low, double high, const int* fold,
                       size_t folds)
    : terms_(degree + 1),
      centre_((low + high) / 2),
      scale_(2 / (high - low)),
      fold_(fold),
      folds_(folds) {
  for (size_t k = 1; k < terms_; ++k) ratios_[k] = (k - 1.0) / k;
}

Matrix FoldSeries::totals(const double* points, MatrixView responses,
                          const double* weights, Runtime& runtime) const {
  constexpr size_t kRun = 1024;
  const size_t cols = responses.cols();
  const auto add = [&](Range part, Matrix& sums) {
    // The rows of one fold are gathered, so that their sums are dot products.
    std::vector<Rows> members(folds_);
    Matrix terms(kRun, terms_);
    Vector values(kRun);
    for (size_t first = part.first; first < part.last; first += kRun) {
      for (size_t i = first; i < std::min(part.last, first + kRun); ++i) {
        if (weights == nullptr || weights[i] != 0.0)
          members[fold(i)].push_back(i);
      }
      for (size_t f = 0; f < folds_; ++f) {
        Rows& rows = members[f];
        for (size_t r = 0; r < rows.size(); ++r) {
          const double weight = weights == nullptr ? 1.0 : weights[rows[r]];
          for_terms(points[rows[r]], [&](size_t k, Value term) {
            terms(r, k) = weight * term.level;
          });
        }
        for (size_t j = 0; j < cols; ++j) {
          for (size_t r = 0; r < rows.size(); ++r)
            values[r] = responses(rows[r], j);
          for (size_t k = 0; k < terms_; ++k)
            sums(k, f * cols + j) +=
                dot(terms.col(k), values.data(), rows.size());
        }
        rows.clear();
      }
    }
  };
  return sum_over_parts(responses.rows(), Matrix(terms_, cols * folds_),
                        runtime, add);
}

void FoldSeries::at(MatrixView points, MatrixView coefficients, bool derivative,
                    double* out, Runtime& runtime) const {
  const size_t cols = coefficients.cols() / folds_;
  const size_t n = points.rows();
  runtime.parallel_ranges(n, 8192, [&](size_t first, size_t last) {
    std::array<double, kMaxTerms> terms{};
    for (size_t i = first; i < last; ++i) {
      for_terms(points(i, 0), [&](size_t k, Value term) {
        terms[k] = derivative ? term.slope : term.level;
      });
      for (size_t j = 0; j < cols; ++j) {
        const double* weights = coefficients.col(fold(i) * cols + j);
        double value = 0.0;
        for (size_t k = 0; k < terms_; ++k) value += weights[k] * terms[k];
        out[j * n + i] = value;
      }
    }
  });
}

}  // namespace semicausal::policy
