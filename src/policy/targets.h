#pragma once

// The orthogonal scores of Sasaki and Ura, lines (15) to (19), for any average
// of the marginal treatment effect between two scores of each row.

#include "policy/fold_series.h"

namespace semicausal::policy {

// A score that is a function of a row's own score p: a straight line, or else
// `scores` and `slopes` for each row.
struct Path {
  double at(size_t row, double p) const {
    return scores == nullptr ? intercept + slope * p : scores[row];
  }
  double slope_at(size_t row) const {
    return slopes == nullptr ? slope : slopes[row];
  }
  bool stays() const {
    return scores == nullptr && intercept == 0.0 && slope == 1.0;
  }

  double intercept;
  double slope;
  const double* scores;
  const double* slopes;
};

struct Target {
  double weight(size_t row) const {
    return weights == nullptr ? 1.0 : weights[row];
  }

  Path from;
  Path to;
  const double* weights;
  // After a change of the instruments, the score is no function of p. This then
  // has the two factors of s - p, in the size and in the gain. A third column
  // replaces the fitted excess.
  MatrixView corrections;
};

// Each row's score, treatment, outcome less the covariates' part, and the
// covariates' part of its effect.
struct People {
  size_t count;
  const double* p;
  const double* s;
  const double* u;
  const double* contrast;
};

// Each fold's sums of the terms at the new scores less those at the old, with a
// column for each target in each fold.
Matrix moved_terms(const FoldSeries& series, const People& people,
                   const std::vector<Target>& targets, Runtime& runtime);

// Where the scores of some rows go: a column of kChunk numbers for each target.
struct ScoreColumns {
  double* gain;    // its part in the change of the outcome
  double* size;    // and in that of participation
  double* excess;  // the density ratio less one
};

struct TargetScores {
  void fill(Range rows, ScoreColumns out) const;

  const FoldSeries& series;
  const People& people;
  const std::vector<Target>& targets;
  MatrixView curve;   // the coefficients of E[u | p]
  MatrixView ratios;  // and those of each target's excess
};

}  // namespace semicausal::policy
