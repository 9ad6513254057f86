#pragma once

#include <bitset>

#include "learn/data.h"

namespace semicausal::learn {

using Levels = std::bitset<kMostBins>;

// Split k of a tree moves some rows of a `leaf` to the new leaf k + 1: those
// with a bin from `low` to `high`, or for a factor those among the `levels`.
struct Split {
  bool moves(Byte bin) const {
    return categorical ? levels[bin] : bin >= low && bin <= high;
  }

  size_t feature;
  bool categorical;
  Byte leaf;
  Byte low;
  Byte high;
  Levels levels;
};

struct Tree {
  // Adds the tree's value to `count` consecutive rows. `bins` has a pointer
  // for each feature.
  void add_to(const Byte* const* bins, size_t count, double* out) const;

  std::vector<Split> splits;
  Vector values;  // of the leaves
};

struct TreeOptions {
  size_t leaves;
  double rate;
  double least_curvature;  // of a leaf
  double ridge;            // added to a leaf's curvature
};

// Grows trees on histograms, always splitting the leaf that gains most.
class TreeGrower {
 public:
  explicit TreeGrower(const Features& features) : features_(features) {}

  void clear() { sample_.clear(); }
  // Rows come in increasing order.
  void add(size_t row, Slope slope) {
    sample_.push_back({static_cast<std::uint32_t>(row),
                       {static_cast<float>(slope.pull),
                        static_cast<float>(slope.curvature)}});
  }

  // Splits on the `columns`, and adds each split's gain to its feature's.
  Tree grow(const Rows& columns, const TreeOptions& options, Vector& gains);

  // The sums of the pulls and of the curvatures.
  using Sums = double __attribute__((vector_size(2 * sizeof(double))));

 private:
  struct Member {
    std::uint32_t row;
    float slope[2];
  };
  struct Leaf {
    Range members;
    Sums total;
    std::vector<Sums> histogram;
    Split best;
    Sums moved;
    double gain;
  };

  void tally(Leaf& leaf) const;
  void find_split(Leaf& leaf) const;
  void try_cuts(Leaf& leaf, size_t column) const;
  void try_levels(Leaf& leaf, size_t column) const;
  void divide(Leaf& leaf, Leaf& added, bool last);

  const Features& features_;
  std::vector<Member> sample_;
  std::vector<Member> moved_;
  std::vector<Leaf> leaves_;
  Rows columns_;
  Rows places_;  // of each column in a histogram, and then its size
  TreeOptions options_{};
  double noise_ = 0.0;  // the mean gain of a split made at random
};

}  // namespace semicausal::learn
