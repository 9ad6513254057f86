#include "core/neighbours.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace semicausal {
namespace {

constexpr size_t kTask = 64;

std::vector<Range> identical_runs(const Points& points, Range rows) {
  std::vector<Range> runs;
  for (size_t i = rows.first; i < rows.last; ++i) {
    bool same = i > rows.first && (points.level.empty() ||
                                   points.level[i] == points.level[i - 1]);
    for (size_t j = 0; same && j < points.values.cols(); ++j)
      same = points.values(i, j) == points.values(i - 1, j);
    if (!same) runs.push_back({i, i});
    ++runs.back().last;
  }
  return runs;
}

// A k-d tree over one point from each run. It is implicit: a node is a range of
// the sorted points, and its children are the two halves.
class Tree {
 public:
  static constexpr size_t kLeaf = 12;

  Tree(const Matrix& points, const std::vector<Range>& runs, Runtime& runtime)
      : order_(runs.size()),
        points_(points.cols(), runs.size()),
        splits_(runs.size()) {
    std::iota(order_.begin(), order_.end(), 0);
    std::vector<std::pair<double, size_t>> keyed(runs.size());
    std::vector<Range> nodes = {{0, runs.size()}};
    while (!nodes.empty()) {
      const Range node = nodes.back();
      nodes.pop_back();
      if (node.size() <= kLeaf) continue;
      if (node.size() > 4096) runtime.poll();
      const size_t axis = widest_axis(points, runs, node);
      for (size_t i = node.first; i < node.last; ++i) {
        keyed[i] = {points(runs[order_[i]].first, axis), order_[i]};
      }
      const size_t half = middle(node);
      std::nth_element(keyed.data() + node.first, keyed.data() + half,
                       keyed.data() + node.last);
      for (size_t i = node.first; i < node.last; ++i)
        order_[i] = keyed[i].second;
      splits_[half] = {keyed[half].first, axis};
      nodes.push_back({node.first, half});
      nodes.push_back({half, node.last});
    }
    for (size_t i = 0; i < runs.size(); ++i) {
      for (size_t j = 0; j < points.cols(); ++j)
        points_(j, i) = points(runs[order_[i]].first, j);
    }
  }

  static size_t middle(Range node) { return node.first + node.size() / 2; }
  const Rows& order() const { return order_; }
  const Matrix& points() const { return points_; }
  // The value and the axis that part a node.
  const std::pair<double, size_t>& split(Range node) const {
    return splits_[middle(node)];
  }

 private:
  size_t widest_axis(const Matrix& points, const std::vector<Range>& runs,
                     Range node) const {
    const size_t stride = 1 + node.size() / 64;
    std::pair<double, size_t> widest = {-1.0, 0};
    for (size_t j = 0; j < points.cols(); ++j) {
      double spread = 0.0;
      const double origin = points(runs[order_[node.first]].first, j);
      double sum = 0.0;
      double count = 0.0;
      for (size_t i = node.first; i < node.last; i += stride, ++count) {
        const double x = points(runs[order_[i]].first, j) - origin;
        sum += x;
        spread += x * x;
      }
      widest = std::max(widest, {spread - sum * sum / count, j});
    }
    return widest.second;
  }

  Rows order_;
  Matrix points_;
  std::vector<std::pair<double, size_t>> splits_;
};

// The runs of candidates, with their tree.
struct Candidates {
  Candidates(const Points& all, const std::vector<Range>& own, Runtime& runtime)
      : points(all), runs(own), tree(all.values, own, runtime) {
    if (all.level.empty()) return;
    by_level.resize(1 + *std::max_element(all.level.begin(), all.level.end()));
    for (size_t i = 0; i < runs.size(); ++i) {
      by_level[all.level[row(i)]].push_back(i);
      least_apart = std::min(least_apart, all.apart[row(i)]);
    }
  }

  // The first row at a place of the tree.
  size_t row(size_t place) const { return runs[tree.order()[place]].first; }

  const Points& points;
  const std::vector<Range>& runs;
  Tree tree;
  std::vector<Rows> by_level;  // places of the tree
  double least_apart = kInfinity;
};

class Search {
 public:
  Search(const Candidates& candidates, size_t count)
      : candidates_(candidates),
        tree_(candidates.tree),
        runs_(candidates.runs),
        count_(count),
        gaps_(tree_.points().rows()) {}

  // Appends in ascending order the runs nearest to `query`, which has the
  // values of this `row`.
  void find(const double* query, size_t row, Rows& out) {
    row_ = row;
    query_ = query;
    best_.clear();
    radius_ = kInfinity;
    double bound = 0.0;
    const Points& points = candidates_.points;
    if (!points.level.empty()) {
      // The query's own level usually leaves nothing for the tree to find.
      for (const size_t i : candidates_.by_level[points.level[row]])
        offer(i, 0.0);
      bound = points.apart[row] + candidates_.least_apart;
    }
    visit({0, runs_.size()}, bound);
    for (const auto& found : best_) out.push_back(found.second);
  }

