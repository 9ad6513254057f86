#pragma once

#include <array>

#include "core/estimand.h"
#include "core/matrix.h"

namespace semicausal::match {

// The controls come first, and arm 1 is the treated.
struct Sample {
  size_t size() const { return y.size(); }
  size_t arm_of(size_t row) const { return row < controls ? 0 : 1; }
  Range arm(size_t w) const {
    return w == 0 ? Range{0, controls} : Range{controls, size()};
  }
  // An arm less its last rows, which are in strata that lack the other arm.
  Range matchable(size_t w) const {
    return {arm(w).first, arm(w).last - idle[w]};
  }
  bool in_population(size_t w) const {
    return semicausal::in_population(estimand, w == 1);
  }
  Range population() const {
    return {in_population(0) ? 0 : controls,
            in_population(1) ? size() : controls};
  }

  Vector y;
  size_t controls;
  Estimand estimand;
  std::array<size_t, 2> idle;
};

inline double sign(size_t arm) { return arm == 1 ? 1.0 : -1.0; }

}  // namespace semicausal::match
