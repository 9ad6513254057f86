#pragma once

#include <algorithm>

#include "core/order.h"

namespace semicausal::match {

// The units of one arm, grouped by their exact score in ascending order. All
// matching is between groups, so ties cost nothing and none is broken.
class Groups {
 public:
  Groups(const Vector& scores, Range rows) : units_(rank_values(scores, rows)) {
    starts_.reserve(units_.size() + 1);
    for (size_t k = 0; k < units_.size(); ++k) {
      if (k == 0 || units_[k].first != units_[k - 1].first) starts_.push_back(k);
    }
    starts_.push_back(units_.size());
  }

  size_t count() const { return starts_.size() - 1; }
  size_t units() const { return units_.size(); }
  size_t size(size_t g) const { return starts_[g + 1] - starts_[g]; }
  size_t size(Range groups) const { return starts_[groups.last] - starts_[groups.first]; }
  double score(size_t g) const { return units_[starts_[g]].first; }

  template <typename Visit>
  void for_rows(size_t g, const Visit& visit) const {
    for (size_t k = starts_[g]; k < starts_[g + 1]; ++k) visit(units_[k].second);
  }

  // The first group at or above x, searching up from `from`.
  size_t seek(double x, size_t from) const {
    while (from < count() && score(from) < x) ++from;
    return from;
  }

  // The groups that hold the `wanted` nearest units and all that tie with the
  // last, as far as they are within `limit`. `above` is seek(x).
  Range nearest(double x, size_t above, size_t wanted, double limit) const {
    Range found{above, above};
    while (size(found) < units()) {
      const double down = found.first > 0 ? x - score(found.first - 1) : kInfinity;
      const double up = found.last < count() ? score(found.last) - x : kInfinity;
      const double distance = std::min(down, up);
      if (distance > limit) break;
      if (down <= up) {
        --found.first;
      } else {
        ++found.last;
      }
      if (size(found) >= wanted) limit = distance;
    }
    return found;
  }

 private:
  Ranked units_;
  Rows starts_;
};

}  // namespace semicausal::match
