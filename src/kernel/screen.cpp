#include "kernel/screen.h"

#include <algorithm>
#include <cmath>

namespace semicausal::kernel {
namespace {

struct Cell {
  double sum = 0.0;
  double squares = 0.0;
  double fourths = 0.0;
  double variance = 0.0;
};

// A cell's squared sum over its sum of squares has the mean 1, and given the
// sizes of the residuals a known variance. The total is taken to be a scaled
// chi-square, and made normal by the cube root of Wilson and Hilferty.
double agreement(const std::vector<Cell>& cells) {
  double excess = 0.0;
  double freedom = 0.0;
  for (const Cell& cell : cells) {
    if (!(cell.fourths > 0.0)) continue;
    excess += (cell.sum * cell.sum - cell.squares) /
              std::max(cell.squares, cell.variance);
    freedom += 1.0 - cell.fourths / (cell.squares * cell.squares);
  }
  if (freedom < 0.5) return 0.0;
  const double variance = 2.0 / (9.0 * freedom);
  return (std::cbrt(1.0 + excess / freedom) - 1.0 + variance) /
         std::sqrt(variance);
}

// `stride` is 0 to leave the first covariate out.
double table_agreement(const Binned& first, size_t stride, const Binned& second,
                       const Vector& residuals, const Vector& variances) {
  std::vector<Cell> cells((first.size - 1) * stride + second.size);
  for (size_t i = 0; i < residuals.size(); ++i) {
    Cell& cell = cells[first.bins[i] * stride + second.bins[i]];
    const double square = residuals[i] * residuals[i];
    cell.sum += residuals[i];
    cell.squares += square;
    cell.fourths += square * square;
    cell.variance += variances[i];
  }
  return agreement(cells);
}

}  // namespace

Matrix cell_agreement(const std::vector<Binned>& covariates, const Rows& paired,
                      const Vector& residuals, const Vector& variances,
                      Runtime& runtime) {
  Matrix out(covariates.size(), covariates.size());
  runtime.parallel_for(covariates.size(), [&](size_t s, size_t) {
    out(s, s) =
        table_agreement(covariates[s], 0, covariates[s], residuals, variances);
  });
  runtime.parallel_for(paired.size() * paired.size(), [&](size_t k, size_t) {
    const size_t a = paired[k % paired.size()];
    const size_t b = paired[k / paired.size()];
    // Cells that mostly hold one row say nothing.
    if (a >= b || covariates[a].size * covariates[b].size > residuals.size())
      return;
    out(a, b) = table_agreement(covariates[a], covariates[b].size,
                                covariates[b], residuals, variances);
  });
  return out;
}

}  // namespace semicausal::kernel
