#include "match/scheme.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace semicausal::match {
namespace {

void add_matching(const Sample& sample, const Scheme& scheme,
                  const Vector& scores, Importance& importance) {
  const std::array<Groups, 2> arms = {Groups(scores, sample.arm(0)),
                                      Groups(scores, sample.arm(1))};
  std::array<Vector, 2> matched = {Vector(arms[0].count()),
                                   Vector(arms[1].count())};
  std::array<Vector, 2> used = matched;
  for (size_t w = 0; w < 2; ++w) {
    if (!sample.in_population(w)) continue;
    for (const Pair& pair : find_pairing(arms, w, scheme)) {
      matched[w][pair.target] += pair.mass;
      used[1 - w][pair.source] += pair.mass;
    }
  }
  for (size_t w = 0; w < 2; ++w) {
    for (size_t g = 0; g < arms[w].count(); ++g) {
      const double size = arms[w].size(g);
      arms[w].for_rows(g, [&](size_t i) {
        importance.member[w][i] = matched[w][g] / size;
        importance.weight[w][i] = (matched[w][g] + used[w][g]) / size;
      });
    }
  }
}

void add_weighting(const Sample& sample, const Scheme& scheme,
                   const Vector& scores, Importance& importance) {
  constexpr double kLeast = 1e-15;
  for (size_t w = 0; w < 2; ++w) {
    Vector& weights = importance.weight[w];
    for (size_t i = 0; i < sample.size(); ++i) {
      weights[i] = inverse_weight(sample.estimand, w == 1,
                                  std::clamp(scores[i], kLeast, 1 - kLeast));
    }
    if (!scheme.normalise) continue;
    const Range own = sample.arm(w);
    const double scale = sample.population().size() /
                         std::accumulate(weights.data() + own.first,
                                         weights.data() + own.last, 0.0);
    for (double& weight : weights) weight *= scale;
  }
  importance.strata = scheme.normalise ? 1 : 0;
  importance.stratum.resize(sample.size());
}

void add_subclasses(const Sample& sample, const Scheme& scheme,
                    const Vector& scores, Importance& importance) {
  const Range population = sample.population();
  Vector cuts = quantile_cuts(scores, population, scheme.subclasses);
  // A cut that would leave its subclass empty moves above the tied score.
  double tied = *std::min_element(scores.data() + population.first,
                                  scores.data() + population.last);
  for (double& cut : cuts) {
    const bool repeated = cut == tied;
    tied = cut;
    if (repeated) cut = std::nextafter(cut, kInfinity);
  }
  importance.strata = scheme.subclasses;
  Matrix sizes(2, scheme.subclasses);
  for (size_t i = 0; i < sample.size(); ++i) {
    importance.stratum.push_back(part_of(cuts, scores[i]));
    sizes(sample.arm_of(i), importance.stratum[i]) += 1.0;
  }
  for (size_t i = 0; i < sample.size(); ++i) {
    const double* size = sizes.col(importance.stratum[i]);
    const double members =
        importance.member[0][i] * size[0] + importance.member[1][i] * size[1];
    for (size_t w = 0; w < 2; ++w)
      importance.weight[w][i] = members > 0.0 ? members / size[w] : 0.0;
  }
}

}  // namespace

double Importance::estimate(const Sample& sample) const {
  double total = 0.0;
  double members = 0.0;
  for (size_t i = 0; i < sample.size(); ++i) {
    const size_t w = sample.arm_of(i);
    total += sign(w) * weight[w][i] * sample.y[i];
    members += member[w][i];
  }
  return total / members;
}

Pairing find_pairing(const std::array<Groups, 2>& arms, size_t arm,
                     const Scheme& scheme) {
  const Groups& targets = arms[arm];
  const Groups& sources = arms[1 - arm];
  if (scheme.method == Method::kOptimal)
    return match_optimal(targets, sources, scheme.rule);
  // The units that are hardest to match choose first.
  if (scheme.method == Method::kGreedy)
    return match_greedy(targets, sources, scheme.rule, arm == 1);
  return match_nearest(targets, sources, scheme.rule);
}

Comparisons find_comparisons(const Sample& sample, const Scheme& scheme,
                             const Vector& scores) {
  const std::array<Groups, 2> arms = {Groups(scores, sample.arm(0)),
                                      Groups(scores, sample.arm(1))};
  std::array<Vector, 2> means;
  for (size_t w = 0; w < 2; ++w) {
    means[w].resize(arms[w].count());
    for (size_t g = 0; g < arms[w].count(); ++g)
      arms[w].for_rows(
          g, [&](size_t i) { means[w][g] += sample.y[i] / arms[w].size(g); });
  }
  Comparisons found{sample.y, sample.y};
  for (size_t w = 0; w < 2; ++w) {
    const Groups& groups = arms[w];
    Vector totals(groups.count());
    Vector masses(groups.count());
    for (const Pair& pair :
         sample.in_population(w) ? find_pairing(arms, w, scheme) : Pairing()) {
      totals[pair.target] += pair.mass * means[1 - w][pair.source];
      masses[pair.target] += pair.mass;
    }
    for (size_t g = 0; g < groups.count(); ++g) {
      const double size = groups.size(g);
      const bool below = groups.score(g) - groups.score(g - 1) <
                         groups.score(g + 1) - groups.score(g);
      groups.for_rows(g, [&](size_t i) {
        if (masses[g] > 0.0) found.matches[i] = totals[g] / masses[g];
        found.neighbours[i] =
            size > 1 ? (size * means[w][g] - sample.y[i]) / (size - 1)
                     : means[w][below ? g - 1 : g + 1];
      });
    }
  }
  return found;
}

Importance find_importance(const Sample& sample, const Scheme& scheme,
                           const Vector& scores) {
  Importance importance;
  for (size_t w = 0; w < 2; ++w) {
    importance.member[w].assign(sample.size(),
                                sample.in_population(w) ? 1.0 : 0.0);
    importance.weight[w].resize(sample.size());
  }
  if (scheme.is_matching()) {
    add_matching(sample, scheme, scores, importance);
  } else if (scheme.method == Method::kWeight) {
    add_weighting(sample, scheme, scores, importance);
  } else {
    add_subclasses(sample, scheme, scores, importance);
  }
  return importance;
}

}  // namespace semicausal::match
