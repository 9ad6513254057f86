#pragma once

#include "core/neighbours.h"
#include "match/sample.h"

namespace semicausal::match {

// The parts of the variance of Abadie and Imbens (2016), which is
// known - c' V c + d' V d, with c = z' c_loadings and d = z' d_loadings.
struct VarianceParts {
  double known;  // the variance if the score were known
  Vector c_loadings;
  Vector d_loadings;
};

struct ScoreFit {
  Vector scores;
  Vector densities;  // the link's, at each row's index
};

// For matching with replacement and without a caliper. `covariates` are the raw
// ones, and are used only for the ATT and ATC.
VarianceParts variance_parts(const Sample& sample, const ScoreFit& fit,
                             const Points& covariates, size_t matches,
                             Runtime& runtime);

}  // namespace semicausal::match
