#pragma once

#include <functional>

#include "match/pairing.h"

namespace semicausal::match {

// A group of targets and a group of sources that may be matched.
struct Arc {
  size_t target;
  size_t source;
  double distance;
};

// The optimal matching without replacement along `arcs`, which are sorted by
// target.
Choices assign(const Groups& targets, const Groups& sources,
               const std::vector<Arc>& arcs, size_t matches,
               const std::function<void()>& before_search);

}  // namespace semicausal::match
