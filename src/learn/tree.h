#pragma once

#include <bitset>

#include "learn/loops.h"

namespace semicausal::learn {

using Levels = std::bitset<kMostBins>;
// Trees are applied to at most this many consecutive rows at a time.
constexpr size_t kRunRows = 2048;

// Split k of a tree moves some rows of a `leaf` to the new leaf k + 1: those
// with a bin from `low` to `high`, or for a factor those among the `levels`.
struct Split {
  size_t feature;
  bool categorical;
  Byte leaf;
  Byte low;
  Byte high;
  Levels levels;
};

struct Tree {
  // Adds the tree's value at a run of `rows` to the start of `out`. `bins` has
  // a pointer for each feature.
  void add_to(const Byte* const* bins, Range rows, const Loops& loops,
              double* out) const;

  std::vector<Split> splits;
  Vector values;  // of the leaves
};

struct TreeOptions {
  size_t leaves;
  double rate;
  double least_curvature;  // of a leaf
  double ridge;            // added to a leaf's curvature
};

// A feature that a tree may split on, with its bins in the rows at hand.
struct Offer {
  size_t feature;
  const Byte* bins;
};

// Grows trees on histograms, always splitting the leaf that gains most.
class TreeGrower {
 public:
  TreeGrower(const Features& features, size_t rows, const Loops& loops)
      : features_(features), loops_(loops), tallies_(rows) {}

  void clear() {
    members_.clear();
    slopes_.clear();
  }
  // Rows come in increasing order.
  void add(size_t row, Slope slope) {
    members_.push_back(static_cast<std::uint32_t>(row));
    slopes_.push_back(slope);
  }

  // Adds each split's gain to its feature's.
  Tree grow(const std::vector<Offer>& offers, const TreeOptions& options,
            Vector& gains);

 private:
  // The most offers that are counted at once, and the room for each one's bins.
  static constexpr size_t kWidest = 7;
  static constexpr size_t kStride = kMostBins + 8;

  struct Leaf {
    Range members;
    Tally total;
    // For each bin of each offer, the sum over that bin and all the later ones.
    std::vector<Tally> histogram;
    size_t offer;
    Split best;
    Tally moved;
    double gain;
  };

  Tally round_slopes();
  template <size_t kWidth>
  void tally_offers(Leaf& leaf, size_t first);
  void tally(Leaf& leaf);
  double worth(Tally part) const;
  double worth(const Leaf& leaf, Tally moved) const;
  void find_split(Leaf& leaf) const;
  void take_cut(Leaf& leaf, size_t offer, bool with_missing) const;
  void try_levels(Leaf& leaf, size_t offer) const;
  void divide(Leaf& leaf, Leaf& added, bool last);

  const Features& features_;
  Loops loops_;
  std::vector<Tally> tallies_;                      // by row
  std::array<Tally, kWidest * kStride> counted_{};  // zero between counts
  std::vector<std::uint32_t> members_;
  std::vector<std::uint32_t> moved_;
  std::vector<Slope> slopes_;
  std::vector<Leaf> leaves_;
  std::vector<Offer> offers_;
  Rows places_;  // of each offer in a histogram, and then its size
  // These are in the units of the tallies.
  TreeOptions options_{};
  double noise_ = 0.0;  // the mean gain of a split made at random
};

}  // namespace semicausal::learn
