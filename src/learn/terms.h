#pragma once

// The two regressions behind learn_glm() and learn_additive().

#include "learn/basis.h"

namespace semicausal::learn {

struct TermOptions {
  // Whether all blocks enter at once, under shared penalties, if they are few.
  bool ridge;
  // The most covariates in one product. The arm may join any one covariate.
  size_t order;
};

// These `models` of all the folds of all splits.
std::vector<TermModel> fit_terms(const Basis& basis, const Target& target,
                                 const Folds& folds, Range models,
                                 const TermOptions& options, Runtime& runtime);

}  // namespace semicausal::learn
