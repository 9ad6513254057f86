#pragma once

// A hazard is an arm's baseline, times a ratio for each row and period.
//
// Increasing cuts, from zero to the horizon, divide time into cells. A cell is
// the open interval before its cut, and then the cut itself. So tied times
// that are cuts are treated exactly.

#include "survival/follow_up.h"

namespace semicausal::survival {

struct Ratios {
  double at(size_t row, size_t arm, size_t period) const {
    if (values.cols() == 0) return 1.0;
    return values(row, by_arm ? arm * periods + period : period);
  }

  // A column for each period, in one arm after another or else in the row's
  // own. Without columns, all ratios are 1.
  MatrixView values;
  bool by_arm;
  size_t periods;
  Rows period_of_cell;
};

// The matrices have a row for each cell and a column for each arm.
struct Baseline {
  Matrix inner;    // minus the log of the chance of passing the open interval
  Matrix atom;     // the hazard at the cut
  Matrix common;   // the same for the arm as a whole, without ratios
  Vector partial;  // for each row, the part of `inner` up to its own exit
};

struct Hazard {
  double inner(size_t row, size_t arm, size_t cell) const {
    return baseline.inner(cell, arm) * ratio(row, arm, cell);
  }
  double atom(size_t row, size_t arm, size_t cell) const {
    const double hazard = baseline.atom(cell, arm) * ratio(row, arm, cell);
    const double bend = std::max(0.5, baseline.common(cell, arm));
    if (!is_damped || hazard <= bend) return std::min(1.0, hazard);
    return 1.0 - (1.0 - bend) * (1.0 - bend) / (1.0 + hazard - 2.0 * bend);
  }
  double ratio(size_t row, size_t arm, size_t cell) const {
    return ratios.at(row, arm, ratios.period_of_cell[cell]);
  }

  Ratios ratios;
  Baseline baseline;
  // A large ratio at a heap would make censoring certain, and the weight of a
  // row that stays huge. A damped hazard only approaches 1.
  bool is_damped;
};

// Breslow's baseline for one kind of end, from every exit at its exact time.
// With ratios of 1 it gives the Kaplan-Meier curve.
Baseline fit_baseline(const FollowUp& follow_up, End end, const Ratios& ratios,
                      const Vector& cuts);

}  // namespace semicausal::survival
