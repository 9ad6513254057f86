#include "kernel/screen.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace semicausal::kernel {
namespace {

// Equal steps over the range of some values. Only the few buckets that hold a
// quantile need sorting.
class Buckets {
 public:
  static constexpr size_t kCount = 1024;

  Buckets(const double* x, size_t n) : low_(x[0]), high_(x[0]) {
    for (size_t i = 0; i < n; ++i) {
      low_ = std::min(low_, x[i]);
      high_ = std::max(high_, x[i]);
    }
    scale_ = kCount / (high_ - low_);
  }

  double high() const { return high_; }
  size_t of(double x) const {
    constexpr double kLast = kCount - 1;
    // In this order, the NaN of a range that overflows gives the last bucket.
    return static_cast<int>(std::min(kLast, (x - low_) * scale_));
  }

 private:
  double low_;
  double high_;
  double scale_ = 0.0;
};

// The values that would have these ranks if they were sorted.
Vector order_statistics(const double* x, size_t n, const Buckets& buckets,
                        const Rows& ranks) {
  Rows starts(Buckets::kCount + 1);
  for (size_t i = 0; i < n; ++i) ++starts[buckets.of(x[i]) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const auto bucket_at = [&](size_t rank) {
    return std::upper_bound(starts.begin(), starts.end(), rank) -
           starts.begin() - 1;
  };
  Rows home(Buckets::kCount, kNone);
  for (size_t k = 0; k < ranks.size(); ++k) home[bucket_at(ranks[k])] = k;
  std::vector<Vector> members(ranks.size());
  for (size_t i = 0; i < n; ++i) {
    const size_t k = home[buckets.of(x[i])];
    if (k != kNone) members[k].push_back(x[i]);
  }
  for (Vector& values : members) {
    if (!std::is_sorted(values.begin(), values.end()))
      std::sort(values.begin(), values.end());
  }
  Vector found;
  for (const size_t rank : ranks) {
    const size_t bucket = bucket_at(rank);
    found.push_back(members[home[bucket]][rank - starts[bucket]]);
  }
  return found;
}

void sort_distinct(Vector& values) {
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

using Two = double __attribute__((vector_size(2 * sizeof(double))));

struct Cell {
  void add(const Cell& other) {
    sum_and_squares += other.sum_and_squares;
    fourths_and_variance += other.fourths_and_variance;
  }

  Two sum_and_squares = {};
  Two fourths_and_variance = {};
};
using Table = std::vector<Cell>;

// A cell's squared sum over its sum of squares has the mean 1, and given the
// sizes of the residuals a known variance. The total is taken to be a scaled
// chi-square, and made normal by the cube root of Wilson and Hilferty.
double agreement(const Table& cells) {
  double excess = 0.0;
  double freedom = 0.0;
  for (const Cell& cell : cells) {
    const double sum = cell.sum_and_squares[0];
    const double squares = cell.sum_and_squares[1];
    const double fourths = cell.fourths_and_variance[0];
    const double variance = cell.fourths_and_variance[1];
    if (!(fourths > 0.0)) continue;
    excess += (sum * sum - squares) / std::max(squares, variance);
    freedom += 1.0 - fourths / (squares * squares);
  }
  if (freedom < 0.5) return 0.0;
  const double variance = 2.0 / (9.0 * freedom);
  return (std::cbrt(1.0 + excess / freedom) - 1.0 + variance) /
         std::sqrt(variance);
}

struct Residuals {
  Cell cell(size_t i) const {
    const double square = values[i] * values[i];
    return {Two{values[i], square}, Two{square * square, variances[i]}};
  }

  const double* values;
  const double* variances;
  size_t n;
};

// Cells that mostly hold one row say nothing.
bool has_rows(const Binned& a, const Binned& b, size_t resolution, size_t n) {
  return a.size(resolution) * b.size(resolution) <= n;
}

// `pieces` is laid out as [a][b].
double table_agreement(const Table& pieces, const Binned& a, const Binned& b,
                       size_t resolution) {
  Table cells(a.size(resolution) * b.size(resolution));
  const Cell* piece = pieces.data();
  for (const size_t first : a.bins[resolution]) {
    Cell* row = cells.data() + first * b.size(resolution);
    for (const size_t second : b.bins[resolution]) row[second].add(*piece++);
  }
  return agreement(cells);
}

double single_agreement(const Binned& covariate, const Residuals& residuals) {
  Table pieces(covariate.size());
  for (size_t i = 0; i < residuals.n; ++i)
    pieces[covariate.pieces[i]].add(residuals.cell(i));
  const Binned whole{nullptr, {Rows(1), Rows(1)}};
  return std::max(table_agreement(pieces, whole, covariate, 0),
                  table_agreement(pieces, whole, covariate, 1));
}

// One pass over the rows fills this many tables, whose additions overlap.
constexpr size_t kTables = 4;

struct Pass {
  size_t first;
  std::array<size_t, kTables> others;
  size_t count;
};

void add_pairs(const std::vector<Binned>& covariates, const Pass& pass,
               const Residuals& residuals, Matrix& out) {
  const Binned& first = covariates[pass.first];
  std::array<Table, kTables> tables;
  std::array<const int*, kTables> pieces{};
  std::array<size_t, kTables> strides{};
  for (size_t k = 0; k < kTables; ++k) {
    const Binned& other = covariates[pass.others[k % pass.count]];
    tables[k].resize(first.size() * other.size());
    pieces[k] = other.pieces;
    strides[k] = other.size();
  }
  for (size_t i = 0; i < residuals.n; ++i) {
    const Cell cell = residuals.cell(i);
    const size_t piece = first.pieces[i];
#pragma GCC unroll 4
    for (size_t k = 0; k < kTables; ++k)
      tables[k][piece * strides[k] + pieces[k][i]].add(cell);
  }
  for (size_t k = 0; k < pass.count; ++k) {
    const Binned& other = covariates[pass.others[k]];
    const auto at = [&](size_t resolution) {
      return has_rows(first, other, resolution, residuals.n)
                 ? table_agreement(tables[k], first, other, resolution)
                 : 0.0;
    };
    out(pass.first, pass.others[k]) = std::max(at(0), at(1));
  }
}

}  // namespace

PieceBins cut_at_quantiles(const double* x, size_t n,
                           const std::array<size_t, kResolutions>& sizes,
                           int* pieces) {
  const Buckets buckets(x, n);
  double below_top = -kInfinity;
  for (size_t i = 0; i < n; ++i)
    below_top = std::max(below_top, x[i] < buckets.high() ? x[i] : -kInfinity);
  Rows ranks;
  for (const size_t size : sizes) {
    for (size_t k = 1; k < size; ++k)
      ranks.push_back(ceil_divide(n * k, size) - 1);
  }
  if (below_top == -kInfinity) {
    std::fill_n(pieces, n, 0);
    return {Rows(1), Rows(1)};
  }
  Vector cuts = order_statistics(x, n, buckets, ranks);
  for (double& cut : cuts) cut = std::min(cut, below_top);
  const double* coarse_end = cuts.data() + sizes[0] - 1;
  std::array<Vector, kResolutions> own = {
      Vector(std::as_const(cuts).data(), coarse_end),
      Vector(coarse_end, coarse_end + sizes[1] - 1)};
  sort_distinct(cuts);
  PieceBins bins = {Rows(1), Rows(1)};
  for (size_t r = 0; r < kResolutions; ++r) {
    sort_distinct(own[r]);
    for (const double cut : cuts) {
      bins[r].push_back(std::upper_bound(own[r].begin(), own[r].end(), cut) -
                        own[r].begin());
    }
  }
  std::vector<int> cuts_before(Buckets::kCount + 1);
  for (const double cut : cuts) ++cuts_before[buckets.of(cut) + 1];
  std::partial_sum(cuts_before.begin(), cuts_before.end(), cuts_before.begin());
  cuts.push_back(kInfinity);
  for (size_t i = 0; i < n; ++i) {
    int piece = cuts_before[buckets.of(x[i])];
    while (cuts[piece] < x[i]) ++piece;
    pieces[i] = piece;
  }
  return bins;
}

PieceBins category_bins(const int* codes, size_t n) {
  Rows bins(static_cast<size_t>(*std::max_element(codes, codes + n)) + 1);
  std::iota(bins.begin(), bins.end(), 0);
  return {bins, bins};
}

Matrix cell_agreement(const std::vector<Binned>& covariates, const Rows& paired,
                      const double* residuals, const double* variances,
                      size_t n, Runtime& runtime) {
  const Residuals rows{residuals, variances, n};
  std::vector<Pass> passes;
  for (size_t a = 0; a < paired.size(); ++a) {
    for (size_t b = a + 1; b < paired.size(); ++b) {
      const Binned& first = covariates[paired[a]];
      const Binned& second = covariates[paired[b]];
      if (!has_rows(first, second, 0, n) && !has_rows(first, second, 1, n))
        continue;
      if (passes.empty() || passes.back().first != paired[a] ||
          passes.back().count == kTables) {
        passes.push_back({paired[a], {}, 0});
      }
      passes.back().others[passes.back().count++] = paired[b];
    }
  }
  Matrix out(covariates.size(), covariates.size());
  runtime.parallel_for(passes.size() + out.rows(), [&](size_t k, size_t) {
    if (k < passes.size()) return add_pairs(covariates, passes[k], rows, out);
    const size_t s = k - passes.size();
    out(s, s) = single_agreement(covariates[s], rows);
  });
  return out;
}

}  // namespace semicausal::kernel
