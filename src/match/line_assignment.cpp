#include "match/line_assignment.h"

#include <array>
#include <cmath>

#include "match/assignment.h"

namespace semicausal::match {
namespace {

// Two ascending sequences of scores, and a place in each.
using Lines = std::array<Vector, 2>;
using Places = std::array<size_t, 2>;

// For each of `lower`, how many of `upper` exceed it by at most the caliper.
Rows reaches(const Vector& lower, const Vector& upper, double caliper) {
  Rows counts(lower.size());
  for (size_t i = 0, j = 0; i < lower.size(); ++i) {
    while (j < upper.size() && upper[j] - lower[i] <= caliper) ++j;
    counts[i] = j;
  }
  return counts;
}

// Whether the points between two places, paired in order, keep the caliper.
// Those of the line `lower` come first in each pair. A point that reaches
// beyond its own partner vouches for the points that follow it.
bool keeps_caliper(const Rows& reach, size_t lower, Places from, Places to) {
  const size_t upper = 1 - lower;
  for (size_t k = 0; from[lower] + k < to[lower];) {
    const size_t reached = reach[from[lower] + k];
    if (reached <= from[upper] + k) return false;
    k = reached - from[upper];
  }
  return true;
}

// The most pairs within the caliper, and of those the least total distance.
//
// No point is left free between the two of a pair, as it would be a nearer
// partner for one of them. So the pairs form runs with as many points of either
// line. The shortest run that ends at a point starts where the lines' counts
// last had the same difference, which leaves two cases to compare at each step.
std::vector<Places> pair_lines(const Lines& lines, double caliper) {
  struct Step {
    Places passed;
    double balance;  // the passed scores of one line less those of the other
    size_t pairs;
    double distance;
    size_t from;
  };
  const std::array<Rows, 2> reach = {reaches(lines[0], lines[1], caliper),
                                     reaches(lines[1], lines[0], caliper)};
  const size_t total = lines[0].size() + lines[1].size();
  std::vector<Step> steps = {{{0, 0}, 0.0, 0, 0.0, 0}};
  steps.reserve(total + 1);
  Rows last_at(total + 1, kNone);
  last_at[lines[0].size()] = 0;
  for (size_t k = 1; k <= total; ++k) {
    Step step = steps.back();
    const auto next = [&](size_t w) {
      return step.passed[w] < lines[w].size() ? lines[w][step.passed[w]]
                                              : kInfinity;
    };
    const size_t line = next(0) <= next(1) ? 0 : 1;
    step.balance += line == 0 ? -next(0) : next(1);
    ++step.passed[line];
    step.from = k - 1;
    const size_t start = std::exchange(
        last_at[lines[0].size() - step.passed[0] + step.passed[1]], k);
    if (start != kNone) {
      const Step& before = steps[start];
      const size_t pairs = before.pairs + (k - start) / 2;
      const double distance =
          before.distance + std::abs(step.balance - before.balance);
      const bool better = pairs > step.pairs ||
                          (pairs == step.pairs && distance < step.distance);
      if (better &&
          keeps_caliper(reach[1 - line], 1 - line, before.passed, step.passed))
        step = {step.passed, step.balance, pairs, distance, start};
    }
    steps.push_back(step);
  }
  std::vector<Places> pairs;
  for (size_t k = total; k > 0; k = steps[k].from) {
    const Places first = steps[steps[k].from].passed;
    for (size_t j = 0; j < (k - steps[k].from) / 2; ++j)
      pairs.push_back({first[0] + j, first[1] + j});
  }
  return pairs;
}

// Gives further matches, one at a time, to the targets that can have them. In
// sorted order each takes adjacent sources, so there is room for one more if
// the targets before it keep low and those after it keep high.
void add_matches(const Lines& lines, MatchRule rule, Rows& counts) {
  const size_t size = counts.size();
  const Rows highest = reaches(lines[0], lines[1], rule.caliper);
  Rows lowest(size);
  for (size_t i = 0, j = 0; i < size; ++i) {
    while (j < lines[1].size() && lines[0][i] - lines[1][j] > rule.caliper) ++j;
    lowest[i] = j;
  }
  Rows ends(size);
  bool gained = true;
  for (size_t held = 1; gained && held < rule.matches; ++held) {
    gained = false;
    for (size_t i = size, free = lines[1].size(); i-- > 0;) {
      if (counts[i] == 0) continue;
      ends[i] = std::min(free, highest[i]);
      free = ends[i] - counts[i];
    }
    for (size_t i = 0, free = 0; i < size; ++i) {
      if (counts[i] == 0) continue;
      const size_t start = std::max(free, lowest[i]);
      if (counts[i] == held && start + held < ends[i]) {
        ++counts[i];
        gained = true;
      }
      free = start + counts[i];
    }
  }
}

// The pairs of groups within the caliper, or none if they are too many to
// assign in each bootstrap draw.
std::vector<Arc> few_arcs(const Groups& targets, const Groups& sources,
                          double caliper) {
  constexpr size_t kMost = 20'000;
  std::vector<Arc> arcs;
  for (size_t t = 0, first = 0; t < targets.count(); ++t) {
    while (targets.score(t) - sources.score(first) > caliper) ++first;
    for (size_t s = first; sources.score(s) - targets.score(t) <= caliper; ++s)
      arcs.push_back({t, s, std::abs(sources.score(s) - targets.score(t))});
    if (arcs.size() > kMost) return {};
  }
  return arcs;
}

}  // namespace

Choices choose_within_caliper(const Groups& targets, const Groups& sources,
                              MatchRule rule) {
  if (rule.matches > 1) {
    const std::vector<Arc> arcs = few_arcs(targets, sources, rule.caliper);
    if (!arcs.empty())
      return assign(targets, sources, arcs, rule.matches, [] {});
  }
  const Rows of_source = sources.of_units();
  Lines lines;
  for (const size_t t : targets.of_units())
    lines[0].push_back(targets.score(t));
  for (const size_t s : of_source) lines[1].push_back(sources.score(s));
  std::vector<Places> pairs = pair_lines(lines, rule.caliper);
  Rows units(targets.units());  // of the points of the first line
  std::iota(units.begin(), units.end(), 0);
  if (rule.matches > 1) {
    Rows counts(targets.units());
    for (const Places& pair : pairs) counts[pair[0]] = 1;
    add_matches(lines, rule, counts);
    units.clear();
    Vector repeated;
    for (size_t i = 0; i < counts.size(); ++i) {
      units.insert(units.end(), counts[i], i);
      repeated.insert(repeated.end(), counts[i], lines[0][i]);
    }
    lines[0] = std::move(repeated);
    pairs = pair_lines(lines, rule.caliper);
  }
  Choices choices;
  for (const Places& pair : pairs)
    choices.push_back({units[pair[0]], of_source[pair[1]]});
  return choices;
}

}  // namespace semicausal::match
