#pragma once

#include <cstdint>
#include <memory>

#include "kernel/effect.h"
#include "kernel/smoother.h"

namespace semicausal::kernel {

// A regression, in one part for each fold of its targets.
using FoldSmoothers = std::vector<std::unique_ptr<Smoother>>;

// The regressions behind the Nuisances. One that is not needed is empty.
struct Refits {
  FoldSmoothers score;
  FoldSmoothers control;
  FoldSmoothers treated;
  FoldSmoothers left_out;
  FoldSmoothers sharper;
};

// Rows or clusters are resampled and bandwidths
// stay fixed. A draw in which the estimate is not defined is NaN.
std::vector<Estimate> bootstrap_effect(const EffectProblem& problem,
                                       const Refits& refits, bool with_variance,
                                       Range draws, std::uint32_t seed,
                                       Runtime& runtime);

}  // namespace semicausal::kernel
