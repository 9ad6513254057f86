#pragma once

#include "core/runtime.h"
#include "kernel/loops.h"
#include "kernel/response.h"

namespace semicausal::kernel {

// Kernel sums pair by pair. The sources are kept in tiles of neighbours, and a
// target skips the tiles whose whole weight is below its rounding error.
class DirectSums {
 public:
  // `bandwidth` only guides the tiling: any other can be used afterwards.
  DirectSums(const Design& design, const Vector& bandwidth);

  void load(const Summands& summands);

  // Puts rows in an order that keeps neighbours together.
  void sort(Rows& rows) const;

  // The functions below return a column for each target. It is scaled so that
  // the nearest source weighs about 1: a remote row does not underflow, and
  // only ratios within a column have a meaning. A target with no neighbour
  // gets zeros. With a pilot nothing is scaled, and its prior is added.

  // The sum of each loaded column.
  Matrix sums(const Vector& bandwidth, const Rows& targets,
              Runtime& runtime) const;
  // The sums of the first draw, then their derivatives by each log bandwidth.
  Matrix sums_and_slopes(const Vector& bandwidth, const Rows& targets,
                         Runtime& runtime) const;
  // The two sums of one draw, scaled by the nearest source in that draw.
  Matrix sums_of_draw(size_t draw, const Vector& bandwidth, const Rows& targets,
                      Runtime& runtime) const;

 private:
  struct Job;
  class Block;

  Matrix run(const Job& job, const Rows& targets, Runtime& runtime) const;

  const Design& design_;
  Rows rank_;      // of each point in the order of neighbours
  Rows sources_;   // in that order
  Rows position_;  // of each point in sources_
  size_t tiles_;
  Buffer points_;   // [tile][covariate][row]
  Buffer values_;   // [tile][column][row]
  Vector offsets_;  // 0 for a source, log(0) for padding
  Matrix low_;      // covariates x tiles
  Matrix high_;
  size_t cols_ = 0;
};

}  // namespace semicausal::kernel
