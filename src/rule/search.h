#pragma once

// The tree of limited depth whose choice of an arm for each row has the largest
// total score, by exact search (Zhou, Athey and Wager 2023).

#include <cstdint>

#include "core/runtime.h"

namespace semicausal::rule {

using Bin = std::uint16_t;

// A split sends the rows in a feature's first so many bins to the left.
struct Feature {
  std::vector<Bin> bins;
  size_t size;
};

struct Problem {
  std::vector<Feature> features;
  MatrixView scores;  // with a column for each arm
};

// A tree's first node is its root. A leaf has an `arm`, and no feature.
struct Node {
  size_t feature = kNone;
  size_t last_left = 0;  // of the bins
  size_t left = 0;
  size_t right = 0;
  size_t arm = 0;
};
using Tree = std::vector<Node>;

// The best tree for each set of rows. Of equally good ones it is a shallowest,
// with the earliest features and bins.
std::vector<Tree> best_trees(const Problem& problem,
                             const std::vector<Rows>& samples, size_t depth,
                             Runtime& runtime);

}  // namespace semicausal::rule
