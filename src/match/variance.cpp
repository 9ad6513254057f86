#include "match/variance.h"

#include <array>

#include "core/neighbours.h"
#include "match/groups.h"

namespace semicausal::match {
namespace {

struct Moments {
  double size;
  double mean;
  double squares;  // about the mean
};

// One arm's outcomes by group, and what each group collects from the sets of
// neighbours that it belongs to.
class Arm {
 public:
  Arm(const Sample& sample, const Vector& scores, size_t w)
      : groups(scores, sample.arm(w)), totals(groups.count()) {
    for (size_t g = 0; g < groups.count(); ++g) {
      Moments own{static_cast<double>(groups.size(g)), 0.0, 0.0};
      groups.for_rows(g, [&](size_t i) { own.mean += sample.y[i] / own.size; });
      groups.for_rows(g, [&](size_t i) {
        own.squares += (sample.y[i] - own.mean) * (sample.y[i] - own.mean);
      });
      moments_.push_back(own);
    }
  }

  Moments pooled(Range set) const {
    Moments all{static_cast<double>(groups.size(set)), 0.0, 0.0};
    for (size_t g = set.first; g < set.last; ++g) {
      all.mean += moments_[g].mean * (moments_[g].size / all.size);
    }
    for (size_t g = set.first; g < set.last; ++g) {
      const double gap = moments_[g].mean - all.mean;
      all.squares += moments_[g].squares + moments_[g].size * gap * gap;
    }
    return all;
  }

  // Adds `factor` times the covariance of z and y in a set. That is a sum of
  // z_j (y_j - mean) / (size - 1), so each unit only needs two totals.
  void add_covariance(Range set, double factor) {
    const Moments all = pooled(set);
    for (size_t g = set.first; g < set.last; ++g) {
      totals[g].slope += factor / (all.size - 1);
      totals[g].offset += factor / (all.size - 1) * all.mean;
    }
  }

  // Counts `units` targets that share the set as their matches.
  void add_matches(Range set, double units) {
    const double share = 1.0 / groups.size(set);
    for (size_t g = set.first; g < set.last; ++g) {
      totals[g].count += units * share;
      totals[g].count_squares += units * share * share;
    }
  }

  struct Totals {
    double slope = 0.0;
    double offset = 0.0;
    double count = 0.0;          // of its uses as a match, in shares
    double count_squares = 0.0;  // the sum of the squared shares
  };

  Groups groups;
  std::vector<Totals> totals;

 private:
  std::vector<Moments> moments_;
};

// Each unit's estimated effects: from its matches, and from local means.
struct UnitEffects {
  Vector matched;
  Vector local;
};

// Passes the sets of neighbours of the units in arm w to both arms.
void visit_arm(const Sample& sample, const ScoreFit& fit, size_t matches,
               size_t w, std::array<Arm, 2>& arms, UnitEffects& effects) {
  Arm& own = arms[w];
  Arm& other = arms[1 - w];
  for (size_t g = 0, above = 0; g < own.groups.count(); ++g) {
    const double p = own.groups.score(g);
    above = other.groups.seek(p, above);
    const Range pair = other.groups.nearest(p, above, 2, kInfinity);
    double density = 0.0;
    own.groups.for_rows(g, [&](size_t i) { density += fit.densities[i]; });
    const auto factor = [&](size_t arm) {
      return density == 0.0
                 ? 0.0
                 : density * inverse_weight(sample.estimand, arm == 1,
                                            std::clamp(p, 1e-300, 1 - 1e-16));
    };
    own.add_covariance(own.groups.nearest(p, g, 2, kInfinity), factor(w));
    other.add_covariance(pair, factor(1 - w));

    const Range matched = other.groups.nearest(p, above, matches, kInfinity);
    if (sample.in_population(w)) other.add_matches(matched, own.groups.size(g));
    const double matched_mean = other.pooled(matched).mean;
    const double other_mean = other.pooled(pair).mean;
    // The two nearest without a unit are the three nearest with it, less
    // itself.
    const Moments around = own.pooled(own.groups.nearest(p, g, 3, kInfinity));
    own.groups.for_rows(g, [&](size_t i) {
      const double own_mean =
          around.mean + (around.mean - sample.y[i]) / (around.size - 1);
      effects.matched[i] = sign(w) * (sample.y[i] - matched_mean);
      effects.local[i] = sign(w) * (own_mean - other_mean);
    });
  }
}

}  // namespace

VarianceParts variance_parts(const Sample& sample, const ScoreFit& fit,
                             const Points& covariates, size_t matches,
                             Runtime& runtime) {
  const size_t n = sample.size();
  std::array<Arm, 2> arms = {Arm(sample, fit.scores, 0),
                             Arm(sample, fit.scores, 1)};
  UnitEffects effects{Vector(n), Vector(n)};
  for (size_t w = 0; w < 2; ++w)
    visit_arm(sample, fit, matches, w, arms, effects);

  const Range population = sample.population();
  const double size = population.size();
  double effect = 0.0;
  for (size_t i = population.first; i < population.last; ++i)
    effect += effects.matched[i] / size;
  VarianceParts parts{0.0, Vector(n), Vector(n)};
  for (size_t i = population.first; i < population.last; ++i) {
    parts.known +=
        (effects.matched[i] - effect) * (effects.matched[i] - effect);
  }
  for (size_t w = 0; w < 2; ++w) {
    const Arm& arm = arms[w];
    for (size_t g = 0; g < arm.groups.count(); ++g) {
      const Moments pair =
          arm.pooled(arm.groups.nearest(arm.groups.score(g), g, 2, kInfinity));
      const Arm::Totals& totals = arm.totals[g];
      const double reuse =
          totals.count * (totals.count + (sample.in_population(w) ? 2 : 0)) -
          totals.count_squares;
      parts.known +=
          arm.groups.size(g) * pair.squares / (pair.size - 1) * reuse;
      arm.groups.for_rows(g, [&](size_t i) {
        parts.c_loadings[i] =
            (totals.slope * sample.y[i] - totals.offset) / size;
      });
    }
  }
  parts.known /= size * size;
  if (sample.estimand == Estimand::kAte) return parts;

  // The population itself moves with the score: towards it for the ATT.
  const double direction = sample.estimand == Estimand::kAtt ? 1.0 : -1.0;
  for (size_t w = 0; w < 2; ++w) {
    const Range rows = sample.arm(w);
    const Vector means = neighbour_means(covariates, rows, sample.arm(1 - w),
                                         matches, sample.y, runtime);
    for (size_t i = rows.first; i < rows.last; ++i) {
      const double scale = direction * fit.densities[i] / size;
      parts.c_loadings[i] += scale * (effects.local[i] - effect);
      parts.d_loadings[i] =
          scale * (sign(w) * (sample.y[i] - means[i - rows.first]) - effect);
    }
  }
  return parts;
}

}  // namespace semicausal::match
