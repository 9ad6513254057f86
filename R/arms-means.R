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

# The same for a study, whose sampling weights multiply both.
study_arm_means <- function(study, estimand, weights, fitted = NULL, normalise = TRUE) {
  sampling <- study[["sampling_weights"]] %||% 1
  member <- sampling * in_population(study$treated, estimand)
  weighted_arm_means(study$y, study$arm, member, sampling * weights, fitted, normalise)
}

# Which rows the effect is averaged over. All arms but the first count as treated.
in_population <- function(treated, estimand) {
  estimand == "ATE" | treated == (estimand == "ATT")
}

# `chances` has each row's chance of being in each arm.
inverse_weights <- function(arm, chances, estimand) {
  population <- switch(estimand,
    ATE = rep(1, length(arm)),
    ATT = rowSums(chances[, -1, drop = FALSE]),
    ATC = chances[, 1]
  )
  cpp_inverse_weights(population, chances[cbind(seq_along(arm), as.integer(arm))])
}

score_chances <- function(scores) cbind(1 - scores, scores, deparse.level = 0)

# Scales each arm's weights to sum to the size of the estimand's population.
normalise_weights <- function(weights, arm, estimand) {
  size <- sum(in_population(as.integer(arm) > 1, estimand))
  weights * size / rowsum(weights, as.integer(arm))[as.integer(arm)]
}

# Means from sorted rows and a shifted outcome, as they are for the study itself.
restore_arm_means <- function(means, order, origin = 0) {
  means$estimate <- means$estimate + origin
  means$influence[order, ] <- means$influence
  means
}
