#include "match/tree_pairing.h"

#include <stdexcept>

#include "match/assignment.h"

namespace semicausal::match {
namespace {

constexpr size_t kMostArcs = 2'000'000;
// The targets in a task, and the matches that are held between two visits.
constexpr size_t kTask = 32;
constexpr size_t kWave = 8192;
// Above this many targets, the tree no longer stays in the cache, and it pays
// to take them in the order of a tree of their own.
constexpr size_t kCached = 20'000;

}  // namespace

void visit_nearest(const Groups& targets, const MatchTree& tree, MatchRule rule,
                   const Space& space, const NearestVisitor& visit) {
  Rows order(targets.count());
  std::iota(order.begin(), order.end(), 0);
  if (space.has_points() && order.size() > kCached)
    order = MatchTree(targets, space).order();
  const size_t wave =
      space.has_points() ? std::max(8 * kTask, kWave / rule.matches) : 1;
  std::vector<std::vector<MatchTree::Key>> found(std::min(wave, order.size()));
  Vector own_place;
  for (size_t start = 0; start < order.size(); start += wave) {
    const size_t size = std::min(wave, order.size() - start);
    const auto search = [&](size_t k, Vector& place) {
      tree.locate(targets, order[start + k], place);
      tree.nearest(place, rule.matches, rule.caliper, found[k]);
    };
    if (size > kTask) {
      space.runtime.parallel_ranges(size, kTask, [&](size_t from, size_t to) {
        Vector place;
        for (size_t k = from; k < to; ++k) search(k, place);
      });
    } else {
      space.runtime.poll();
      for (size_t k = 0; k < size; ++k) search(k, own_place);
    }
    for (size_t k = 0; k < size; ++k) visit(order[start + k], found[k]);
  }
}

void match_nearest(const Groups& targets, const Groups& sources, MatchRule rule,
                   const Space& space, const PairVisitor& visit) {
  visit_nearest(targets, MatchTree(sources, space), rule, space,
                [&](size_t t, const std::vector<MatchTree::Key>& found) {
                  double units = 0.0;
                  for (const auto& key : found)
                    units += sources.size(key.second);
                  for (const auto& [distance, s] : found)
                    visit({t, s, targets.size(t) / units * sources.size(s)});
                });
}

Choices choose_optimal(const Groups& targets, const Groups& sources,
                       MatchRule rule, const Space& space) {
  const MatchTree tree(sources, space);
  std::vector<Arc> arcs;
  Vector place;
  for (size_t t = 0; t < targets.count(); ++t) {
    space.runtime.poll();
    tree.locate(targets, t, place);
    tree.search(place, rule.caliper, [&](size_t s, double distance) {
      arcs.push_back({t, s, distance});
      return rule.caliper;
    });
    if (arcs.size() > kMostArcs) throw std::length_error("too many pairs");
  }
  return assign(targets, sources, arcs, rule.matches,
                [&space] { space.runtime.poll(); });
}

Choices choose_greedy(const Groups& targets, const Groups& sources,
                      MatchRule rule, const Space& space, bool descending) {
  MatchTree tree(sources, space);
  Rows taken(sources.count());
  Vector place;
  return choose_in_turns(targets, rule.matches, descending, [&](size_t t) {
    space.runtime.poll();
    tree.locate(targets, t, place);
    const size_t s = tree.nearest(place, rule.caliper);
    if (s != kNone && ++taken[s] == sources.size(s)) tree.remove(s);
    return s;
  });
}

}  // namespace semicausal::match
