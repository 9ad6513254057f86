#pragma once

// Random folds of nearly equal size, with the same share of each stratum in
// each.

#include "core/matrix.h"
#include "core/random.h"

namespace semicausal::learn {

// Each row's fold. If there are `units`, each stays whole, and is stratified by
// the first and last stratum in it.
Rows assign_folds(const Vector& strata, const Rows& units, size_t folds,
                  RandomStream random);

}  // namespace semicausal::learn
