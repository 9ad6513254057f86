#pragma once

#include <algorithm>

#include "core/order.h"

namespace semicausal::match {

// The units of one arm, grouped by their exact score in ascending order. All
// matching is between groups, so ties cost nothing and a group's units share
// alike. They also have the same `profile`, if there is one.
class Groups {
 public:
  Groups(const Vector& scores, Range rows, const Rows& profile = {})
      : units_(rank_values(scores, rows)) {
    starts_.reserve(units_.size() + 1);
    scores_.reserve(units_.size() + 1 + kStride);
    scores_.push_back(-kInfinity);
    for (size_t k = 0; k < units_.size(); ++k) {
      if (units_[k].first == scores_.back() &&
          (profile.empty() ||
           profile[units_[k].second] == profile[units_[k - 1].second]))
        continue;
      starts_.push_back(k);
      scores_.push_back(units_[k].first);
    }
    starts_.push_back(units_.size());
    scores_.insert(scores_.end(), kStride, kInfinity);
  }

  size_t count() const { return starts_.size() - 1; }
  size_t units() const { return units_.size(); }
  size_t size(size_t g) const { return starts_[g + 1] - starts_[g]; }
  size_t size(Range groups) const {
    return starts_[groups.last] - starts_[groups.first];
  }
  // Infinite just outside the groups, on either side.
  double score(size_t g) const { return scores_[g + 1]; }
  size_t first_row(size_t g) const { return units_[starts_[g]].second; }

  // The group of each unit, in ascending order.
  Rows of_units() const {
    Rows groups;
    groups.reserve(units());
    for (size_t g = 0; g < count(); ++g)
      groups.insert(groups.end(), size(g), g);
    return groups;
  }

  template <typename Visit>
  void for_rows(size_t g, const Visit& visit) const {
    for (size_t k = starts_[g]; k < starts_[g + 1]; ++k)
      visit(units_[k].second);
  }

  // The first group at or above x, searching up from `from`.
  size_t seek(double x, size_t from) const {
    // Counting avoids a branch that the processor could not predict.
    for (size_t below = kStride; below == kStride; from += below) {
      below = 0;
      for (size_t k = 0; k < kStride; ++k) below += score(from + k) < x ? 1 : 0;
    }
    return from;
  }

  // The groups that hold the `wanted` nearest units and all that tie with the
  // last, as far as they are within `limit`. `above` is seek(x).
  Range nearest(double x, size_t above, size_t wanted, double limit) const {
    Range found{above, above};
    while (size(found) < units()) {
      const double down = x - score(found.first - 1);
      const double up = score(found.last) - x;
      const double distance = std::min(down, up);
      if (distance > limit) break;
      const auto lower = static_cast<size_t>(down <= up);
      found = {found.first - lower, found.last + 1 - lower};
      if (size(found) >= wanted) limit = distance;
    }
    return found;
  }

 private:
  static constexpr size_t kStride = 4;

  Ranked units_;
  Rows starts_;
  Vector scores_;
};

}  // namespace semicausal::match