 private:
  // `bound` is the squared distance to the node's box.
  void visit(Range node, double bound) {
    // The slack keeps the bound's rounding from losing an exact tie.
    if (bound * (1 - 1e-10) > radius_) return;
    if (node.size() <= Tree::kLeaf) {
      for (size_t i = node.first; i < node.last; ++i) offer_other(i);
      return;
    }
    const auto [value, axis] = tree_.split(node);
    const double gap = query_[axis] - value;
    const Range left{node.first, Tree::middle(node)};
    const Range right{Tree::middle(node), node.last};
    visit(gap < 0.0 ? left : right, bound);
    const double before = std::exchange(gaps_[axis], gap * gap);
    visit(gap < 0.0 ? right : left, bound + (gap * gap - before));
    gaps_[axis] = before;
  }

  void offer_other(size_t i) {
    const Points& points = candidates_.points;
    if (points.level.empty()) {
      offer(i, 0.0);
    } else if (const size_t row = candidates_.row(i);
               points.level[row] != points.level[row_]) {
      offer(i, points.apart[row_] + points.apart[row]);
    }
  }

  void offer(size_t i, double distance) {
    const double* point = tree_.points().col(i);
    for (size_t j = 0; j < gaps_.size(); ++j) {
      distance += (point[j] - query_[j]) * (point[j] - query_[j]);
    }
    if (distance > radius_) return;
    const std::pair<double, size_t> entry = {distance, tree_.order()[i]};
    best_.insert(std::upper_bound(best_.begin(), best_.end(), entry), entry);
    size_t held = 0;
    for (const auto& [reach, run] : best_) {
      held += runs_[run].size();
      if (held < count_) continue;
      radius_ = reach;
      break;
    }
    while (best_.back().first > radius_) best_.pop_back();
  }

  const Candidates& candidates_;
  const Tree& tree_;
  const std::vector<Range>& runs_;
  size_t count_;
  Vector gaps_;
  const double* query_ = nullptr;
  size_t row_ = 0;
  double radius_ = kInfinity;
  std::vector<std::pair<double, size_t>> best_;
};

}  // namespace

Neighbours::Neighbours(const Points& points, Range queries, Range candidates,
                       Runtime& runtime)
    : runs_(identical_runs(points, candidates)), first_query_(queries.first) {
  const std::vector<Range> asked = identical_runs(points, queries);
  for (size_t run = 0; run < asked.size(); ++run) {
    run_of_.insert(run_of_.end(), asked[run].size(), run);
  }
  const Candidates offered(points, runs_, runtime);
  // Queries in the order of their own tree find the same leaves in the cache.
  const Tree sorted(points.values, asked, runtime);
  lists_.resize(asked.size());
  std::vector<Rows> parts(ceil_divide(asked.size(), kTask));
  runtime.parallel_ranges(asked.size(), kTask, [&](size_t first, size_t last) {
    Search search(offered, 1);
    Rows& part = parts[first / kTask];
    for (size_t i = first; i < last; ++i) {
      const size_t begin = part.size();
      search.find(sorted.points().col(i), asked[sorted.order()[i]].first, part);
      lists_[sorted.order()[i]] = {begin, part.size()};
    }
  });
  for (size_t i = 0, offset = 0; i < asked.size(); ++i) {
    if (i % kTask == 0) {
      offset = found_.size();
      found_.insert(found_.end(), parts[i / kTask].begin(),
                    parts[i / kTask].end());
    }
    Range& list = lists_[sorted.order()[i]];
    list = {list.first + offset, list.last + offset};
  }
}

Vector neighbour_means(const Points& points, Range queries, Range candidates,
                       size_t count, const Vector& values, Runtime& runtime) {
  const std::vector<Range> runs = identical_runs(points, candidates);
  const std::vector<Range> asked = identical_runs(points, queries);
  Vector totals;
  for (const Range run : runs) {
    totals.push_back(std::accumulate(values.data() + run.first,
                                     values.data() + run.last, 0.0));
  }
  const Candidates offered(points, runs, runtime);
  const Tree sorted(points.values, asked, runtime);
  Vector means(queries.size());
  runtime.parallel_ranges(asked.size(), kTask, [&](size_t first, size_t last) {
    Search search(offered, count);
    Rows found;
    for (size_t i = first; i < last; ++i) {
      found.clear();
      search.find(sorted.points().col(i), asked[sorted.order()[i]].first,
                  found);
      double total = 0.0;
      double size = 0.0;
      for (const size_t run : found) {
        total += totals[run];
        size += runs[run].size();
      }
      const Range own = asked[sorted.order()[i]];
      std::fill_n(means.data() + (own.first - queries.first), own.size(),
                  total / size);
    }
  });
  return means;
}

size_t Neighbours::pick(size_t query, double uniform) const {
  const Range list = lists_[run_of_[query - first_query_]];
  const Range nearest = runs_[found_[list.first]];
  if (list.size() == 1 && nearest.size() == 1) return nearest.first;
  size_t size = 0;
  for (size_t k = list.first; k < list.last; ++k)
    size += runs_[found_[k]].size();
  size_t place = std::min(size - 1, static_cast<size_t>(uniform * size));
  size_t k = list.first;
  while (place >= runs_[found_[k]].size()) place -= runs_[found_[k++]].size();
  return runs_[found_[k]].first + place;
}

}  // namespace semicausal
