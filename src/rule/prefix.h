#pragma once

// The largest and the least sum of the first so many of some values, kept up to
// date as the values change.

#include <algorithm>

#include "core/matrix.h"

namespace semicausal::rule {

class PrefixSums {
 public:
  struct Node {
    double sum;
    double most;  // these two count the empty sum too
    double least;
  };

  // Makes `size` values of zero.
  void reset(size_t size) {
    leaves_ = 1;
    levels_ = 1;
    for (; leaves_ < size; leaves_ *= 2) ++levels_;
    nodes_.assign(2 * leaves_, Node{});
  }

  // The sums are out of date until `place` is mended, or all are.
  void add(size_t place, double value) { nodes_[leaves_ + place].sum += value; }

  void mend(size_t place) {
    size_t node = leaves_ + place;
    mend_leaf(node);
    for (node /= 2; node > 0; node /= 2) join(node);
  }

  void mend_all() {
    for (size_t node = leaves_; node < 2 * leaves_; ++node) mend_leaf(node);
    for (size_t node = leaves_ - 1; node > 0; --node) join(node);
  }

  // Whether to mend so many places one by one.
  bool are_few(size_t places) const { return places * levels_ < leaves_; }

  const Node& whole() const { return nodes_[1]; }

 private:
  void mend_leaf(size_t node) {
    const double sum = nodes_[node].sum;
    nodes_[node] = {sum, std::max(sum, 0.0), std::min(sum, 0.0)};
  }

  void join(size_t node) {
    const Node& left = nodes_[2 * node];
    const Node& right = nodes_[2 * node + 1];
    nodes_[node] = {left.sum + right.sum,
                    std::max(left.most, left.sum + right.most),
                    std::min(left.least, left.sum + right.least)};
  }

  std::vector<Node> nodes_;
  size_t leaves_ = 1;
  size_t levels_ = 1;
};

}  // namespace semicausal::rule
