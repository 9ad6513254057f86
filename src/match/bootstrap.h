#pragma once

// The potential-errors bootstrap: Adusumilli (2018), sections 1.3 and 1.6.

#include <cstdint>

#include "core/glm.h"
#include "match/imputation.h"
#include "match/scheme.h"
#include "match/series.h"

namespace semicausal::match {

struct BootstrapOptions {
  size_t blocks;
  size_t degree;
  size_t knots;
  size_t imputations;
  // Whether to add the two terms that the printed errors lack.
  bool complete;
  std::uint32_t seed;
};

// The random part of one draw.
struct Resample {
  BinaryCounts counts;  // of each row, by its redrawn treatment
  Donors donors;
};

class PotentialErrors {
 public:
  PotentialErrors(const Sample& sample, const Scheme& scheme,
                  const BinaryModel& model, const BinaryFit& fit,
                  const Matrix& covariates, const BootstrapOptions& options,
                  Runtime& runtime);

  // Steps 0 to 2. Draws take the imputations in turn, so that pooling them
  // averages the distribution functions as in step 7.
  Resample resample(size_t draw) const;

  // Steps 3 to 5: a draw of the estimate's error, or NaN if it is discarded.
  double error(const Resample& resample) const;

 private:
  const Sample& sample_;
  const Scheme& scheme_;
  const BinaryModel& model_;
  BootstrapOptions options_;
  NewtonOptions newton_;
  Vector scores_;
  Series series_;
  Imputation imputation_;
};

}  // namespace semicausal::match
