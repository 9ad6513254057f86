#pragma once

// Case-base sampling (Hanley and Miettinen 2009). The cases of one kind of end
// are set beside moments of follow-up, which are sampled in proportion to the
// hazard of all rows together. The odds of being a case are then proportional
// to the ratio of a row's hazard to that one.

#include "survival/follow_up.h"

namespace semicausal::survival {

struct Moments {
  Rows row;
  Rows period;
  Vector is_case;
};

// The cases, and about `count` other moments. `periods` has the increasing
// ends of the periods, of which the last is the horizon.
Moments draw_moments(const FollowUp& follow_up, End end, const Vector& periods,
                     double count);

}  // namespace semicausal::survival
