#include "match/comparisons.h"

#include <map>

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

void compare(const Vector& y, const Matching& matching, Comparisons& found) {
  const std::array<Groups, 2>& arms = matching.arms;
  std::array<Vector, 2> means;
  for (size_t w = 0; w < 2; ++w) {
    means[w].resize(arms[w].count());
    for (size_t g = 0; g < arms[w].count(); ++g)
      arms[w].for_rows(
          g, [&](size_t i) { means[w][g] += y[i] / arms[w].size(g); });
  }
  for (size_t w = 0; w < 2; ++w) {
    const Groups& groups = arms[w];
    Vector totals(groups.count());
    Vector masses(groups.count());
    for (const Pair& pair : matching.pairings[w]) {
      totals[pair.target] += pair.mass * means[1 - w][pair.source];
      masses[pair.target] += pair.mass;
    }
    for (size_t g = 0; g < groups.count(); ++g) {
      const double size = groups.size(g);
      groups.for_rows(g, [&](size_t i) {
        if (masses[g] > 0.0) found.matches[i] = totals[g] / masses[g];
        if (groups.units() == 1) return;
        found.neighbours[i] = size > 1
                                  ? (size * means[w][g] - y[i]) / (size - 1)
                                  : beside(groups, means[w], g);
      });
    }
  }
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
                    const Pairing& pairing, double most, UnitPairs& found) {
  std::map<std::array<size_t, 2>, double> masses;
  for (const Pair& pair : pairing)
    masses[{pair.target, pair.source}] += pair.mass;
  for (const auto& entry : masses) {
    const std::array<size_t, 2>& key = entry.first;
    const double pairs =
        static_cast<double>(targets.size(key[0])) * sources.size(key[1]);
    found.count += pairs;
    if (found.count > most) continue;
    targets.for_rows(key[0], [&](size_t unit) {
      sources.for_rows(key[1], [&](size_t match) {
        found.units.push_back(unit);
        found.matches.push_back(match);
        found.weights.push_back(entry.second / pairs);
      });
    });
  }
}

}  // namespace

Comparisons find_comparisons(const Sample& sample, const Scheme& scheme,
                             const Vector& scores) {
  Comparisons found{sample.y, sample.y};
  for (const Stratum& stratum : scheme.strata)
    compare(sample.y, Matching(sample, scheme, scores, stratum), found);
  return found;
}

Rows find_matched_sets(const Sample& sample, const Scheme& scheme,
                       const Vector& scores) {
  Sets sets(sample.size());
  Rows roots(sample.size(), kNone);
  for (const Stratum& stratum : scheme.strata) {
    const Matching matching(sample, scheme, scores, stratum);
    for (size_t w = 0; w < 2; ++w) {
      for (const Pair& pair : matching.pairings[w]) {
        sets.join(matching.arms[w].first_row(pair.target),
                  matching.arms[1 - w].first_row(pair.source));
      }
    }
    for (const Groups& groups : matching.arms) {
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
    const Matching matching(sample, scheme, scores, stratum);
    for (size_t w = 0; w < 2; ++w) {
      add_unit_pairs(matching.arms[w], matching.arms[1 - w],
                     matching.pairings[w], most, found);
    }
  }
  return found;
}

}  // namespace semicausal::match
