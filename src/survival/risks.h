#pragma once

// Each row's risk of the event by some times: as the hazards predict it, and
// as its own follow-up shows it.

#include "core/runtime.h"
#include "survival/hazard.h"

namespace semicausal::survival {

// The hazard of the event, and then that of any competing one.
using Causes = std::vector<Hazard>;

struct Timeline {
  Vector cuts;
  Rows points;        // the increasing cells at whose cuts results are wanted
  bool is_mean_time;  // free of the event, in place of its risk
};

// Writes a column of `rows` predictions for each arm, at one point after
// another.
void predict_risks(const Causes& causes, const Timeline& timeline, size_t rows,
                   double* out, Runtime& runtime);

// Writes a column for each point, with each row's predicted risk in its own arm
// plus its martingale residual. Their mean is right if either the `causes` or
// the `censoring` is. A row stands for at most its arm's cap of rows.
void correct_risks(const FollowUp& follow_up, const Causes& causes,
                   const Hazard& censoring, const Vector& caps,
                   const Timeline& timeline, double* out, Runtime& runtime);

}  // namespace semicausal::survival
