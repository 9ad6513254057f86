#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "core/runtime.h"
#include "match/groups.h"

namespace semicausal::match {

// What matching needs to know of the rows besides their scores.
struct Space {
  // Rows with the same values must be adjacent within a stratum and an arm.
  Space(MatrixView coordinates, MatrixView limited, Vector largest,
        Runtime& run);

  bool is_score_alone() const { return !has_points() && widths.empty(); }
  bool has_points() const { return points.cols() > 0; }
  // Distances that differ by no more than this are equal. Points come from a
  // rotation, whose rounding would break ties such as a year older or younger.
  double slack() const { return has_points() ? 1e-9 : 0.0; }

  // If there are any, their Euclidean distance replaces that of the scores.
  MatrixView points;
  // The covariates with calipers, and the largest differences allowed in them.
  MatrixView values;
  Vector widths;
  Rows profile;  // the same for adjacent rows with the same points and values
  Runtime& runtime;
};

// Finds the sources that are near a target and within its calipers.
//
// It is a tree of bounding boxes, split on the calipers' covariates until they
// span at most two calipers, and from there on the axes of the distance. So a
// target reaches only a few bands of each covariate, and needs one descent in
// each.
class MatchTree {
 public:
  // A distance and a group, which order the candidates.
  using Key = std::pair<double, size_t>;

  // Only a tree that is `limited` observes the calipers.
  MatchTree(const Groups& sources, const Space& space, bool limited = true);

  // A group's coordinates: those of the distance, then those with calipers.
  void locate(const Groups& groups, size_t group, Vector& place) const;

  // Calls visit(group, distance) on the groups that may be matched at a
  // distance of at most `limit` from `place`. Each call returns a new limit.
  template <typename Visit>
  void search(const Vector& place, double limit, const Visit& visit) const {
    Key bound = {limit, kNone};
    descend(0, key(0, place.data()), place.data(), bound, [&](Key found) {
      return Key{visit(found.second, found.first), kNone};
    });
  }

  // The first of the nearest such groups, or kNone.
  size_t nearest(const Vector& place, double limit) const;

  // The groups that hold the `wanted` nearest units, and all that tie
  // with the last, in ascending order.
  void nearest(const Vector& place, size_t wanted, double limit,
               std::vector<Key>& found) const;

  void remove(size_t group);

  // The groups, with neighbours mostly beside each other.
  const Rows& order() const { return order_; }

 private:
  // Its first child is the next node. A leaf has no second.
  struct Node {
    size_t parent;
    size_t second;
    size_t group;  // the first that is left in it
    Range part;    // of order_
  };

  // No group in the node has a smaller key than `least`.
  template <typename Visit>
  void descend(size_t node, Key least, const double* place, Key& bound,
               const Visit& visit) const {
    if (least > bound) return;
    for (size_t j = metric_; j < axes_; ++j) {
      if (gap(node, j, place) > space_.widths[j - metric_]) return;
    }
    const size_t second = nodes_[node].second;
    if (second == 0) return scan(nodes_[node].part, place, bound, visit);
    const std::array<size_t, 2> children = {node + 1, second};
    const std::array<Key, 2> keys = {key(node + 1, place), key(second, place)};
    const size_t near = keys[1] < keys[0] ? 1 : 0;
    descend(children[near], keys[near], place, bound, visit);
    descend(children[1 - near], keys[1 - near], place, bound, visit);
  }

  template <typename Visit>
  void scan(Range part, const double* place, Key& bound,
            const Visit& visit) const {
    for (size_t k = part.first; k < part.last; ++k) {
      const double* own = places_.col(k);
      const double apart = length([&](size_t j) { return own[j] - place[j]; });
      if (apart > bound.first) continue;
      bool allowed = Key{apart, order_[k]} <= bound;
      for (size_t j = metric_; j < axes_; ++j)
        allowed &= std::abs(own[j] - place[j]) <= space_.widths[j - metric_];
      if (allowed) bound = visit(Key{apart, order_[k]});
    }
  }

  Key key(size_t node, const double* place) const {
    return {length([&](size_t j) { return gap(node, j, place); }),
            nodes_[node].group};
  }

  // The distance that has the part along(j) on each of its axes.
  template <typename Along>
  double length(const Along& along) const {
    if (!space_.has_points()) return std::abs(along(0));
    double squares = 0.0;
    for (size_t j = 0; j < metric_; ++j) squares += along(j) * along(j);
    // Rounded to the slack, so that ties go by the groups and not by rounding.
    constexpr double kRounder = 0x1p22;
    return (std::sqrt(squares) + kRounder) - kRounder;
  }

  // From a place to a node's box, along one axis.
  double gap(size_t node, size_t axis, const double* place) const {
    const double* ends = boxes_.data() + 2 * (node * axes_ + axis);
    const double beyond =
        std::max(ends[0] - place[axis], place[axis] - ends[1]);
    return (beyond + std::abs(beyond)) / 2;
  }

  void build(const Matrix& places, Range part, size_t parent, size_t axis);
  size_t split_by_caliper(const Matrix& places, Range part, size_t& axis);
  size_t split_by_distance(const Matrix& places, Range part);
  void enclose(size_t node);

  const Groups& sources_;
  const Space& space_;
  size_t metric_;  // the axes of the distance
  size_t axes_;
  Rows order_;
  Matrix places_;  // of the groups in that order, and infinite once removed
  std::vector<Node> nodes_;
  Rows leaves_;
  Vector boxes_;  // for each node, the lower and upper end of each axis
};

}  // namespace semicausal::match
