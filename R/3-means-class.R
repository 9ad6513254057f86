# The mean outcome of a population under each arm. An estimator says how it forms
# weights and fitted means; the arithmetic is that of src/core/arms.h.

# `influence` has each row's part in the error of each mean, or is NULL if unknown.
new_arm_means <- function(estimate, influence, arm) {
  if (!is.null(influence)) colnames(influence) <- levels(arm)
  list(estimate = stats::setNames(estimate, levels(arm)), influence = influence)
}

# `member` is each row's weight in the population, and `weights` make its arm
# resemble that population. `fitted` has a column for each arm.
weighted_arm_means <- function(y, arm, member, weights, fitted = NULL, normalise = TRUE) {
  means <- cpp_arm_means(y, arm, member, weights, fitted %||% matrix(0, 0, nlevels(arm)), normalise)
  new_arm_means(means$estimate, means$influence, arm)
}

# How a study's rows count, given each one's `chances` of being in each arm: its weight as
# a `member` of the population, and the `weights` that make its arm resemble that population.
# Both include the sampling weights, and are zero for rows that are not `kept`.
study_weighting <- function(study, chances, estimand, kept = TRUE) {
  weights <- inverse_weights(study$arm, chances, estimand)
  # The overlap population depends on the chances. The squared weight has the right mean, and
  # takes out the first-order effect of an error in them.
  member <- if (estimand == "ATO") weights^2 else in_population(study$treated, estimand)
  counts <- row_weights(study)
  list(member = replace(counts * member, !kept, 0), weights = replace(counts * weights, !kept, 0))
}

# Which rows the effect is averaged over. All arms but the first count as treated.
in_population <- function(treated, estimand) {
  estimand %in% c("ATE", "ATO") | treated == (estimand == "ATT")
}

inverse_weights <- function(arm, chances, estimand) {
  population <- switch(estimand,
    ATE = rep(1, length(arm)),
    ATT = rowSums(chances[, -1, drop = FALSE]),
    ATC = chances[, 1],
    ATO = 1 / rowSums(1 / chances)
  )
  cpp_inverse_weights(population, own_columns(chances, arm))
}

# Scales each arm's weights to sum to the `size` of the population.
normalise_weights <- function(weights, arm, size) weights * size / rowsum(weights, as.integer(arm))[as.integer(arm)]

estimator_names <- c(
  aipw = "doubly robust", ipw = "inverse probability weighting",
  hajek = "normalised weighting", regression = "outcome regression"
)

# For an estimator without regressions of the outcome: a linear one in each arm, with a column for each.
linear_means <- function(study) {
  z <- suppressMessages(formula_columns(study$terms, study$covariates, "the covariates"))$z
  vapply(levels(study$arm), function(arm) {
    drop(z %*% least_squares(z, study$y, row_weights(study) * (study$arm == arm)))
  }, study$y)
}

effective_sizes <- function(weights, arm) {
  totals <- rowsum(cbind(weights, weights^2), as.integer(arm))
  stats::setNames(totals[, 1]^2 / totals[, 2], levels(arm))
}
