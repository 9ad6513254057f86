#pragma once

// Times to an event, some of them censored. The numbers belong to the caller.

#include <algorithm>

#include "core/matrix.h"

namespace semicausal::survival {

// What ended a row's follow-up. At tied times they come in this order.
enum End { kEvent = 1, kCompeting, kCensored, kHorizon };

struct FollowUp {
  double weight(size_t row) const {
    return weights == nullptr ? 1.0 : weights[row];
  }
  size_t arm_of(size_t row) const { return arm[row] - 1; }

  // The runs of `order` that leave the risk set together. At one time, those
  // with an event of any kind leave before those that are censored.
  std::vector<Range> exits() const {
    std::vector<Range> runs;
    for (size_t k = 0; k < order.size(); ++k) {
      const size_t row = order[k];
      const size_t before = order[k > 0 ? k - 1 : 0];
      if (k == 0 || time[row] != time[before] ||
          (end[row] >= kCensored) != (end[before] >= kCensored))
        runs.push_back({k, k});
      ++runs.back().last;
    }
    return runs;
  }

  const double* time;
  const int* end;
  const int* arm;         // from 1
  const double* weights;  // or null
  size_t rows;
  size_t arms;
  Rows order;  // of the rows that have a time: by that, and then by their end
};

// The first of some increasing times that is not below `time`.
inline size_t place_of(const Vector& cuts, double time) {
  return std::lower_bound(cuts.begin(), cuts.end(), time) - cuts.begin();
}

}  // namespace semicausal::survival
