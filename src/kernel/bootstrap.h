#pragma once

#include <cstdint>
#include <memory>

#include "kernel/effect.h"
#include "kernel/smoother.h"

namespace semicausal::kernel {

// The regressions that a draw refits. One that is not needed is null.
struct Refits {
  std::unique_ptr<Smoother> score;
  std::unique_ptr<Smoother> control;
  std::unique_ptr<Smoother> treated;
  // The score at bandwidths moved by `bias_step` along the path on which the
  // leading bias is proportional to its parameter.
  std::unique_ptr<Smoother> sharper;
  double bias_step;
};

// Draws that share one pass over the kernel.
size_t draws_per_batch(size_t rows);

// The bootstrap of section 2.3: rows are resampled and bandwidths stay fixed.
// A draw in which the estimate is not defined is NaN.
std::vector<Estimate> bootstrap_effect(const EffectProblem& problem,
                                       const Refits& refits, size_t draws,
                                       std::uint32_t seed, Runtime& runtime);

}  // namespace semicausal::kernel
