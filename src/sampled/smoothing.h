#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "kernel/smoother.h"
#include "sampled/features.h"

namespace semicausal::sampled {

// Where the local means come from: kernel regressions, a learner or, if there
// are neither, the plain means of exact `cells`.
struct Smoothing {
  std::unique_ptr<kernel::Smoother> score;
  std::array<std::unique_ptr<kernel::Smoother>, 2>
      outcome;  // null if not needed
  Rows cells;
  // Empty, or each row's means from a learner. A resample keeps them, as their
  // errors do not move a doubly robust estimate to first order.
  std::vector<LocalMeans> learnt;
};

// A row for each row of the sample: its features, and then its score.
Matrix sample_features(const Problem& problem, const Smoothing& smoothing,
                       Runtime& runtime);

// A column for each of the bootstrap `draws`, which holds the total of each
// feature and then the number of rows, for one stratum after the other.
Matrix bootstrap_totals(const Problem& problem, const Smoothing& smoothing,
                        Range draws, std::uint32_t seed, Runtime& runtime);

}  // namespace semicausal::sampled
