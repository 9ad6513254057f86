#include "rule/search.h"

#include <cmath>
#include <numeric>

#include "rule/prefix.h"

// A tree of depth two has a root on one feature and a child on another. As the
// rows cross the root's cut, the best cut for the child is the largest prefix
// sum of two arms' differences in score. So each pair of features takes one
// sweep, and not one for each cut. Deeper trees try every root.

namespace semicausal::rule {
namespace {

struct Split {
  double value = -kInfinity;
  size_t feature = kNone;
  size_t last_left = 0;
};

// Some rows in the order of one feature, and the runs that share a bin.
struct Sorted {
  Rows rows;
  std::vector<Range> runs;
};

class Search {
 public:
  Search(const Problem& problem, Runtime& runtime)
      : problem_(problem), runtime_(runtime), arms_(problem.scores.cols()) {
    for (size_t a = 0; a < arms_; ++a)
      for (size_t i = 0; i < problem.scores.rows(); ++i)
        tolerance_ += kRounding * std::abs(problem.scores(i, a));
  }

  // The best tree of this depth whose root is on the `feature`.
  Split best_on(const Rows& rows, size_t feature, size_t depth) const {
    const Sorted sorted = sort(rows, feature);
    if (sorted.runs.size() < 2) return {};
    const Vector values = depth == 1   ? leaf_values(sorted)
                          : depth == 2 ? stump_values(sorted)
                                       : deep_values(sorted, depth);
    Split best;
    for (size_t k = 0; k < values.size(); ++k) {
      const size_t row = sorted.rows[sorted.runs[k].first];
      keep({values[k], feature, problem_.features[feature].bins[row]}, best);
    }
    return best;
  }

  void keep(const Split& split, Split& best) const {
    if (split.value > best.value + tolerance_) best = split;
  }

  // Adds the tree of these rows, given their best root at this depth.
  void grow(const Rows& rows, size_t depth, const Split& root,
            Tree& tree) const {
    const Vector totals = total_scores(rows);
    Split leaf;
    for (size_t a = 0; a < arms_; ++a) keep({totals[a], kNone, a}, leaf);
    if (root.value <= leaf.value + tolerance_) {
      tree.push_back({kNone, 0, 0, 0, leaf.last_left});
      return;
    }
    const Split shallower = best_root(rows, depth - 1);
    if (root.value <= shallower.value + tolerance_) {
      grow(rows, depth - 1, shallower, tree);
      return;
    }
    const size_t own = tree.size();
    tree.push_back({root.feature, root.last_left});
    for (const bool is_left : {true, false}) {
      Rows side;
      for (const size_t i : rows) {
        const size_t bin = problem_.features[root.feature].bins[i];
        if ((bin <= root.last_left) == is_left) side.push_back(i);
      }
      (is_left ? tree[own].left : tree[own].right) = tree.size();
      grow(side, depth - 1, best_root(side, depth - 1), tree);
    }
  }

 private:
  // Sums that differ by less than this share of all the scores are equal.
  static constexpr double kRounding = 1e-12;

  Split best_root(const Rows& rows, size_t depth) const {
    Split best;
    for (size_t j = 0; depth > 0 && j < problem_.features.size(); ++j)
      keep(best_on(rows, j, depth), best);
    return best;
  }

  Vector total_scores(const Rows& rows) const {
    Vector totals(arms_);
    for (size_t a = 0; a < arms_; ++a)
      for (const size_t i : rows) totals[a] += problem_.scores(i, a);
    return totals;
  }

