#pragma once

#include "core/glm.h"
#include "core/runtime.h"

namespace semicausal::learn {

// A column of coefficients for each fold, fitted to the other folds from the
// `whole` sample's fit. A fit that does not converge is NaN.
Matrix fit_folds(const BinaryModel& model, const Vector& treated,
                 const Vector& weights, const BinaryFit& whole,
                 const Rows& fold, size_t folds, Runtime& runtime);

}  // namespace semicausal::learn
