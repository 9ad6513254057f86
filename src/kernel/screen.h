#pragma once

#include "core/runtime.h"

namespace semicausal::kernel {

// A covariate cut into bins, which count from zero.
struct Binned {
  const int* bins;
  size_t size;
};

// How strongly the residuals of rows in the same cell agree, for the cells of
// each covariate (on the diagonal) and of each pair (above it). Each entry is
// about standard normal for independent residuals, whatever their variances.
// Only pairs of the `paired` covariates are looked at; the others get zero.
// `variances` are the residuals' where they are known, and else zeros. They
// keep a cell without any rare event from passing as a cell that agrees.
Matrix cell_agreement(const std::vector<Binned>& covariates, const Rows& paired,
                      const Vector& residuals, const Vector& variances,
                      Runtime& runtime);

}  // namespace semicausal::kernel
