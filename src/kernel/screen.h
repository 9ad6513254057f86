#pragma once

#include <array>

#include "core/runtime.h"

namespace semicausal::kernel {

// Each covariate is looked at in coarse bins and in fine ones.
constexpr size_t kResolutions = 2;

// The bin at each resolution, for each piece into which both together cut a
// covariate. Bins and pieces count from zero, and rise with the covariate.
using PieceBins = std::array<Rows, kResolutions>;

// Cuts `n` values at their quantiles, into at most `sizes` bins, and writes
// each one's piece. The least value has a bin of its own if it is heaped, and
// so has the greatest.
PieceBins cut_at_quantiles(const double* x, size_t n,
                           const std::array<size_t, kResolutions>& sizes,
                           int* pieces);

// The same for categories, each of which is a bin.
PieceBins category_bins(const int* codes, size_t n);

struct Binned {
  size_t size() const { return bins[0].size(); }
  size_t size(size_t resolution) const { return bins[resolution].back() + 1; }

  const int* pieces;  // of each row
  PieceBins bins;
};

// How strongly the residuals of rows in the same cell agree, for the cells of
// each covariate (on the diagonal) and of each pair (above it). At each
// resolution that is about standard normal for independent residuals, whatever
// their variances, and an entry is the larger of the two.
// Only pairs of the `paired` covariates, which are in order, are looked at; the
// others get zero.
// `variances` are the residuals' where they are known, and else zeros. They
// keep a cell without any rare event from passing as a cell that agrees.
Matrix cell_agreement(const std::vector<Binned>& covariates, const Rows& paired,
                      const double* residuals, const double* variances,
                      size_t n, Runtime& runtime);

}  // namespace semicausal::kernel
