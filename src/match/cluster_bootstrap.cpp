#include "match/cluster_bootstrap.h"

#include "core/arms.h"

namespace semicausal::match {

Vector ClusterBootstrap::attrition_factors(const Vector& counts) const {
  const size_t n = counts.size();
  if (has_outcome.empty()) return Vector(n, 1.0);
  BinaryCounts observed{Vector(n), Vector(n)};
  for (size_t i = 0; i < n; ++i)
    (has_outcome[i] != 0.0 ? observed.ones : observed.zeros)[i] = counts[i];
  Vector factors = observation.refit(observed);
  for (size_t i = 0; i < factors.size(); ++i)
    factors[i] = observed.ones[i] != 0.0 ? 1.0 / factors[i] : 0.0;
  return factors;
}

double ClusterBootstrap::draw(RandomStream stream) const {
  const size_t n = sample.size();
  Vector counts(n);
  clusters.draw(stream, counts.data());
  BinaryCounts observed{Vector(n), Vector(n)};
  for (size_t i = 0; i < n; ++i) {
    counts[i] *= sampling_weights[i];
    (sample.arm_of(i) == 1 ? observed.ones : observed.zeros)[i] = counts[i];
  }
  const Vector scores = score.refit(observed);
  if (scores.empty()) return kNaN;
  const Vector factors = attrition_factors(counts);
  if (factors.empty()) return kNaN;

  Rows arm(n);
  Vector member(n);
  Vector weight(n);
  for (size_t i = 0; i < n; ++i) {
    arm[i] = sample.arm_of(i);
    if (counts[i] == 0.0 || 1.0 - scores[i] < floors[kControl] ||
        scores[i] < floors[kTreated])
      continue;
    member[i] = sample.in_population(arm[i]) ? 1.0 : 0.0;
    weight[i] = factors[i] *
                inverse_weight(sample.estimand, arm[i] == kTreated, scores[i]);
  }
  const std::vector<ArmTotals> totals =
      WeightedArms{sample.y, arm, member, weight, {nullptr, nullptr}}.totals(
          counts.data());
  if (totals[kControl].weight == 0.0 || totals[kTreated].weight == 0.0)
    return kNaN;
  return totals[kTreated].mean(normalise) - totals[kControl].mean(normalise);
}

}  // namespace semicausal::match
