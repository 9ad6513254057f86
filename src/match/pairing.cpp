#include "match/pairing.h"

#include <cmath>
#include <numeric>

#include "match/line_assignment.h"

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

// The optimal choices without a caliper, for no more targets than sources.
Choices choose_freely(const Groups& targets, const Groups& sources,
                      size_t matches) {
  matches = std::min(matches, sources.units() / targets.units());
  const Rows unused = unused_sources(targets, sources, matches);
  Choices choices;
  choices.reserve(matches * targets.units());
  for (size_t s = 0; s < sources.count(); ++s) {
    for (size_t k = unused[s]; k < sources.size(s); ++k)
      choices.push_back({choices.size() / matches, s});
  }
  return choices;
}

// With too few sources, they choose their targets instead.
Choices choose_backwards(const Groups& targets, const Groups& sources) {
  const Rows of_source = sources.of_units();
  Choices choices = choose_freely(sources, targets, 1);
  size_t group = 0;
  size_t first = 0;  // the group's first unit
  size_t unit = 0;
  for (Choice& choice : choices) {
    for (; group < choice.source; unit = first) first += targets.size(group++);
    choice = {unit++, of_source[choice.unit]};
  }
  return choices;
}

}  // namespace

void spread_mass(const Groups& targets, const Choices& choices,
                 const PairVisitor& visit) {
  const Rows groups = targets.of_units();
  Vector found(groups.size());
  for (const Choice& choice : choices) found[choice.unit] += 1.0;
  for (const auto& [unit, source] : choices)
    visit({groups[unit], source, 1.0 / found[unit]});
}

void match_nearest(const Groups& targets, const Groups& sources, MatchRule rule,
                   const PairVisitor& visit) {
  for (size_t t = 0, above = 0; t < targets.count(); ++t) {
    above = sources.seek(targets.score(t), above);
    const Range found =
        sources.nearest(targets.score(t), above, rule.matches, rule.caliper);
    for (size_t s = found.first; s < found.last; ++s) {
      const double pairs =
          static_cast<double>(targets.size(t)) * sources.size(s);
      visit({t, s, pairs / sources.size(found)});
    }
  }
}

Choices choose_optimal(const Groups& targets, const Groups& sources,
                       MatchRule rule) {
  Choices choices = sources.units() < targets.units()
                        ? choose_backwards(targets, sources)
                        : choose_freely(targets, sources, rule.matches);
  const Rows groups = targets.of_units();
  const auto is_distant = [&](const Choice& choice) {
    return std::abs(targets.score(groups[choice.unit]) -
                    sources.score(choice.source)) > rule.caliper;
  };
  if (std::any_of(choices.begin(), choices.end(), is_distant))
    return choose_within_caliper(targets, sources, rule);
  return choices;
}

Choices choose_greedy(const Groups& targets, const Groups& sources,
                      MatchRule rule, bool descending) {
  Rows places(targets.count());  // among the sources
  for (size_t t = 0, above = 0; t < targets.count(); ++t)
    places[t] = above = sources.seek(targets.score(t), above);
  Pool pool(sources);
  return choose_in_turns(targets, rule.matches, descending, [&](size_t t) {
    return pool.take(targets.score(t), places[t], rule.caliper);
  });
}

}  // namespace semicausal::match
