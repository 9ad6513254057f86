# What ratios, subgroups and the bounds on hidden confounding need of an estimator. Each
# family that has arm means gives a method of arm_parts(), and nothing else.

arm_parts <- function(fit, population) UseMethod("arm_parts")

# * `means`: the result of new_arm_means().
# * `member`, `weights`, `fitted`, `normalise`: the arguments of weighted_arm_means().
# * `residuals()`: the outcome less its fitted mean, or NA where that is unknown.
# * `stages()`: for weights from indexes of columns `z`, whose estimation adds to the error. Each has
#   the derivatives by the index of each row's log-likelihood (`gradient`) and weight (`changes`), and the
#   `curvature` of the likelihood. Subclass s has the `cell` 2s - 1 for its controls, and 2s for its treated.
# * `strata`: each row's stratum, if the sizes of the strata were fixed.
# * `no_subgroups`: why there are none, if so.
# * `unadjusted()`: for weights without `fitted` values, a model of each arm's outcome by which to judge their balance.
# * `cells(fit, parts, request)`: takes the place of mean_cells().
new_arm_parts <- function(means, member, weights, fitted = NULL, normalise = TRUE, residuals = NULL, stages = NULL,
                          strata = NULL, no_subgroups = NULL, unadjusted = NULL, cells = NULL) {
  list(
    means = means, member = member, weights = weights, fitted = fitted, normalise = normalise, residuals = residuals,
    stages = stages, strata = strata, no_subgroups = no_subgroups, unadjusted = unadjusted, cells = cells
  )
}

smoothing_bias_reason <- "only the doubly robust estimator is free of first-order bias within a subgroup"

# The parts of a fit for the function `what`, or else an error that says why it has none.
# `feature` is the column of the `capabilities` that it needs.
fit_parts <- function(fit, what, population = NULL, feature = "influence") {
  check_fit(fit)
  require_outcome(fit)
  require_support(fit_supports(fit), feature, what)
  if (is.null(fit[["arm_means"]])) {
    abort(
      "This fit was saved by version 0.1.0, without its arm means. Refit it with `update()`.", .class = "unsupported"
    )
  }
  has_influence <- isTRUE(fit_supports(fit)$influence)
  if (!has_influence && is.null(fit$arm_means[["vcov"]])) {
    abort("{what} needs this fit's bootstrap. Refit it with `inference = \"bootstrap\"`.", .class = "unsupported")
  }
  if (has_influence && is.null(fit$arm_means$influence)) {
    abort(
      "{what} needs influence values, which this estimator has only with its outcome regressions.",
      "Refit it with `inference = \"asymptotic\"`.",
      .class = "unsupported"
    )
  }
  with_values(arm_parts(fit, choose_population(fit, population)), fit)
}

with_values <- function(parts, fit) {
  responses <- study_responses(fit)
  c(parts, list(responses = responses, values = response_values(responses)))
}

# Each row's chance of each arm, with the control's first. A fit keeps them in the order of the treatment's levels.
fit_chances <- function(fit) {
  chances <- score_chances(fit$propensity)
  if (ncol(chances) > 2) chances[, fit$treatment$order] else chances
}

# Only a treatment-based sample can have several populations, with a coefficient each.
population_count <- function(fit) if (nlevels(fit$arm) == 2) length(coef(fit)) %/% length(fit$outcome) else 1L

# The `population`, the `point` and the `contrast` of arms that coefficient `k` belongs to.
coefficient_place <- function(fit, k) {
  if (population_count(fit) > 1) {
    return(list(population = k, point = 1, contrast = 1))
  }
  contrasts <- nlevels(fit_arm(fit)) - 1
  list(population = 1, point = (k - 1) %/% contrasts + 1, contrast = (k - 1) %% contrasts + 1)
}

choose_population <- function(fit, population) {
  populations <- names(coef(fit))[seq_len(population_count(fit))]
  if (is.null(population)) {
    if (length(populations) > 1) inform("This is for {populations[1]}. Choose another with `population`.")
    return(1L)
  }
  match_term(populations, population)
}

# What else a family may answer in its own way: what its rows with and without a weight are called; further columns for
# augment(); the fitted outcomes under each arm; and whether its scores came from the user.
use_labels <- function(fit) UseMethod("use_labels")
row_columns <- function(fit) UseMethod("row_columns")
fitted_outcomes <- function(fit) UseMethod("fitted_outcomes")
has_given_scores <- function(fit) UseMethod("has_given_scores")

use_labels.default <- function(fit) c("With a weight", "Without")
row_columns.default <- function(fit) NULL
has_given_scores.default <- function(fit) FALSE

fitted_outcomes.default <- function(fit) {
  abort(
    "This fit keeps no prediction of each row's outcome, so it has no fitted values or residuals.",
    "`effect_aipw()` and `effect_kernel()` have them. {instead}",
    instead = if (is.null(fit[["bounds"]])) "See `propensity()` for the treatment." else "See `bounds()`.",
    .class = "unsupported"
  )
}

# Each row's fitted outcome in its own arm, with a column for each outcome if there are several.
own_outcomes <- function(fit) {
  fitted <- fitted_outcomes(fit)
  own <- lapply(seq_along(fit$outcome), function(k) own_columns(point_columns(fitted, k, fit_arm(fit)), fit_arm(fit)))
  if (length(own) == 1) own[[1]] else do.call(cbind, stats::setNames(own, fit$outcome))
}
