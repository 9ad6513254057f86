# Centres that a learner adjusts for. It shrinks each one's level, and so leaves part of their confounding.

# A doubly robust estimate was biased by over a standard error with three rows in a centre, and by half of one with
# five.
fewest_centre_rows <- 5
# A gap between the arms is beyond chance at this many of its standard errors.
clear_centre_gap <- 2.5

warn_small_centres <- function(study) {
  are_small <- isTRUE(study$clusters$split) && cluster_crowding(study) < fewest_centre_rows
  if (are_small && centre_gap(study, row_weights(study)) > 0) {
    warn(
      "The values of `{name}` confound the treatment, but have too few rows each for their levels to be learnt, so the",
      "estimate is biased. To compare rows within them, use `blocks = ~{name}` in place of that covariate. The other",
      "covariates are then adjusted for by the outcome's regression alone.",
      name = study$clusters$name, .class = "misfit"
    )
  }
}

warn_unbalanced_centres <- function(fit) {
  share <- if (isTRUE(fit$clusters$split)) centre_gap(fit, fit$weights) / standard_errors(fit)[[1]]
  if (isTRUE(share > largest_bias)) {
    warn(
      "Imbalance: the arms still differ in `{fit$clusters$name}`, which biases the estimate by about",
      "{signif(share, 2)} standard errors. Leave out `propensity`, so that a logit balances it, or use",
      "`effect_aipw()`.",
      .class = "imbalance"
    )
  }
}

# The largest difference that these `weights` leave between the arms, in the mean outcome of the other rows of a
# row's centre. It is 0 unless it is beyond chance.
centre_gap <- function(study, weights) {
  weights <- weights[!is.na(point_column(study$y, 1))]
  study <- observed_study(study)
  id <- study$clusters$id
  within <- centre_in_strata(cbind(study$y, as.integer(study$arm)), id)
  effect <- sum(within[, 1] * within[, 2]) / max(sum(within[, 2]^2), 1e-300)
  y <- study$y - effect * as.integer(study$arm)
  levels <- others_mean(y - mean(y), 1, id, seq_along(id))
  gaps <- contrast_arms(weighted_arm_means(levels, study$arm, weights, weights))
  errors <- sqrt(diag(influence_variance(gaps$influence, id)))
  max(0, abs(gaps$estimate)[abs(gaps$estimate) > clear_centre_gap * errors])
}
