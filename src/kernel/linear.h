#pragma once

#include "core/runtime.h"
#include "kernel/cells.h"
#include "kernel/grid.h"
#include "kernel/response.h"

namespace semicausal::kernel {

// Gaussian kernel sums in linear time. Sources spread their values on a grid
// for their cell, the factors' kernel mixes the cells, and targets read their
// sums off the result.
class LinearSums {
 public:
  // `bandwidth` only guides the order of the rows.
  LinearSums(const Design& design, const Vector& bandwidth);

  const Cells& cells() const { return cells_; }
  // The design's targets, in the order of all results.
  const Rows& targets() const { return targets_.rows; }

  void load(const Summands& summands);

  // A column for each target: the sums, and with `slopes` their derivatives
  // by the log of each continuous bandwidth. It lasts until the next call.
  const Matrix& sums(const Grid& grid, const Vector& bandwidth, bool slopes,
                     Runtime& runtime);

  // Whether the last sums give a target's mean to 1e-8 of the spread of y.
  // `col` is the column of the draw's total weight.
  bool reliable(size_t target, size_t col) const;

  // With `weights` (columns like the sums'), adds to `gradient` the derivative
  // of the weighted total of the last sums by each log lambda.
  void add_factor_slopes(const Grid& grid, const Vector& bandwidth,
                         const Matrix& weights, Vector& gradient,
                         Runtime& runtime);

  // Frees the work space of the last sums, if it is large.
  void release_grids();

 private:
  // Rows sorted by cell, and within a cell so that their windows overlap.
  struct Side {
    Rows rows;
    Rows starts;    // of each cell in `rows`, and the end
    Matrix points;  // continuous covariates x rows
  };

  Side arrange(const Rows& rows, const Vector& bandwidth) const;
  size_t width(const Grid& grid) const;
  void spread(const Grid& grid, bool from_targets, const Matrix& values,
              double* moments, Runtime& runtime) const;
  void bound_errors(const Grid& grid, const Vector& bandwidth,
                    Runtime& runtime);

  const Design& design_;
  Cells cells_;
  Side sources_;
  Side targets_;
  std::vector<bool> left_out_;  // of its own sum, for each point
  Matrix values_;               // columns x sources
  Matrix own_;                  // columns x targets: what each leaves out
  Vector heaviest_;             // the largest magnitude in each column
  Buffer moments_;              // [cell][column][node]
  Buffer mixed_;
  Matrix sums_;
  Vector errors_;  // bound on each target's sum of values within [-1, 1]
};

}  // namespace semicausal::kernel
