#pragma once

#include <cstdint>

#include "core/runtime.h"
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
  void add_to(const Features& features, const Rows& rows, double* out,
              Runtime& runtime) const;

  double constant = 0.0;
  std::vector<Tree> trees;
};

// Gradient boosting (Friedman 2002) for each fold of each split. The folds of a
// split grow in step, and keep the number of trees with the least loss out of
// fold. `start` is null, or has each model's first index at all the rows.
std::vector<Forest> boost(const Features& features, const Target& target,
                          const Folds& folds, const double* start,
                          const BoostOptions& options, Runtime& runtime);

}  // namespace semicausal::learn
