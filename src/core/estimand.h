#pragma once

namespace semicausal {

enum class Estimand { kAte, kAtt, kAtc };

// Whether a unit belongs to the population that the effect is averaged over.
inline bool in_population(Estimand estimand, bool treated) {
  return estimand == Estimand::kAte || treated == (estimand == Estimand::kAtt);
}

// The weight that makes a unit's arm resemble that population.
inline double inverse_weight(Estimand estimand, bool treated, double score) {
  const double own = treated ? score : 1.0 - score;
  if (estimand == Estimand::kAte) return 1.0 / own;
  return in_population(estimand, treated) ? 1.0 : (1.0 - own) / own;
}

}  // namespace semicausal
