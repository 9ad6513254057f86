#pragma once

#include <cstdint>

#include "learn/means.h"
#include "learn/tree.h"

namespace semicausal::learn {

struct BoostOptions {
  TreeOptions tree;
  size_t most_trees;
  std::uint32_t seed;
  size_t first_split;  // keys the random streams, with the model's number
};

struct Forest {
  // Adds the forest's value at each of the `rows`.
  void add_to(const Features& features, const Rows& rows, const Loops& loops,
              double* out) const;

  double constant = 0.0;
  std::vector<Tree> trees;
};

// The forest of one fold, with all that it needs to go on growing.
struct Growth {
  Forest forest;
  Vector losses;  // out of fold, before each tree and after the last
  Vector gains;   // of each feature, lately
};

// Some consecutive models of the `folds`, from number `first`. `starts` is
// empty, or has each one's first means at all the rows.
struct BoostProblem {
  Features features;
  Target target;
  Scale scale;
  Folds folds;
  size_t first;
  std::vector<const double*> starts;
};

// Gradient boosting (Friedman 2002). Grows each model, from nothing or from
// where it stands, to the most trees. Where all folds of a split are present,
// they grow in step and stop as soon as best_size() is known.
void boost(const BoostProblem& problem, const BoostOptions& options,
           std::vector<Growth>& models, Runtime& runtime);

// The number of trees with the least loss over the `folds` of a split, or kNone
// if they must grow further to tell.
size_t best_size(const Growth* folds, size_t count, size_t most_trees);

}  // namespace semicausal::learn
