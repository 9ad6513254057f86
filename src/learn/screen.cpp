#include "learn/screen.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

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

void square(double* __restrict column) {
#pragma GCC unroll 4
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

size_t count_arms(const Features& features) {
  return features.has_arm ? features.columns.back().size : 1;
}

Matrix tally_by_bin(const Features& features, size_t f, size_t arms,
                    const Residuals& residuals) {
  const Feature& feature = features.columns[f];
  const Byte* arm = arms > 1 ? features.columns.back().bins : nullptr;
  Matrix tally(2 * (feature.size + 1), arms);
  for (size_t k = 0; k < residuals.rows.size(); ++k) {
    const size_t i = residuals.rows[k];
    double* at =
        &tally(2 * size_t{feature.bins[i]}, arm != nullptr ? arm[i] : 0);
    double slope = residuals.slopes[k];
    double variance = residuals.variances[k];
    if (feature.fractions != nullptr) {
      const double share = feature.fractions[i] / kFractions;
      at[2] += share * slope;
      at[3] += share * variance;
      slope -= share * slope;
      variance -= share * variance;
    }
    at[0] += slope;
    at[1] += variance;
  }
  return tally;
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
        Chunk& other = right.factors_at(rows, count);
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

// The same for the intercept and the arm as parents. These depend on a row's
// arm alone, so the residuals can first be summed by arm and bin.
Matrix main_scores(const Basis& basis, const std::vector<Term>& parents,
                   const Rows& partners, const Tallies& tallies) {
  const size_t arms = count_arms(basis.features);
  Matrix loadings(basis.width(parents), arms, 1.0);
  for (size_t r = 1; r < loadings.rows(); ++r) {
    for (size_t a = 0; a < arms; ++a)
      loadings(r, a) = basis.blocks[parents.back().front()].table(a, r - 1);
  }
  size_t width = 0;
  for (const size_t block : partners) width += basis.blocks[block].table.cols();
  Matrix sums(loadings.rows(), 2 * width);
  size_t column = 0;
  for (const size_t partner : partners) {
    const Block& block = basis.blocks[partner];
    for (size_t c = 0; c < block.table.cols(); ++c, ++column) {
      for (size_t a = 0; a < arms; ++a) {
        const double* tally = tallies[block.feature].col(a);
        double score = 0.0;
        double variance = 0.0;
        for (size_t b = 0; b < block.table.rows(); ++b) {
          const double value = block.table(b, c);
          score += value * tally[2 * b];
          variance += value * value * tally[2 * b + 1];
        }
        for (size_t r = 0; r < loadings.rows(); ++r) {
          sums(r, column) += loadings(r, a) * score;
          sums(r, width + column) += loadings(r, a) * loadings(r, a) * variance;
        }
      }
    }
  }
  return sums;
}

// The best variance for coefficients whose columns are taken to be orthogonal,
// and its gain.
std::pair<double, double> appraise(const Vector& scores,
                                   const Vector& variances) {
  double signal = 0.0;
  double size = 1e-300;
  for (size_t c = 0; c < scores.size(); ++c) {
    signal += scores[c] * scores[c] - variances[c];
    size += variances[c] * variances[c];
  }
  std::pair<double, double> best{0.0, 0.0};
  if (!(signal > 0.0)) return best;
  for (const double factor : {1.0, 4.0, 16.0}) {
    const double variance = factor * signal / size;
    double gain = 0.0;
    for (size_t c = 0; c < scores.size(); ++c) {
      const double ratio = 1.0 + variance * variances[c];
      gain += (scores[c] * scores[c] * variance / ratio - std::log(ratio)) / 2;
    }
    if (gain <= best.second) break;
    best = {variance, gain};
  }
  return best;
}

void appraise_all(const Basis& basis, const std::vector<Term>& parents,
                  const Rows& partners, const Matrix& sums,
                  const Visit& visit) {
  Rows firsts = {0};
  for (const Term& parent : parents)
    firsts.push_back(firsts.back() + basis.width(parent));
  Vector scores;
  Vector variances;
  Term term;
  size_t column = 0;
  for (const size_t partner : partners) {
    const Block& block = basis.blocks[partner];
    for (size_t p = 0; p < parents.size(); ++p) {
      if (basis.uses(parents[p], block.feature) ||
          (firsts[p + 1] - firsts[p]) * block.table.cols() > kWidestProduct)
        continue;
      scores.clear();
      variances.clear();
      for (size_t c = column; c < column + block.table.cols(); ++c) {
        for (size_t r = firsts[p]; r < firsts[p + 1]; ++r) {
          scores.push_back(sums(r, c));
          variances.push_back(sums(r, sums.cols() / 2 + c));
        }
      }
      term = parents[p];
      term.insert(std::upper_bound(term.begin(), term.end(), partner), partner);
      const auto [variance, gain] = appraise(scores, variances);
      visit(term, variance, gain);
    }
    column += block.table.cols();
  }
}

}  // namespace

Tallies tally_residuals(const Features& features, const Residuals& residuals,
                        Runtime& runtime) {
  Tallies tallies(features.columns.size());
  runtime.parallel_for(tallies.size(), [&](size_t f, size_t) {
    tallies[f] = tally_by_bin(features, f, count_arms(features), residuals);
  });
  return tallies;
}

std::vector<Jump> best_jumps(const Features& features, const Tallies& tallies) {
  std::vector<Jump> jumps;
  for (size_t f = 0; f < tallies.size(); ++f) {
    const size_t points = features.columns[f].size - 1;
    if (features.columns[f].categorical || points < 3) continue;
    // The sums of the slopes and of their variances below each point.
    Matrix below(2, points + 1);
    for (size_t k = 0; k < 2 * points; ++k) {
      below.col(1)[k] = below.col(0)[k];
      for (size_t a = 0; a < tallies[f].cols(); ++a)
        below.col(1)[k] += tallies[f](k, a);
    }
    const double* all = below.col(points);
    size_t best = 0;
    double strength = 0.0;
    for (size_t cut = 1; cut < points; ++cut) {
      const double share = below(1, cut) / all[1];
      if (!(share > 0.01 && share < 0.99)) continue;
      const double score = below(0, cut) - share * all[0];
      const double own = score * score / (all[1] * share * (1.0 - share));
      if (own <= strength) continue;
      strength = own;
      best = cut;
    }
    if (best == 0) continue;
    Matrix table(points + 2, 1);
    for (size_t b = 0; b < points; ++b)
      table(b, 0) = 2.0 * (below(1, best) / all[1] - (b < best ? 1.0 : 0.0));
    jumps.push_back({{f, BlockKind::kJump, std::move(table)}, strength});
  }
  return jumps;
}

void screen_blocks(const Basis& basis, const Tallies& tallies,
                   const Visit& visit) {
  std::vector<Term> parents = {Term{}};
  Rows partners;
  for (size_t b = 0; b < basis.blocks.size(); ++b) {
    if (basis.features.is_arm(basis.blocks[b].feature)) {
      parents.push_back({b});
    } else {
      partners.push_back(b);
    }
  }
  appraise_all(basis, parents, partners,
               main_scores(basis, parents, partners, tallies), visit);
}

void screen_products(const Basis& basis, const std::vector<Term>& parents,
                     const Rows& partners, const Residuals& residuals,
                     Runtime& runtime, const Visit& visit) {
  if (parents.empty() || partners.empty()) return;
  appraise_all(basis, parents, partners,
               product_scores(basis, parents, partners, residuals, runtime),
               visit);
}

}  // namespace semicausal::learn
