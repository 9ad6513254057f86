#pragma once

// A regression's residuals, summed at each point of each feature's grid.

#include "learn/basis.h"

namespace semicausal::learn {

// For each row of a regression, the slope of its log-likelihood in its index,
// and the variance of that slope.
struct Residuals {
  Vector slopes;
  Vector variances;
};

// For each feature, a column for each point of its grid. It has the sums there
// of the slopes times each column of the parents, and then their variances.
struct Tallies {
  size_t half() const { return sums.rows() / 2; }
  MatrixView of(size_t feature) const {
    return {sums.rows(), places[feature + 1] - places[feature],
            sums.col(places[feature])};
  }

  // The first is the intercept.
  std::vector<Term> parents;
  Matrix sums;
  const Rows& places;  // of each feature's first column
};

// The rows of a regression, each at the nearest point of every feature's grid.
class Binning {
 public:
  Binning(const Features& features, const Rows& rows, Runtime& runtime);

  Tallies tally(const Basis& basis, std::vector<Term> parents,
                const Residuals& residuals, Runtime& runtime) const;

 private:
  // The rows at a feature's `common` point are not listed: they are the rest.
  struct Listed {
    size_t common;
    std::vector<Entry> entries;
    Rows starts;  // of each run of rows in the entries, and their end
  };

  void list(const Feature& feature, Listed& out) const;

  const Rows& rows_;
  std::vector<Listed> listed_;
  Rows places_;  // of each feature's first point among all, and their number
};

}  // namespace semicausal::learn
