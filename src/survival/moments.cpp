#include "survival/moments.h"

#include <cmath>

namespace semicausal::survival {
namespace {

// The Nelson-Aalen cumulative hazard at each row's exit, and at the end of
// each period.
struct Exposures {
  Vector of_row;
  Vector of_period;
  double total = 0.0;  // over the rows, which is the number of cases
};

Exposures find_exposures(const FollowUp& follow_up, End end,
                         const Vector& periods) {
  Exposures exposures{Vector(follow_up.rows), Vector(periods.size())};
  const Rows& order = follow_up.order;
  double hazard = 0.0;
  for (const Range exit : follow_up.exits()) {
    double cases = 0.0;
    for (size_t k = exit.first; k < exit.last; ++k)
      cases += follow_up.end[order[k]] == end ? 1.0 : 0.0;
    hazard += cases / static_cast<double>(order.size() - exit.first);
    exposures.total += cases;
    for (size_t k = exit.first; k < exit.last; ++k)
      exposures.of_row[order[k]] = hazard;
    const size_t period = place_of(periods, follow_up.time[order[exit.first]]);
    for (size_t p = period; p < periods.size(); ++p)
      exposures.of_period[p] = hazard;
  }
  return exposures;
}

}  // namespace

Moments draw_moments(const FollowUp& follow_up, End end, const Vector& periods,
                     double count) {
  // A row's moments are evenly spaced, which leaves far less noise than random
  // ones would. Multiples of the golden ratio spread their starts evenly too.
  constexpr double kGolden = 0.6180339887498949;
  const Exposures exposures = find_exposures(follow_up, end, periods);
  const double spacing = exposures.total / count;
  Moments moments;
  const auto add = [&](size_t row, size_t period, double is_case) {
    moments.row.push_back(row);
    moments.period.push_back(period);
    moments.is_case.push_back(is_case);
  };
  for (size_t i = 0; i < follow_up.rows; ++i) {
    const double start = std::fmod(kGolden * static_cast<double>(i + 1), 1.0);
    for (size_t k = 0;; ++k) {
      const double exposure = spacing * (start + static_cast<double>(k));
      if (!(exposure < exposures.of_row[i])) break;
      add(i, place_of(exposures.of_period, exposure), 0.0);
    }
    if (follow_up.end[i] == end)
      add(i, place_of(periods, follow_up.time[i]), 1.0);
  }
  return moments;
}

}  // namespace semicausal::survival
