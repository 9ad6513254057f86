#pragma once

#include "core/glm.h"
#include "core/resample.h"
#include "match/sample.h"

namespace semicausal::match {

// Inverse probability weighting on resamples of whole clusters.
struct ClusterBootstrap {
  // Refits the score. NaN if an arm is empty or the score does not converge.
  double draw(RandomStream stream) const;

  Sample sample;
  BinaryModel model;
  NewtonOptions options;
  Clusters clusters;
  bool normalise;
};

}  // namespace semicausal::match
