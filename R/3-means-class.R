# The mean outcome of a population under each arm. An estimator says how it forms
# weights and fitted means; the arithmetic is that of src/core/arms.h.

# There is a mean for each arm, at one point after another. A point is whatever has its own values, such as one of
# several outcomes. `influence` has each row's part in the error of each mean, or is NULL if unknown.
new_arm_means <- function(estimate, influence, arm) {
  points <- length(estimate) %/% nlevels(arm)
  names(estimate) <- rep(levels(arm), points)
  if (!is.null(influence)) colnames(influence) <- names(estimate)
  c(list(estimate = estimate, influence = influence), if (points > 1) list(points = points))
}

point_count <- function(means) means[["points"]] %||% 1L

# The columns of point `k`, in a matrix that has one for each arm and point.
point_columns <- function(values, k, arm) {
  if (!is.null(values)) some_columns(values, (k - 1) * nlevels(arm) + seq_len(nlevels(arm)))
}

# `member` is each row's weight in the population, and `weights` make its arm resemble that population. These and the
# `values` may have a column for each point, and `fitted` has one for each mean. The result also has, in `noise`, the
# part of each row's influence on its own arm that comes from its value, and not from its being sampled.
weighted_arm_means <- function(values, arm, member, weights, fitted = NULL, normalise = TRUE) {
  release_memory(length(arm))
  each <- lapply(seq_len(NCOL(values)), function(k) {
    own <- lapply(list(values, member, weights), point_column, k)
    regressions <- point_columns(fitted, k, arm) %||% matrix(0, 0, nlevels(arm))
    cpp_arm_means(own[[1]], arm, own[[2]], own[[3]], regressions, normalise)
  })
  join <- function(name) do.call(cbind, lapply(each, `[[`, name))
  c(new_arm_means(c(join("estimate")), join("influence"), arm), list(noise = join("noise")))
}

# The influence on the means of the rows at hand, which are not sampled.
noise_influence <- function(means, arm) {
  own <- outer(as.integer(arm), seq_len(nlevels(arm)), "==")
  do.call(cbind, lapply(asplit(means$noise, 2), function(noise) own * c(noise)))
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
normalise_weights <- function(weights, arm, size) {
  if (is.matrix(weights)) {
    return(vapply(seq_along(size), function(k) normalise_weights(weights[, k], arm, size[k]), weights[, 1]))
  }
  weights * size / c(arm_totals(weights, arm)$weights)[as.integer(arm)]
}

estimator_names <- c(
  aipw = "doubly robust", ipw = "inverse probability weighting",
  hajek = "normalised weighting", regression = "outcome regression"
)

# For an estimator without regressions of the outcome: a linear one in each arm, with a column for each.
linear_means <- function(study) {
  z <- suppressMessages(formula_columns(study$terms, study_covariates(study), "the covariates", sparse = TRUE))$z
  response <- study_responses(study)[[1]]
  vapply(levels(study$arm), function(arm) {
    least_squares_fit(z, response$values, row_weights(study) * (study$arm == arm & response$observed))
  }, response$values)
}

effective_sizes <- function(weights, arm) {
  totals <- arm_totals(weights, arm)
  stats::setNames(c(totals$weights)^2 / totals$squares, levels(arm))
}

# The sum of each arm's `weights`, and of their `squares`.
arm_totals <- function(weights, arm) {
  cpp_level_totals(rep(1L, length(arm)), 1L, arm, max(nlevels(arm), as.integer(arm)), weights)
}
