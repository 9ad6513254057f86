#include "match/cluster_bootstrap.h"

#include <array>

namespace semicausal::match {

double ClusterBootstrap::draw(RandomStream stream) const {
  const size_t n = sample.size();
  Vector counts(n);
  clusters.draw(stream, counts.data());
  BinaryCounts observed{Vector(n), Vector(n)};
  for (size_t i = 0; i < n; ++i)
    (sample.arm_of(i) == 1 ? observed.ones : observed.zeros)[i] = counts[i];
  const BinaryFit fit = fit_binary(model, observed, options);
  if (!fit.converged) return kNaN;

  const Vector scores = model.probabilities(fit.theta);
  std::array<double, 2> weights{};
  std::array<double, 2> outcomes{};
  double members = 0.0;
  for (size_t i = 0; i < n; ++i) {
    if (counts[i] == 0.0) continue;
    const size_t arm = sample.arm_of(i);
    const double weight =
        counts[i] * inverse_weight(sample.estimand, arm == 1, scores[i]);
    weights[arm] += weight;
    outcomes[arm] += weight * sample.y[i];
    if (sample.in_population(arm)) members += counts[i];
  }
  if (weights[0] == 0.0 || weights[1] == 0.0) return kNaN;
  return normalise ? outcomes[1] / weights[1] - outcomes[0] / weights[0]
                   : (outcomes[1] - outcomes[0]) / members;
}

}  // namespace semicausal::match
