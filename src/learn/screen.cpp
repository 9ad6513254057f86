#include "learn/screen.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace semicausal::learn {
namespace {

constexpr size_t kWidestProduct = 36;

// The best variance for coefficients whose columns are taken to be orthogonal,
// and its gain.
std::pair<double, double> appraise(const Vector& slopes,
                                   const Vector& variances) {
  double signal = 0.0;
  double size = 1e-300;
  for (size_t c = 0; c < slopes.size(); ++c) {
    signal += slopes[c] * slopes[c] - variances[c];
    size += variances[c] * variances[c];
  }
  std::pair<double, double> best{0.0, 0.0};
  if (!(signal > 0.0)) return best;
  for (const double factor : {1.0, 4.0, 16.0}) {
    const double variance = factor * signal / size;
    double gain = 0.0;
    double ratios = 1.0;
    for (size_t c = 0; c < slopes.size(); ++c) {
      const double ratio = 1.0 + variance * variances[c];
      gain += slopes[c] * slopes[c] * variance / ratio / 2;
      ratios *= ratio;
      // The logarithm is taken only before the product could overflow.
      if (ratios > 1e200) gain -= std::log(std::exchange(ratios, 1.0)) / 2;
    }
    gain -= std::log(ratios) / 2;
    if (gain <= best.second) break;
    best = {variance, gain};
  }
  return best;
}

}  // namespace

std::vector<Jump> best_jumps(const Features& features, const Tallies& tallies) {
  std::vector<Jump> jumps;
  for (size_t f = 0; f < features.columns.size(); ++f) {
    const size_t points = features.columns[f].size - 1;
    if (features.columns[f].categorical || points < 3) continue;
    // The sums of the slopes and of their variances below each point.
    Matrix below(2, points + 1);
    for (size_t b = 0; b < points; ++b) {
      below(0, b + 1) = below(0, b) + tallies.of(f)(0, b);
      below(1, b + 1) = below(1, b) + tallies.of(f)(tallies.half(), b);
    }
    const double* all = below.col(points);
    size_t best = 0;
    double strength = 0.0;
    for (size_t cut = 1; cut < points; ++cut) {
      const double share = below(1, cut) / all[1];
      if (!(share > 0.01 && share < 0.99)) continue;
      const double slope = below(0, cut) - share * all[0];
      const double own = slope * slope / (all[1] * share * (1.0 - share));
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

void screen_products(const Basis& basis, const Tallies& tallies, Range parents,
                     const Rows& partners, Instructions instructions,
                     const Visit& visit) {
  Rows firsts = {0};
  for (const Term& parent : tallies.parents)
    firsts.push_back(firsts.back() + basis.width(parent));
  const size_t top = firsts[parents.first];
  const size_t height = firsts[parents.last] - top;
  const size_t half = tallies.half();
  const DenseLoops loops = dense_loops(instructions);
  Vector squares;
  Vector sums;
  Vector slopes;
  Vector variances;
  Term term;
  for (const size_t partner : partners) {
    const Block& block = basis.blocks[partner];
    const MatrixView tally = tallies.of(block.feature);
    const size_t cols = block.table.cols();
    const size_t points = block.table.rows();
    squares.assign(block.table.col(0), block.table.col(cols));
    for (double& value : squares) value *= value;
    sums.assign(2 * half * cols, 0.0);
    loops.add_product({tally.col(0) + top, block.table.col(0), &sums[top],
                       height, tally.cols(), cols, 2 * half, 1, points});
    loops.add_product({tally.col(0) + half + top, squares.data(),
                       &sums[half + top], height, tally.cols(), cols, 2 * half,
                       1, points});
    for (size_t p = parents.first; p < parents.last; ++p) {
      const Term& parent = tallies.parents[p];
      if (basis.uses(parent, block.feature) ||
          (firsts[p + 1] - firsts[p]) * cols > kWidestProduct)
        continue;
      slopes.clear();
      variances.clear();
      for (size_t c = 0; c < cols; ++c) {
        for (size_t r = firsts[p]; r < firsts[p + 1]; ++r) {
          slopes.push_back(sums[2 * half * c + r]);
          variances.push_back(sums[2 * half * c + half + r]);
        }
      }
      term = parent;
      term.insert(std::upper_bound(term.begin(), term.end(), partner), partner);
      const auto [variance, gain] = appraise(slopes, variances);
      visit(term, variance, gain);
    }
  }
}

}  // namespace semicausal::learn
