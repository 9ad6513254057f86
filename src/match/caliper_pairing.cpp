#include "match/caliper_pairing.h"

#include <stdexcept>

#include "match/assignment.h"

namespace semicausal::match {
namespace {

void check_pairs(size_t count, size_t most) {
  if (count > most) throw std::length_error("too many pairs");
}

}  // namespace

Pairing match_nearest(const Groups& targets, const Groups& sources,
                      MatchRule rule, const Calipers& calipers) {
  const CaliperTree tree(sources, calipers);
  Pairing pairing;
  Ranked best;  // distances and groups, in ascending order
  const auto offer = [&](size_t s, double distance) {
    const Ranked::value_type entry = {distance, s};
    best.insert(std::upper_bound(best.begin(), best.end(), entry), entry);
    size_t held = 0;
    for (const auto& found : best) {
      held += sources.size(found.second);
      if (held < rule.matches) continue;
      const double limit = found.first;
      while (best.back().first > limit) best.pop_back();
      return limit;
    }
    return rule.caliper;
  };
  for (size_t t = 0; t < targets.count(); ++t) {
    best.clear();
    tree.search(targets.first_row(t), targets.score(t), rule.caliper, offer);
    double units = 0.0;
    for (const auto& found : best) units += sources.size(found.second);
    for (const auto& [distance, s] : best) {
      pairing.push_back({t, s, targets.size(t) / units * sources.size(s)});
    }
    check_pairs(pairing.size(), 20'000'000 + rule.matches * t);
  }
  return pairing;
}

Pairing match_optimal(const Groups& targets, const Groups& sources,
                      MatchRule rule, const Calipers& calipers) {
  const CaliperTree tree(sources, calipers);
  std::vector<Arc> arcs;
  for (size_t t = 0; t < targets.count(); ++t) {
    tree.search(targets.first_row(t), targets.score(t), rule.caliper,
                [&](size_t s, double distance) {
                  arcs.push_back({t, s, distance});
                  return rule.caliper;
                });
    check_pairs(arcs.size(), 2'000'000);
  }
  return spread_mass(
      targets,
      assign(targets, sources, arcs, rule.matches, calipers.before_search),
      rule.matches);
}

Pairing match_greedy(const Groups& targets, const Groups& sources,
                     MatchRule rule, const Calipers& calipers,
                     bool descending) {
  CaliperTree tree(sources, calipers);
  Rows taken(sources.count());
  return match_in_turns(targets, rule.matches, descending, [&](size_t t) {
    const size_t s =
        tree.nearest(targets.first_row(t), targets.score(t), rule.caliper);
    if (s != kNone && ++taken[s] == sources.size(s)) tree.remove(s);
    return s;
  });
}

}  // namespace semicausal::match
