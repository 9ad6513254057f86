#include "policy/sums.h"

#include <algorithm>
#include <numeric>

#include "core/algebra.h"
#include "core/chunk.h"

namespace semicausal::policy {
namespace {

// The columns of SplitSums::products for a chunk of rows, and their sums. The
// sums are one matrix: the products, then the totals, then the gradients.
class Pass {
 public:
  explicit Pass(const SplitRows& rows)
      : rows_(rows),
        targets_(rows.scores.targets.size()),
        columns_(2 * targets_ + rows.further.size() + rows.arms[0].count() +
                 rows.arms[1].count() + 1),
        excess_(targets_),
        loadings_(targets_),
        covariates_(std::max(rows.arms[0].x.cols(), rows.arms[1].x.cols())) {}

  size_t width() const { return columns_.cols(); }
  size_t gradient_column(size_t arm) const {
    return width() + 1 + arm * targets_;
  }
  Matrix zero() const {
    return {std::max(width(), covariates_.cols()), gradient_column(2)};
  }
  const double* column(size_t j) const { return columns_.col(j); }

  void add(Range part, Instructions instructions, Matrix& sums) {
    // A short chunk must not keep the rows of the one before.
    if (part.size() < kChunk) {
      for (Chunk* chunk : {&columns_, &loadings_, &covariates_})
        std::fill_n(chunk->col(0), chunk->cols() * kChunk, 0.0);
    }
    rows_.scores.fill(
        part, {columns_.col(0), columns_.col(targets_), excess_.col(0)});
    for (size_t j = 0; j < 2 * targets_; ++j)
      sums(j, width()) += std::accumulate(column(j), column(j) + kChunk, 0.0);
    if (!rows_.needs_products) return;

    size_t next = 2 * targets_;
    for (const double* values : rows_.further)
      std::copy_n(values + part.first, part.size(), columns_.col(next++));
    for (size_t w = 0; w < 2; ++w) {
      add_gradients(w, part, instructions, sums);
      fill_equations(rows_.arms[w], part, next);
      next += rows_.arms[w].count();
    }
    std::fill_n(columns_.col(next), part.size(), 1.0);
    if (rows_.cluster.empty()) {
      add_cross({column(0), width(), column(0), width(), true, sums.col(0),
                 sums.rows()},
                instructions);
    }
  }

 private:
  void add_gradients(size_t arm, Range part, Instructions instructions,
                     Matrix& sums) {
    const MatrixView x = rows_.arms[arm].x;
    const double* s = rows_.scores.people.s + part.first;
    const double sign = arm == 1 ? 1.0 : -1.0;
    for (size_t t = 0; t < targets_; ++t) {
      for (size_t r = 0; r < part.size(); ++r) {
        loadings_.col(t)[r] =
            sign * column(targets_ + t)[r] -
            excess_.col(t)[r] * (arm == 1 ? s[r] : 1.0 - s[r]);
      }
    }
    for (size_t j = 0; j < x.cols(); ++j)
      std::copy_n(x.col(j) + part.first, part.size(), covariates_.col(j));
    add_cross({covariates_.col(0), x.cols(), loadings_.col(0), targets_, false,
               sums.col(gradient_column(arm)), sums.rows()},
              instructions);
  }

  void fill_equations(const ArmEquations& arm, Range part, size_t first) {
    const FoldSeries& series = rows_.scores.series;
    std::array<double, FoldSeries::kMaxTerms> terms{};
    for (size_t i = part.first; i < part.last && arm.count() > 0; ++i) {
      series.for_terms(
          rows_.scores.people.p[i],
          [&](size_t k, FoldSeries::Value term) { terms[k] = term.level; });
      for (size_t j = 0; j < arm.count(); ++j) {
        const double* centring =
            arm.centring.col(series.fold(i) * arm.count() + j);
        double centred = covariates_.col(j)[i - part.first];
        for (size_t k = 0; k < series.terms(); ++k)
          centred -= centring[k] * terms[k];
        columns_.col(first + j)[i - part.first] = centred * arm.residuals[i];
      }
    }
  }

  const SplitRows& rows_;
  size_t targets_;
  Chunk columns_;
  Chunk excess_;
  Chunk loadings_;
  Chunk covariates_;
};

Range chunk_at(size_t first, size_t last) {
  return {first, std::min(last, first + kChunk)};
}

// A cluster's rows can be anywhere, so one thread adds them all.
Matrix sum_clusters(const SplitRows& rows, Pass& pass, Runtime& runtime) {
  const size_t n = rows.cluster.size();
  const size_t count = rows.factors.size();
  Matrix sums = pass.zero();
  Matrix clusters(count, pass.width());
  for (size_t first = 0; first < n; first += kChunk) {
    const Range part = chunk_at(first, n);
    pass.add(part, runtime.instructions(), sums);
    for (size_t j = 0; j < pass.width(); ++j) {
      for (size_t i = first; i < part.last; ++i)
        clusters(rows.cluster[i], j) += pass.column(j)[i - first];
    }
    runtime.poll();
  }
  NormalEquations products(pass.width());
  products.add(clusters, 0, count, rows.factors.data(), clusters.col(0));
  for (size_t a = 0; a < pass.width(); ++a) {
    for (size_t b = 0; b <= a; ++b) sums(a, b) = products.gram()(a, b);
  }
  return sums;
}

}  // namespace

SplitSums SplitRows::sum(Runtime& runtime) const {
  Pass layout(*this);
  const auto add = [&](Range part, Matrix& sums) {
    Pass pass(*this);
    for (size_t first = part.first; first < part.last; first += kChunk)
      pass.add(chunk_at(first, part.last), runtime.instructions(), sums);
  };
  const Matrix sums =
      cluster.empty() || !needs_products
          ? sum_over_parts(scores.people.count, layout.zero(), runtime, add)
          : sum_clusters(*this, layout, runtime);

  const size_t width = layout.width();
  const size_t targets = scores.targets.size();
  SplitSums result{{sums.col(width), sums.col(width) + 2 * targets},
                   {},
                   Matrix(width, width)};
  for (size_t a = 0; a < width; ++a) {
    for (size_t b = 0; b <= a; ++b)
      result.products(a, b) = result.products(b, a) = sums(a, b);
  }
  for (size_t w = 0; w < 2; ++w) {
    result.gradients[w] = Matrix(arms[w].x.cols(), targets);
    for (size_t t = 0; t < targets; ++t) {
      std::copy_n(sums.col(layout.gradient_column(w) + t), arms[w].x.cols(),
                  result.gradients[w].col(t));
    }
  }
  return result;
}

}  // namespace semicausal::policy
