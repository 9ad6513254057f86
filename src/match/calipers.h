#pragma once

#include <algorithm>
#include <array>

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
    descend(0, {row, score}, limit, visit);
  }

  void remove(size_t group);

 private:
  struct Target {
    size_t row;
    double score;
  };
  // Its first child is the next node. A leaf is one group, and has no second.
  struct Node {
    size_t parent;
    size_t second;
    size_t group;
  };

  template <typename Visit>
  void descend(size_t node, Target target, double& limit,
               const Visit& visit) const {
    const double distance = gap(node, 0, target.score);
    if (distance > limit) return;
    for (size_t j = 0; j < calipers_.widths.size(); ++j) {
      if (gap(node, j + 1, calipers_.values(target.row, j)) >
          calipers_.widths[j])
        return;
    }
    if (nodes_[node].second == 0) {
      limit = visit(nodes_[node].group, distance);
      return;
    }
    std::array<size_t, 2> children = {node + 1, nodes_[node].second};
    if (gap(children[1], 0, target.score) < gap(children[0], 0, target.score))
      std::swap(children[0], children[1]);
    for (const size_t child : children) descend(child, target, limit, visit);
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
