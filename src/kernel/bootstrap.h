#pragma once

#include <cstdint>
#include <memory>

#include "kernel/effect.h"
#include "kernel/smoother.h"

namespace semicausal::kernel {

// The regressions behind the Nuisances. One that is not needed is null.
struct Refits {
  std::unique_ptr<Smoother> score;
  std::unique_ptr<Smoother> control;
  std::unique_ptr<Smoother> treated;
  std::unique_ptr<Smoother> left_out;
  std::unique_ptr<Smoother> sharper;
};

// The bootstrap of section 2.3: rows are resampled and bandwidths stay fixed.
// A draw in which the estimate is not defined is NaN.
std::vector<Estimate> bootstrap_effect(const EffectProblem& problem,
                                       const Refits& refits, Range draws,
                                       std::uint32_t seed, Runtime& runtime);

}  // namespace semicausal::kernel
