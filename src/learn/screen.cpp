#include "learn/screen.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace semicausal::learn {
namespace {

constexpr size_t kWidestProduct = 36;

// Groups of the partners whose columns stay in the cache.
std::vector<std::vector<Term>> batches_of(const Basis& basis,
                                          const Rows& partners) {
  constexpr size_t kColumns = 24;
  std::vector<std::vector<Term>> batches;
  for (const size_t block : partners) {
    if (batches.empty() || basis.width(batches.back()) >= kColumns)
      batches.emplace_back();
    batches.back().push_back({block});
  }
  return batches;
}

void square(double* column) {
  for (size_t i = 0; i < kChunk; ++i) column[i] *= column[i];
}

void weigh(const double* __restrict column, const double* __restrict slopes,
           const double* __restrict variances, double* __restrict pulls,
           double* __restrict spreads) {
  for (size_t i = 0; i < kChunk; ++i) {
    pulls[i] = column[i] * slopes[i];
    spreads[i] = column[i] * column[i] * variances[i];
  }
}

// A row for each parent's column. Each partner's column has one column for the
// scores of its products, and one, after all those, for their variances.
Matrix product_scores(const Basis& basis, const std::vector<Term>& parents,
                      const Rows& partners, const Residuals& residuals,
                      Runtime& runtime) {
  const auto batches = batches_of(basis, partners);
  const size_t height = basis.width(parents);
  size_t width = 0;
  for (const auto& batch : batches) width += basis.width(batch);
  const Vector ones(kChunk, 1.0);
  const auto add = [&](Range part, Matrix& sums) {
    TermColumns left(basis, parents);
    std::vector<TermColumns> rights;
    rights.reserve(batches.size());
    for (const auto& batch : batches) rights.emplace_back(basis, batch);
    Chunk pulls(height);
    Chunk spreads(height);
    for (size_t i = part.first; i < part.last; i += kChunk) {
      const size_t count = std::min(kChunk, part.last - i);
      const size_t* rows = &residuals.rows[i];
      std::array<double, kChunk> slopes{};
      std::array<double, kChunk> variances{};
      std::copy_n(&residuals.slopes[i], count, slopes.data());
      std::copy_n(&residuals.variances[i], count, variances.data());
      const Chunk& own = left.at(rows, count, ones.data());
      for (size_t c = 0; c < height; ++c) {
        weigh(own.col(c), slopes.data(), variances.data(), pulls.col(c),
              spreads.col(c));
      }
      size_t first = 0;
      for (TermColumns& right : rights) {
        Chunk& other = right.at(rows, count, ones.data());
        const auto cross = [&](const Chunk& weighted, size_t column) {
          add_cross({weighted.col(0), height, other.col(0), other.cols(), false,
                     sums.col(column), height},
                    runtime.instructions());
        };
        cross(pulls, first);
        for (size_t c = 0; c < other.cols(); ++c) square(other.col(c));
        cross(spreads, width + first);
        first += other.cols();
      }
    }
  };
  return sum_over_parts(residuals.rows.size(), Matrix(height, 2 * width),
                        runtime, add);
}

// The best variance for coefficients whose columns are taken to be orthogonal.
Candidate appraise(Term term, const Vector& scores, const Vector& variances) {
  double signal = 0.0;
  double size = 1e-300;
  for (size_t c = 0; c < scores.size(); ++c) {
    signal += scores[c] * scores[c] - variances[c];
    size += variances[c] * variances[c];
  }
  Candidate best{{std::move(term), scores.size(), kSelected, 0.0, 0.0}, 0.0};
  if (!(signal > 0.0)) return best;
  for (const double factor : {1.0, 4.0, 16.0}) {
    const double variance = factor * signal / size;
    double gain = 0.0;
    for (size_t c = 0; c < scores.size(); ++c) {
      const double ratio = 1.0 + variance * variances[c];
      gain += (scores[c] * scores[c] * variance / ratio - std::log(ratio)) / 2;
    }
    if (gain <= best.gain) break;
    best.gain = gain;
    best.prior.variance = variance;
  }
  return best;
}

}  // namespace

std::vector<Candidate> screen_products(const Basis& basis,
                                       const std::vector<Term>& parents,
                                       const Rows& partners,
                                       const Residuals& residuals,
                                       Runtime& runtime) {
  std::vector<Candidate> candidates;
  if (parents.empty() || partners.empty()) return candidates;
  const Matrix sums =
      product_scores(basis, parents, partners, residuals, runtime);
  Vector scores;
  Vector variances;
  size_t column = 0;
  for (const size_t partner : partners) {
    const Block& block = basis.blocks[partner];
    size_t row = 0;
    for (const Term& parent : parents) {
      const Range own{row, row + basis.width(parent)};
      row = own.last;
      if (basis.uses(parent, block.feature) ||
          own.size() * block.table.cols() > kWidestProduct)
        continue;
      scores.clear();
      variances.clear();
      for (size_t c = column; c < column + block.table.cols(); ++c) {
        for (size_t r = own.first; r < own.last; ++r) {
          scores.push_back(sums(r, c));
          variances.push_back(sums(r, sums.cols() / 2 + c));
        }
      }
      Term term = parent;
      term.insert(std::upper_bound(term.begin(), term.end(), partner), partner);
      candidates.push_back(appraise(std::move(term), scores, variances));
    }
    column += block.table.cols();
  }
  return candidates;
}

}  // namespace semicausal::learn
