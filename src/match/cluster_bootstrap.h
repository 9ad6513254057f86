#pragma once

#include "core/resample.h"
#include "match/sample.h"
#include "match/score.h"

namespace semicausal::match {

// Inverse probability weighting on resamples of rows or of whole clusters.
struct ClusterBootstrap {
  // Refits the score. NaN if an arm is empty or the score does not converge.
  double draw(RandomStream stream) const;

  // What each weight is multiplied by for the rows that lack an outcome. Empty
  // if their logit does not converge.
  Vector attrition_factors(const Vector& counts) const;

  Sample sample;
  Score score;
  Clusters clusters;
  bool normalise;
  Vector sampling_weights;
  // A row is trimmed if its chance of being in either arm is below these.
  Vector floors;
  // Whether each row has an outcome, and its chance of that. Empty if all do.
  Vector has_outcome;
  Score observation;
};

}  // namespace semicausal::match
