#pragma once

#include "core/matrix.h"

namespace semicausal::sampled {

// Estimates of the effect in each population, and their bootstrap draws.
struct Effects {
  Vector estimates;
  Matrix draws;  // a column for each population
  size_t benchmark;
};

// The anti-confidence set of Song and Yu (2022), section 2.3: whether each
// population's effect is shown to be within `tolerance` of the benchmark's.
// `alpha` is the family-wise error rate, of which `beta` goes to the first step
// of the Bonferroni bootstrap.
std::vector<bool> valid_populations(const Effects& effects, double tolerance,
                                    double alpha, double beta);

}  // namespace semicausal::sampled
