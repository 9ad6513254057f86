#pragma once

#include "core/runtime.h"
#include "kernel/loops.h"
#include "kernel/response.h"

namespace semicausal::kernel {

// Direct sums at the sources themselves. A pair's weight is the same both ways,
// so it is computed once and added to the sums of both rows.
class SymmetricSums {
 public:
  // Whether the kernel is the plain Gaussian, and most sources are targets.
  static bool serves(const Design& design);

  // `bandwidth` only guides the order of the rows.
  SymmetricSums(const Design& design, const Vector& bandwidth);

  // The summands must have one draw.
  void load(const Summands& summands);

  // Whether single precision has the range for the loaded summands.
  bool can_be_rough() const { return can_be_rough_; }

  // `for_slopes` says that add_slopes() will follow. `rough` sums have about
  // six digits, and take half the time.
  void sum(const Vector& bandwidth, bool for_slopes, bool rough,
           Runtime& runtime);

  // Whether the last sums at a row are exact but for rounding. They are not at
  // a row that is no source, or that is far from all the others.
  bool reliable(size_t row) const;
  std::array<double, 2> sums(size_t row) const;

  // `weights` has a column for each of the design's targets. Adds to `gradient`
  // the derivative of the weighted total of the last sums by each log
  // bandwidth.
  void add_slopes(const Matrix& weights, Vector& gradient, Runtime& runtime);

 private:
  // What one block adds to its own sums, and to those of the later blocks that
  // it reaches.
  struct Strip {
    Rows partners;
    Buffer sums;
  };

  void scale_points(const ProductKernel& kernel);
  BlockPair block_pair(size_t a, size_t b) const;
  BlockLoops block_loops(const Runtime& runtime) const;
  bool in_reach(size_t a, size_t b) const;
  double* weight_space(size_t a, size_t b, size_t slot);
  void sum_strip(size_t a, const BlockLoops& loops, size_t slot, Strip& strip);
  void add_strip(const Strip& strip);

  const Design& design_;
  Rows sources_;   // in the order of neighbours
  Rows position_;  // of each point in sources_
  size_t blocks_;
  Rows columns_;  // continuous, then ordered, then unordered
  std::vector<Kind> kinds_;
  Buffer centred_;  // [block][column][row]
  Buffer points_;   // the same, in bandwidths
  std::vector<float> rough_points_;
  bool can_be_rough_ = false;
  bool is_rough_ = false;
  Vector rates_;
  Matrix low_;  // columns x blocks, of points_
  Matrix high_;
  std::vector<char> remote_;  // too far out for points_ to keep its digits
  Buffer values_;             // [block][2][row]
  Buffer sums_;
  Rows met_;  // the other blocks that each has been summed with
  bool keeps_weights_ = false;
  Buffer weights_;  // of all pairs of blocks, or of one for each thread
  std::vector<Strip> strips_;
};

}  // namespace semicausal::kernel
