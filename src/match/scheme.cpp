#include "match/scheme.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "match/tree_pairing.h"

namespace semicausal::match {
namespace {

void add_matching(const Sample& sample, const Scheme& scheme,
                  const std::array<Groups, 2>& arms, Importance& importance) {
  std::array<Vector, 2> matched = {Vector(arms[0].count()),
                                   Vector(arms[1].count())};
  std::array<Vector, 2> used = matched;
  for (size_t w = 0; w < 2; ++w) {
    visit_pairs(sample, scheme, arms, w, [&](const Pair& pair) {
      matched[w][pair.target] += pair.mass;
      used[1 - w][pair.source] += pair.mass;
    });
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

std::array<double, 2> Importance::means(const Sample& sample) const {
  std::array<double, 2> totals{};
  double members = 0.0;
  for (size_t i = 0; i < sample.size(); ++i) {
    const size_t w = sample.arm_of(i);
    totals[w] += weight[w][i] * sample.y[i];
    members += member[w][i];
  }
  return {totals[0] / members, totals[1] / members};
}

std::array<Groups, 2> find_groups(const Scheme& scheme, const Vector& scores,
                                  Stratum stratum) {
  return {Groups(scores, stratum[0], scheme.space.profile),
          Groups(scores, stratum[1], scheme.space.profile)};
}

void visit_pairs(const Sample& sample, const Scheme& scheme,
                 const std::array<Groups, 2>& arms, size_t w,
                 const PairVisitor& visit) {
  if (!sample.in_population(w)) return;
  const Groups& targets = arms[w];
  const Groups& sources = arms[1 - w];
  const auto pair_up = [&](const auto&... space) {
    if (scheme.method == Method::kNearest)
      return match_nearest(targets, sources, scheme.rule, space..., visit);
    // The units that are hardest to match choose first.
    spread_mass(
        targets,
        scheme.method == Method::kOptimal
            ? choose_optimal(targets, sources, scheme.rule, space...)
            : choose_greedy(targets, sources, scheme.rule, space..., w == 1),
        visit);
  };
  scheme.space.is_score_alone() ? pair_up() : pair_up(scheme.space);
}

Importance find_importance(const Sample& sample, const Scheme& scheme,
                           const Vector& scores) {
  Importance importance;
  for (size_t w = 0; w < 2; ++w) {
    const bool all = sample.in_population(w) && !scheme.is_matching();
    importance.member[w].assign(sample.size(), all ? 1.0 : 0.0);
    importance.weight[w].resize(sample.size());
  }
  if (scheme.is_matching()) {
    for (const Stratum& stratum : scheme.strata)
      add_matching(sample, scheme, find_groups(scheme, scores, stratum),
                   importance);
  } else if (scheme.method == Method::kWeight) {
    add_weighting(sample, scheme, scores, importance);
  } else {
    add_subclasses(sample, scheme, scores, importance);
  }
  return importance;
}

}  // namespace semicausal::match
