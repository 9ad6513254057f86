#pragma once

#include <cstddef>

namespace semicausal {

enum class Estimand { kAte, kAtt, kAtc, kAto };

// The places of two arms.
constexpr std::size_t kControl = 0;
constexpr std::size_t kTreated = 1;

// Whether a unit belongs to the population that the effect is averaged over.
inline bool in_population(Estimand estimand, bool treated) {
  return estimand == Estimand::kAte || estimand == Estimand::kAto ||
         treated == (estimand == Estimand::kAtt);
}

// The weight that makes a unit's arm resemble a population, from its chances of
// being in that population and in its own arm.
inline double inverse_weight(double population, double own) {
  return population == own ? 1.0 : population / own;
}

// The same for two arms, from the propensity score.
inline double inverse_weight(Estimand estimand, bool treated, double score) {
  if (estimand == Estimand::kAto) return treated ? 1.0 - score : score;
  const double population = estimand == Estimand::kAte   ? 1.0
                            : estimand == Estimand::kAtt ? score
                                                         : 1.0 - score;
  return inverse_weight(population, treated ? score : 1.0 - score);
}

}  // namespace semicausal
