#pragma once

#include "core/runtime.h"
#include "kernel/response.h"

namespace semicausal::kernel {

// A design's sources in small groups of neighbours: the leaves of k-d trees
// that split where the kernel falls fastest. The sources must come in an order
// that their values decide. Ties are broken by a fixed shuffle of that order,
// so that the response has no say in who shares a leaf.
class Partition {
 public:
  struct Node {
    bool is_leaf() const { return left == kNone; }

    Range range;          // in rows()
    size_t left = kNone;  // the right child follows it
    size_t column = 0;
    double cut = kInfinity;  // larger values are on the right
  };

  // One tree, whose leaves have at most `size` rows. It parts equal values only
  // where they are all that a node has.
  static Partition whole(const Design& design, const ProductKernel& kernel,
                         size_t size, Runtime& runtime);

  // A tree for each combination of the factors and the `strata`, which count
  // from zero. Its leaves are of one size, which is about `size` unless that
  // would give fewer than `least` of them.
  static Partition by_cell(const Design& design, const ProductKernel& kernel,
                           const Rows& strata, double size, size_t least,
                           Runtime& runtime);

  const Rows& rows() const { return rows_; }
  // Children come after their parent.
  const std::vector<Node>& nodes() const { return nodes_; }

 private:
  explicit Partition(const Design& design);

  // Either `parts` has the number of leaves of each root, or a `size` above
  // zero limits their rows.
  void grow(const Matrix& points, const ProductKernel& kernel, Rows parts,
            size_t size, Runtime& runtime);

  Rows rows_;
  std::vector<Node> nodes_;
};

// A row for each group of sources that share their factors and strata.
struct Merged {
  Matrix points;  // weighted means
  Vector values;  // sums, as are the scales
  Vector scales;
  Rows first;   // one of each group's points
  Rows of_row;  // the group of each point
};

// Groups of about `size` neighbours.
Merged merge_sources(const Design& design, const Vector& bandwidth,
                     const Response& response, const Rows& strata, double size,
                     Runtime& runtime);

}  // namespace semicausal::kernel
