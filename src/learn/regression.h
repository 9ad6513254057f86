#pragma once

#include "learn/posterior.h"
#include "learn/screen.h"

namespace semicausal::learn {

// A penalised linear or logistic regression while it is being fitted. Factors
// with very many levels are random intercepts, fitted in turn with the rest.
class Regression {
 public:
  Regression(const Basis& basis, const Target& target, Rows rows,
             Runtime& runtime);

  // The terms enter the fit at the next step.
  void add(const Prior& prior) { priors_.push_back(prior); }
  std::vector<Prior>& priors() { return priors_; }

  // Goes on with other rows.
  void move_to(Rows rows);

  // One step of Newton's method, with `updates` of the penalties. Returns the
  // root mean square change of the index.
  double step(int updates, bool prune);

  // Steps until the fit has settled, or `most` times.
  void settle(int most, int updates);

  // Brings the residuals up to date with the last step, and returns minus the
  // mean log-likelihood, up to a constant.
  double refresh();
  Residuals residuals() const;
  const TermModel& model() const { return model_; }
  const Rows& rows() const { return rows_; }
  size_t size() const { return rows_.size(); }

 private:
  struct Slopes;

  template <typename Use>
  void with_fitted(Range chunk, const Use& use) const;
  Slopes slopes(Range chunk, bool damped) const;
  // Whether one step solves it, whatever the index was before.
  bool is_direct() const { return !target_.binary && grouped_.empty(); }
  void update_index();
  double group_part(size_t row) const;
  Matrix working_gram();
  void fit_groups(size_t feature);

  const Basis& basis_;
  const Target& target_;
  Runtime& runtime_;
  Loops loops_;
  Rows rows_;
  Rows grouped_;  // the features that have random intercepts
  std::vector<Prior> priors_;
  TermModel model_;
  Vector index_;
  // In least squares, the last Gram matrix without the columns since dropped.
  Matrix gram_;
  Vector group_variances_;
  Vector group_freedom_;
  double noise_ = 1.0;
};

}  // namespace semicausal::learn
