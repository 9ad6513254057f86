#include "bind.h"
#include "rule/search.h"

using namespace semicausal;
using namespace semicausal::rule;

namespace {

// A row for each node. R counts all from one, and a leaf has the feature 0.
Rcpp::IntegerMatrix wrap_tree(const Tree& tree) {
  Rcpp::IntegerMatrix out(static_cast<int>(tree.size()), 5);
  for (size_t k = 0; k < tree.size(); ++k) {
    const Node& node = tree[k];
    size_t column = 0;
    for (const size_t value :
         {node.feature, node.last_left, node.left, node.right, node.arm})
      out(k, column++) = static_cast<int>(value + 1);
  }
  Rcpp::colnames(out) = Rcpp::CharacterVector::create("feature", "last_left",
                                                      "left", "right", "arm");
  return out;
}

}  // namespace

// `features` has each one's bins, from 1. There is a tree for the rows in each
// of the `samples`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_best_trees(const Rcpp::List& features,
                          const Rcpp::NumericMatrix& scores,
                          const Rcpp::List& samples, int depth,
                          const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  Problem problem{{}, as_view(scores)};
  for (const Rcpp::IntegerVector bins : features) {
    Feature feature{{}, static_cast<size_t>(Rcpp::max(bins))};
    for (const int bin : bins)
      feature.bins.push_back(static_cast<Bin>(bin - 1));
    problem.features.push_back(std::move(feature));
  }
  std::vector<Rows> rows;
  for (const Rcpp::IntegerVector sample : samples)
    rows.push_back(as_rows(sample));
  Rcpp::List out;
  for (const Tree& tree : best_trees(problem, rows, depth, run))
    out.push_back(wrap_tree(tree));
  return out;
}
