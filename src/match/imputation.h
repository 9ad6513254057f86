#pragma once

#include <array>

#include "core/neighbours.h"
#include "core/random.h"
#include "match/sample.h"

namespace semicausal::match {

// For each row, the rows of the other arm that lend what it cannot show.
struct Donors {
  Rows residual;  // its nearest neighbour on the covariates (section 1.3.1)
  Rows count;     // a random row of its block of the score (section 1.3.2)
};

// Finds the donors, before any row is redrawn.
class Imputation {
 public:
  // The `cuts` of the scores part the blocks.
  Imputation(const Sample& sample, const Vector& scores,
             const Points& covariates, const Vector& cuts, Runtime& runtime);

  // Tied nearest neighbours are drawn at random too: their average would
  // have too little variance.
  Donors draw(RandomStream stream) const;

 private:
  const Sample& sample_;
  std::array<Neighbours, 2> neighbours_;  // of each arm's rows
  Rows block_;
  std::array<std::vector<Rows>, 2> members_;  // of each arm in each block
};

}  // namespace semicausal::match
