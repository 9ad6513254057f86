#include "match/pairing.h"

#include <cmath>
#include <numeric>

namespace semicausal::match {
namespace {

// How many units of each source group an optimal matching leaves unused.
//
// Let H(x) be the sources less the demand at or below x, and E(x) the unused
// sources there. Matching in sorted order costs the integral of |H - E|, which
// is a sum over levels k of the length where just one of H and E reaches k. So
// each level independently picks its best crossing of H, in one sweep.
Rows unused_sources(const Groups& targets, const Groups& sources,
                    size_t matches) {
  struct Level {
    double since = 0.0;  // the last crossing
    double cost = 0.0;   // length above the level less length below, until then
    double least = kInfinity;
    size_t group = 0;
  };
  std::vector<Level> levels(sources.units() - matches * targets.units());
  // Below zero it wraps around, and so is beyond the levels as well.
  size_t height = 0;
  const auto cross = [&](double x, double side) {
    Level& level = levels[height];
    level.cost += side * (x - level.since);
    level.since = x;
  };
  for (size_t s = 0, t = 0; s < sources.count(); ++s) {
    for (; t < targets.count() && targets.score(t) < sources.score(s); ++t) {
      for (size_t k = 0; k < matches * targets.size(t); ++k) {
        if (--height < levels.size()) cross(targets.score(t), 1.0);
      }
    }
    for (size_t k = 0; k < sources.size(s); ++k, ++height) {
      if (height >= levels.size()) continue;
      cross(sources.score(s), -1.0);
      Level& level = levels[height];
      if (level.cost < level.least)
        level = {level.since, level.cost, level.cost, s};
    }
  }
  Rows unused(sources.count());
  for (const Level& level : levels) ++unused[level.group];
  return unused;
}

// Finds the next place that is still open, compressing the paths it follows.
class OpenPlaces {
 public:
  explicit OpenPlaces(size_t count) : next_(count + 1) {
    std::iota(next_.begin(), next_.end(), 0);
  }
  void close(size_t place) { next_[place] = place + 1; }
  size_t from(size_t place) {
    while (next_[place] != place) place = next_[place] = next_[next_[place]];
    return place;
  }

 private:
  Rows next_;
};

// The source units that greedy matching has not yet taken.
class Pool {
 public:
  explicit Pool(const Groups& sources)
      : sources_(sources),
        taken_(sources.count()),
        up_(sources.count()),
        down_(sources.count()) {}

  // Takes the unit nearest to x, the lower of two. `above` is seek(x).
  size_t take(double x, size_t above, double limit) {
    const size_t count = sources_.count();
    const size_t high = up_.from(above);
    const size_t low = count - 1 - down_.from(count - above);
    const double up = sources_.score(high) - x;
    const double down = x - sources_.score(low);
    if (std::min(up, down) > limit) return kNone;
    const size_t g = down <= up ? low : high;
    if (++taken_[g] == sources_.size(g)) {
      up_.close(g);
      down_.close(count - 1 - g);
    }
    return g;
  }

 private:
  const Groups& sources_;
  Rows taken_;
  OpenPlaces up_;
  OpenPlaces down_;  // in reverse order
};

}  // namespace

Pairing spread_mass(const Groups& targets, const Rows& chosen, size_t matches) {
  Pairing pairing;
  const size_t* own = chosen.data();
  for (size_t g = 0; g < targets.count(); ++g) {
    for (size_t unit = 0; unit < targets.size(g); ++unit, own += matches) {
      const double found = matches - std::count(own, own + matches, kNone);
      for (size_t m = 0; m < matches; ++m) {
        if (own[m] != kNone) pairing.push_back({g, own[m], 1.0 / found});
      }
    }
  }
  return pairing;
}

Pairing match_nearest(const Groups& targets, const Groups& sources,
                      MatchRule rule) {
  Pairing pairing;
  pairing.reserve(targets.count());
  for (size_t t = 0, above = 0; t < targets.count(); ++t) {
    above = sources.seek(targets.score(t), above);
    const Range found =
        sources.nearest(targets.score(t), above, rule.matches, rule.caliper);
    for (size_t s = found.first; s < found.last; ++s) {
      const double pairs =
          static_cast<double>(targets.size(t)) * sources.size(s);
      pairing.push_back({t, s, pairs / sources.size(found)});
    }
  }
  return pairing;
}

Pairing match_optimal(const Groups& targets, const Groups& sources,
                      MatchRule rule) {
  if (sources.units() < targets.units()) {
    // The sources choose their targets instead.
    Pairing pairing = match_optimal(sources, targets, {1, rule.caliper});
    for (Pair& pair : pairing) std::swap(pair.target, pair.source);
    return pairing;
  }
  rule.matches = std::min(rule.matches, sources.units() / targets.units());
  const Rows unused = unused_sources(targets, sources, rule.matches);
  Rows chosen;
  for (size_t s = 0; s < sources.count(); ++s) {
    chosen.insert(chosen.end(), sources.size(s) - unused[s], s);
  }
  for (size_t t = 0, slot = 0; t < targets.count(); ++t) {
    for (size_t k = 0; k < rule.matches * targets.size(t); ++k, ++slot) {
      if (std::abs(targets.score(t) - sources.score(chosen[slot])) >
          rule.caliper) {
        chosen[slot] = kNone;
      }
    }
  }
  return spread_mass(targets, chosen, rule.matches);
}

Pairing match_greedy(const Groups& targets, const Groups& sources,
                     MatchRule rule, bool descending) {
  Rows places(targets.count());  // among the sources
  for (size_t t = 0, above = 0; t < targets.count(); ++t)
    places[t] = above = sources.seek(targets.score(t), above);
  Pool pool(sources);
  return match_in_turns(targets, rule.matches, descending, [&](size_t t) {
    return pool.take(targets.score(t), places[t], rule.caliper);
  });
}

}  // namespace semicausal::match
