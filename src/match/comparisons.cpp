#include "match/comparisons.h"

#include <map>

#include "match/tree_pairing.h"

namespace semicausal::match {
namespace {

// The mean outcome of the nearer group beside `g`, or of both if they tie.
double beside(const Groups& groups, const Vector& means, size_t g) {
  const double down = groups.score(g) - groups.score(g - 1);
  const double up = groups.score(g + 1) - groups.score(g);
  if (down != up) return means[down < up ? g - 1 : g + 1];
  const double below = groups.size(g - 1);
  const double above = groups.size(g + 1);
  return (below * means[g - 1] + above * means[g + 1]) / (below + above);
}

Vector group_means(const Vector& y, const Groups& groups) {
  Vector means(groups.count());
  for (size_t g = 0; g < groups.count(); ++g)
    groups.for_rows(g, [&](size_t i) { means[g] += y[i] / groups.size(g); });
  return means;
}

void compare(const Sample& sample, const Scheme& scheme,
             const std::array<Groups, 2>& arms, size_t w, Comparisons& found) {
  const Groups& targets = arms[w];
  const Groups& sources = arms[1 - w];
  const Vector means = group_means(sample.y, sources);
  Vector totals(targets.count());
  Vector masses(targets.count());
  Vector squares(sources.count());
  visit_pairs(sample, scheme, arms, w, [&](const Pair& pair) {
    totals[pair.target] += pair.mass * means[pair.source];
    masses[pair.target] += pair.mass;
    const double mass = pair.mass / sources.size(pair.source);
    squares[pair.source] += mass * mass / targets.size(pair.target);
  });
  for (size_t g = 0; g < targets.count(); ++g) {
    if (masses[g] == 0.0) continue;
    targets.for_rows(
        g, [&](size_t i) { found.matches[i] = totals[g] / masses[g]; });
  }
  for (size_t g = 0; g < sources.count(); ++g)
    sources.for_rows(g, [&](size_t i) { found.squares[i] = squares[g]; });
}

void surround_by_score(const Vector& y, const Groups& groups,
                       Surroundings& found) {
  const Vector means = group_means(y, groups);
  for (size_t g = 0; g < groups.count(); ++g) {
    const double size = groups.size(g);
    groups.for_rows(g, [&](size_t i) {
      found.means[i] = size > 1 ? (size * means[g] - y[i]) / (size - 1)
                                : beside(groups, means, g);
    });
  }
}

// Abadie and Imbens (2006, section 4.1), with two neighbours and their ties.
void surround_by_points(const Vector& y, const Groups& groups,
                        const Space& space, Surroundings& found) {
  const Vector means = group_means(y, groups);
  Vector squares(groups.count());
  for (size_t g = 0; g < groups.count(); ++g) {
    groups.for_rows(g, [&](size_t i) {
      squares[g] += (y[i] - means[g]) * (y[i] - means[g]);
    });
  }
  const auto pool = [&](size_t g, const std::vector<MatchTree::Key>& near) {
    double size = 0.0;
    double total = 0.0;
    for (const auto& [distance, s] : near) {
      size += groups.size(s);
      total += groups.size(s) * means[s];
    }
    double spread = 0.0;
    for (const auto& [distance, s] : near) {
      const double gap = means[s] - total / size;
      spread += squares[s] + groups.size(s) * gap * gap;
    }
    groups.for_rows(g, [&](size_t i) {
      found.means[i] = (total - y[i]) / (size - 1);
      found.variances[i] = spread / (size - 1);
    });
  };
  visit_nearest(groups, MatchTree(groups, space, false), {3, kInfinity}, space,
                pool);
}

// Disjoint sets of rows, each a tree of links towards its root.
class Sets {
 public:
  explicit Sets(size_t rows) : links_(rows, kNone) {}

  void join(size_t a, size_t b) {
    for (const size_t row : {a, b}) {
      if (links_[row] == kNone) links_[row] = row;
    }
    const size_t top = root(b);
    links_[root(a)] = top;
  }
  size_t root(size_t row) {
    if (links_[row] == kNone) return kNone;
    while (links_[row] != row) row = links_[row] = links_[links_[row]];
    return row;
  }

 private:
  Rows links_;
};

void add_unit_pairs(const Groups& targets, const Groups& sources,
                    const Pair& pair, double most, UnitPairs& found) {
  const double pairs = static_cast<double>(targets.size(pair.target)) *
                       sources.size(pair.source);
  found.count += pairs;
  if (found.count > most) return;
  targets.for_rows(pair.target, [&](size_t unit) {
    sources.for_rows(pair.source, [&](size_t match) {
      found.units.push_back(unit);
      found.matches.push_back(match);
      found.weights.push_back(pair.mass / pairs);
    });
  });
}

}  // namespace

Comparisons find_comparisons(const Sample& sample, const Scheme& scheme,
                             const Vector& scores) {
  Comparisons found{sample.y, Vector(sample.size())};
  for (const Stratum& stratum : scheme.strata) {
    const std::array<Groups, 2> arms = find_groups(scheme, scores, stratum);
    for (size_t w = 0; w < 2; ++w) compare(sample, scheme, arms, w, found);
  }
  return found;
}

Surroundings find_surroundings(const Sample& sample, const Scheme& scheme,
                               const Vector& scores) {
  Surroundings found{sample.y, Vector(sample.size(), kNaN)};
  for (const Stratum& stratum : scheme.strata) {
    const std::array<Groups, 2> arms = find_groups(scheme, scores, stratum);
    for (size_t w = 0; w < 2; ++w) {
      // Only rows that can serve as matches need them.
      if (arms[w].units() == 1 || !sample.in_population(1 - w)) continue;
      if (scheme.space.has_points()) {
        surround_by_points(sample.y, arms[w], scheme.space, found);
      } else {
        surround_by_score(sample.y, arms[w], found);
      }
    }
  }
  return found;
}

Rows find_matched_sets(const Sample& sample, const Scheme& scheme,
                       const Vector& scores) {
  Sets sets(sample.size());
  Rows roots(sample.size(), kNone);
  for (const Stratum& stratum : scheme.strata) {
    const std::array<Groups, 2> arms = find_groups(scheme, scores, stratum);
    for (size_t w = 0; w < 2; ++w) {
      visit_pairs(sample, scheme, arms, w, [&](const Pair& pair) {
        sets.join(arms[w].first_row(pair.target),
                  arms[1 - w].first_row(pair.source));
      });
    }
    for (const Groups& groups : arms) {
      for (size_t g = 0; g < groups.count(); ++g) {
        const size_t root = sets.root(groups.first_row(g));
        groups.for_rows(g, [&](size_t i) { roots[i] = root; });
      }
    }
  }
  return roots;
}

UnitPairs find_unit_pairs(const Sample& sample, const Scheme& scheme,
                          const Vector& scores, double most) {
  UnitPairs found;
  for (const Stratum& stratum : scheme.strata) {
    const std::array<Groups, 2> arms = find_groups(scheme, scores, stratum);
    for (size_t w = 0; w < 2; ++w) {
      // Without replacement, two groups can be paired more than once.
      std::map<std::array<size_t, 2>, double> masses;
      visit_pairs(sample, scheme, arms, w, [&](const Pair& pair) {
        if (scheme.method == Method::kNearest)
          return add_unit_pairs(arms[w], arms[1 - w], pair, most, found);
        masses[{pair.target, pair.source}] += pair.mass;
      });
      for (const auto& [key, mass] : masses)
        add_unit_pairs(arms[w], arms[1 - w], {key[0], key[1], mass}, most,
                       found);
    }
  }
  return found;
}

}  // namespace semicausal::match
