#pragma once

#include <algorithm>
#include <array>
#include <functional>

#include "match/groups.h"

namespace semicausal::match {

// The largest differences in some covariates that a pair may have.
struct Calipers {
  Calipers() = default;
  // Rows with the same values must be adjacent within a stratum and an arm.
  Calipers(Matrix covariates, Vector largest);

  bool empty() const { return widths.empty(); }

  Matrix values;  // a column for each covariate
  Vector widths;
  Rows profile;  // the same for adjacent rows with the same values
  // Called before each search within them, which can be slow. It may throw.
  std::function<void()> before_search = [] {};
};

// Finds the sources that are near a target's score and within its calipers.
//
// It is a tree of bounding boxes, split on the covariates until they span at
// most two calipers, and from there on the score. So a target reaches only a
// few bands of each covariate, and needs one descent in each.
class CaliperTree {
 public:
  CaliperTree(const Groups& sources, const Calipers& calipers);

  // Calls visit(group, distance) on the groups that `row` may match at a
  // distance of at most `limit` from `score`. Each call returns a new limit.
  template <typename Visit>
  void search(size_t row, double score, double limit,
              const Visit& visit) const {
    calipers_.before_search();
    Key bound = {limit, kNone};
    descend(0, {row, score}, bound, [&](Key found) {
      return Key{visit(found.second, found.first), kNone};
    });
  }

  // The first of the nearest such groups, or kNone.
  size_t nearest(size_t row, double score, double limit) const;

  void remove(size_t group);

 private:
  // A distance and a group, which order the candidates.
  using Key = std::pair<double, size_t>;
  struct Target {
    size_t row;
    double score;
  };
  // Its first child is the next node. A leaf is one group, and has no second.
  struct Node {
    size_t parent;
    size_t second;
    size_t group;  // the first that is left in it
  };

  template <typename Visit>
  void descend(size_t node, Target target, Key& bound,
               const Visit& visit) const {
    const Key least = key(node, target.score);
    if (least > bound) return;
    for (size_t j = 0; j < calipers_.widths.size(); ++j) {
      if (gap(node, j + 1, calipers_.values(target.row, j)) >
          calipers_.widths[j])
        return;
    }
    if (nodes_[node].second == 0) {
      bound = visit(least);
      return;
    }
    std::array<size_t, 2> children = {node + 1, nodes_[node].second};
    if (key(children[1], target.score) < key(children[0], target.score))
      std::swap(children[0], children[1]);
    for (const size_t child : children) descend(child, target, bound, visit);
  }

  // No group in the node has a smaller one.
  Key key(size_t node, double score) const {
    return {gap(node, 0, score), nodes_[node].group};
  }

  // From a value to a node's box. Axis 0 is the score.
  double gap(size_t node, size_t axis, double value) const {
    return std::max(
        {0.0, lowest_(axis, node) - value, value - highest_(axis, node)});
  }

  double coordinate(size_t group, size_t axis) const;
  void build(Rows& groups, Range part, size_t parent, size_t axis);
  void enclose_children(size_t node);

  const Groups& sources_;
  const Calipers& calipers_;
  std::vector<Node> nodes_;
  Rows leaves_;
  Matrix lowest_;
  Matrix highest_;
};

}  // namespace semicausal::match
