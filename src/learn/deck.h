#pragma once

#include "core/runtime.h"
#include "learn/data.h"

namespace semicausal::learn {

// The rows of one split, copied fold after fold and shuffled within each. Any
// run of them is then a random sample that lies together in memory.
struct Deck {
  Deck(const Features& features, const Target& whole, const Folds& folds,
       size_t split, Runtime& runtime);
  Deck(const Deck&) = delete;
  Deck& operator=(const Deck&) = delete;
  Deck(Deck&&) = default;

  struct Run {
    Range rows;
    size_t fold;
  };

  Target target(size_t first) const {
    return {&y[first], weights.empty() ? nullptr : &weights[first], binary};
  }

  Rows origins;  // the rows of the data
  std::vector<Run> runs;
  std::vector<std::vector<Byte>> columns;
  std::vector<const Byte*> bins;  // the start of each column
  Vector y;
  Vector weights;
  bool binary;
};

}  // namespace semicausal::learn
