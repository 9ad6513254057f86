#pragma once

// The potential-errors bootstrap: Adusumilli (2018), sections 1.3 and 1.6.

#include <cstdint>

#include "match/imputation.h"
#include "match/scheme.h"
#include "match/score.h"
#include "match/series.h"

namespace semicausal::match {

struct BootstrapOptions {
  size_t blocks;
  // Whether they are cut at the population's quantiles, and not the sample's.
  bool blocks_of_population;
  SeriesOptions series;
  size_t imputations;
  // Whether to add two terms that the thesis lacks: the weights' imbalance, and
  // the shift of the population.
  bool complete;
  // Whether rows that a draw separates from their arm keep their scores.
  bool hold_separated;
  std::uint32_t seed;
  // Empty, or a column for each arm: the part of its mean outcome at each row
  // that strata and calipers balance, and which is therefore no error.
  Matrix balanced;
};

// The random part of one draw.
struct Resample {
  BinaryCounts counts;  // of each row, by its redrawn treatment
  Donors donors;
};

class PotentialErrors {
 public:
  PotentialErrors(const Sample& sample, const Scheme& scheme,
                  const Score& score, const Points& covariates,
                  BootstrapOptions options, Runtime& runtime);

  // Redraws rows and treatments. Draws take the imputations in turn, so that
  // pooling them averages their distributions.
  Resample resample(size_t draw) const;

  // The error in each arm's mean, or NaN if the draw is discarded.
  std::array<double, 2> errors(const Resample& resample) const;

 private:
  // Each arm's mean function at every row.
  std::array<Vector, 2> fit_means(const Vector& scores) const;

  const Sample& sample_;
  const Scheme& scheme_;
  const Score& score_;
  BootstrapOptions options_;
  Sample unbalanced_;  // with the outcomes less their balanced part
  Series series_;
  Imputation imputation_;
};

}  // namespace semicausal::match
