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

// Draws that share one pass over the kernel.
size_t draws_per_batch(size_t rows);

// The bootstrap of section 2.3: rows are resampled and bandwidths stay fixed.
// A draw in which the estimate is not defined is NaN.
std::vector<Estimate> bootstrap_effect(const EffectProblem& problem,
                                       const Refits& refits, size_t draws,
                                       std::uint32_t seed, Runtime& runtime);

}  // namespace semicausal::kernel
