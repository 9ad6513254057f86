#pragma once

#include "kernel/loops.h"
#include "kernel/partition.h"
#include "kernel/response.h"

namespace semicausal::kernel {

// Kernel sums over about Design::neighbours sources for each target: those of
// the leaves nearest to the one that the target falls in. They do not depend on
// the other targets. The design needs a pilot, whose prior spares any scaling.
class NearestSums {
 public:
  NearestSums(const Design& design, const Vector& bandwidth, Runtime& runtime);

  // Writes each target's ratio of sums in each of the summands' draws.
  void write_ratios(const Summands& summands, Matrix& ratios,
                    Runtime& runtime) const;

 private:
  class Panel;

  void describe_leaf(size_t leaf);
  void describe_nodes(Runtime& runtime);
  void place_targets(Runtime& runtime);
  double decay_between(size_t a, size_t b) const;
  Rows nearest_leaves(size_t home) const;

  const Design& design_;
  ProductKernel kernel_;
  Partition tree_;
  Rows leaves_;  // their numbers among the nodes
  Rows slot_;    // of each node in leaves_
  // A leaf's box has the range of each factor, and the mean of each continuous
  // covariate. Any other node's holds those of its leaves.
  Matrix low_;
  Matrix high_;
  Matrix points_;                 // [leaf][covariate][row]
  Rows place_;                    // of each point in [leaf][row], if a source
  std::vector<Rows> targets_;     // that fall in each leaf
  std::vector<Rows> neighbours_;  // the leaves that serve them
};

}  // namespace semicausal::kernel