  Sorted sort(const Rows& rows, size_t feature) const {
    const Feature& own = problem_.features[feature];
    Rows starts(own.size + 1);
    for (const size_t i : rows) ++starts[own.bins[i] + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    Sorted sorted{Rows(rows.size()), {}};
    for (size_t bin = 0; bin < own.size; ++bin) {
      if (starts[bin] < starts[bin + 1])
        sorted.runs.push_back({starts[bin], starts[bin + 1]});
    }
    for (const size_t i : rows) sorted.rows[starts[own.bins[i]]++] = i;
    return sorted;
  }

  // Each arm's total score up to the end of each run.
  Matrix running_scores(const Sorted& sorted) const {
    Matrix totals(sorted.runs.size(), arms_);
    for (size_t a = 0; a < arms_; ++a) {
      double total = 0.0;
      for (size_t k = 0; k < sorted.runs.size(); ++k) {
        for (size_t r = sorted.runs[k].first; r < sorted.runs[k].last; ++r)
          total += problem_.scores(sorted.rows[r], a);
        totals(k, a) = total;
      }
    }
    return totals;
  }

  // These three give the value of a cut after each run but the last.
  Vector leaf_values(const Sorted& sorted) const {
    const Matrix totals = running_scores(sorted);
    const size_t cuts = sorted.runs.size() - 1;
    Vector values(cuts);
    for (size_t k = 0; k < cuts; ++k) {
      double left = -kInfinity;
      double right = -kInfinity;
      for (size_t a = 0; a < arms_; ++a) {
        left = std::max(left, totals(k, a));
        right = std::max(right, totals(cuts, a) - totals(k, a));
      }
      values[k] = left + right;
    }
    return values;
  }

  Vector stump_values(const Sorted& sorted) const {
    const Matrix totals = running_scores(sorted);
    const size_t cuts = sorted.runs.size() - 1;
    Vector left(cuts, -kInfinity);
    Vector right(cuts, -kInfinity);
    Vector gaps(sorted.rows.size());
    std::vector<Bin> bins(sorted.rows.size());
    PrefixSums sums;
    for (size_t a = 1; a < arms_; ++a) {
      for (size_t b = 0; b < a; ++b) {
        for (size_t r = 0; r < gaps.size(); ++r) {
          gaps[r] = problem_.scores(sorted.rows[r], a) -
                    problem_.scores(sorted.rows[r], b);
        }
        // The best stump gives one of the two arms to a prefix of the bins.
        const auto offer = [&](double with_a, double with_b, double& best) {
          const PrefixSums::Node& whole = sums.whole();
          best = std::max({best, with_b + whole.most, with_a - whole.least});
        };
        for (const Feature& feature : problem_.features) {
          runtime_.poll();
          for (size_t r = 0; r < bins.size(); ++r)
            bins[r] = feature.bins[sorted.rows[r]];
          sums.reset(feature.size);
          for (size_t k = 0; k < cuts; ++k) {
            add_run(sorted.runs[k], bins, gaps, sums);
            offer(totals(k, a), totals(k, b), left[k]);
          }
          sums.reset(feature.size);
          for (size_t k = cuts; k-- > 0;) {
            add_run(sorted.runs[k + 1], bins, gaps, sums);
            offer(totals(cuts, a) - totals(k, a),
                  totals(cuts, b) - totals(k, b), right[k]);
          }
        }
      }
    }
    for (size_t k = 0; k < cuts; ++k) left[k] += right[k];
    return left;
  }

  static void add_run(Range run, const std::vector<Bin>& bins,
                      const Vector& gaps, PrefixSums& sums) {
    for (size_t r = run.first; r < run.last; ++r) sums.add(bins[r], gaps[r]);
    if (!sums.are_few(run.size())) {
      sums.mend_all();
      return;
    }
    for (size_t r = run.first; r < run.last; ++r) sums.mend(bins[r]);
  }

  Vector deep_values(const Sorted& sorted, size_t depth) const {
    Vector values(sorted.runs.size() - 1);
    for (size_t k = 0; k < values.size(); ++k) {
      const size_t* first = sorted.rows.data();
      const size_t* cut = first + sorted.runs[k].last;
      for (const Rows& side :
           {Rows(first, cut), Rows(cut, first + sorted.rows.size())}) {
        const Vector totals = total_scores(side);
        values[k] += std::max(*std::max_element(totals.begin(), totals.end()),
                              best_root(side, depth - 1).value);
      }
    }
    return values;
  }

  const Problem& problem_;
  Runtime& runtime_;
  size_t arms_;
  double tolerance_ = 0.0;
};

}  // namespace

std::vector<Tree> best_trees(const Problem& problem,
                             const std::vector<Rows>& samples, size_t depth,
                             Runtime& runtime) {
  const Search search(problem, runtime);
  const size_t features = problem.features.size();
  std::vector<Split> roots(samples.size() * features);
  runtime.parallel_for(roots.size(), [&](size_t task, size_t) {
    roots[task] =
        search.best_on(samples[task / features], task % features, depth);
  });
  std::vector<Tree> trees(samples.size());
  runtime.parallel_for(trees.size(), [&](size_t k, size_t) {
    Split root;
    for (size_t j = 0; j < features; ++j)
      search.keep(roots[k * features + j], root);
    search.grow(samples[k], depth, root, trees[k]);
  });
  return trees;
}

}  // namespace semicausal::rule
