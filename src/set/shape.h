#pragma once

#include "core/matrix.h"
#include "core/random.h"

namespace semicausal::set {

// The Cramer-von Mises statistic for a set's shape, on a grid of directions.
struct ShapeProblem {
  // The mean over the grid of the likelihood ratio of kernel times (residual +
  // drift).
  double statistic(const Vector& errors) const;

  // The statistic of one wild bootstrap draw.
  double draw(RandomStream stream) const;

  Vector residuals;
  Matrix kernel;    // measurements x grid
  Matrix drift;     // likewise, or empty for none
  Matrix tangents;  // orthonormal directions in which a refitted shape can move
};

}  // namespace semicausal::set
