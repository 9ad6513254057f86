#pragma once

#include "core/glm.h"

namespace semicausal::match {

// The propensity score of a sample, and how a bootstrap draw estimates it.
struct Score {
  // A score that was given has no model, and is the same in every draw.
  bool is_known() const { return model.z.cols() == 0; }

  // The scores of all rows, or none if the fit does not converge.
  Vector refit(const BinaryCounts& counts) const {
    if (is_known()) return fitted;
    const BinaryFit fit = fit_binary(model, counts, options);
    return fit.converged ? model.probabilities(fit.theta) : Vector();
  }

  Vector fitted;
  BinaryModel model;
  NewtonOptions options;
};

}  // namespace semicausal::match
