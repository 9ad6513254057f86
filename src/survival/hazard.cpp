#include "survival/hazard.h"

#include <cmath>

namespace semicausal::survival {
namespace {

// A baseline at which every row's hazard is 1.
constexpr double kCertain = 1e100;

// The rows of one arm that are at risk, as time runs backwards.
struct RiskSet {
  // Moves the `cases` into the baseline of their cell.
  void record(size_t cell, size_t arm, size_t period, bool at_cut,
              Baseline& baseline) {
    const double share = cases / weight;
    if (at_cut) {
      baseline.common(cell, arm) = share;
      baseline.atom(cell, arm) =
          share < 1.0 ? cases / ratios[period] : kCertain;
    } else {
      baseline.inner(cell, arm) -=
          std::log1p(-std::min(share, 1.0 - 1e-12)) * weight / ratios[period];
    }
    cases = 0.0;
  }

  Vector ratios;  // their weighted sum in each period
  double weight = 0.0;
  double cases = 0.0;
};

}  // namespace

Baseline fit_baseline(const FollowUp& follow_up, End end, const Ratios& ratios,
                      const Vector& cuts) {
  const Matrix zeros(cuts.size(), follow_up.arms);
  Baseline baseline{zeros, zeros, zeros, Vector(follow_up.rows)};
  std::vector<RiskSet> sets(follow_up.arms, {Vector(ratios.periods)});
  const std::vector<Range> exits = follow_up.exits();
  for (auto exit = exits.rbegin(); exit != exits.rend(); ++exit) {
    const double time = follow_up.time[follow_up.order[exit->first]];
    const size_t cell = place_of(cuts, time);
    const size_t period = ratios.period_of_cell[cell];
    for (size_t k = exit->first; k < exit->last; ++k) {
      const size_t i = follow_up.order[k];
      const size_t arm = follow_up.arm_of(i);
      const double weight = follow_up.weight(i);
      RiskSet& set = sets[arm];
      set.weight += weight;
      if (follow_up.end[i] == end) set.cases += weight;
      for (size_t p = 0; p <= period; ++p)
        set.ratios[p] += weight * ratios.at(i, arm, p);
      // For now, the part that comes after the exit.
      baseline.partial[i] = baseline.inner(cell, arm);
    }
    for (size_t arm = 0; arm < sets.size(); ++arm) {
      if (sets[arm].cases == 0.0) continue;
      sets[arm].record(cell, arm, period, time == cuts[cell], baseline);
    }
  }
  for (const size_t i : follow_up.order) {
    const size_t cell = place_of(cuts, follow_up.time[i]);
    baseline.partial[i] =
        baseline.inner(cell, follow_up.arm_of(i)) - baseline.partial[i];
  }
  return baseline;
}

}  // namespace semicausal::survival
