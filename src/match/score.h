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

  // The same, but a row keeps its fitted score if the counts leave it no chance
  // of its own arm, where its weight would have no bound.
  Vector refit_holding(const BinaryCounts& counts, size_t controls) const {
    if (is_known()) return fitted;
    const BinaryFit fit = fit_binary(model, counts, options);
    if (!fit.converged) return {};
    Vector scores = model.probabilities(fit.theta);
    const std::vector<bool> separated = separated_rows(model, fit, options);
    for (size_t i = 0; i < scores.size(); ++i) {
      if (separated[i] && (scores[i] > fitted[i]) == (i < controls))
        scores[i] = fitted[i];
    }
    return scores;
  }

  Vector fitted;
  BinaryModel model;
  NewtonOptions options;
};

}  // namespace semicausal::match
