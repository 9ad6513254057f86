# effect_kernel() for the rows at hand.

check_sample_target <- function(estimator, request) {
  if (estimator != "aipw") {
    abort(
      "`target = \"sample\"` needs `estimator = \"aipw\"`, as the others have too much smoothing bias for it.",
      .class = "unsupported"
    )
  }
  if (request$kind == "bootstrap") {
    abort(
      "The bootstrap draws new rows, so it cannot serve `target = \"sample\"`. Use `inference = \"asymptotic\"`.",
      .class = "unsupported"
    )
  }
}

# The estimate needs no regression in an arm that is its population, but that arm's residuals do.
with_own_arms <- function(fitted, models, arm, estimand, run) {
  for (own in which(!divides_by(estimand, 2))) {
    model <- models[[own]]
    means <- try_kernel_means(kernel_task(model, model$bandwidth, TRUE), model$y, run)$means
    fitted[as.integer(arm) == own, own] <- means
  }
  fitted
}

kernel_sample_means <- function(study, means, weighting, fitted, scores, run) {
  check_split_sizes(study, list(folds = 5L), "Leave out `target`, whose allowance for extrapolating needs them.")
  own <- weighted_arm_means(study$y, study$arm, weighting$member, weighting$weights, fitted, normalise = FALSE)
  sample_means(study, c(means, own["noise"]), weighting, default_rivals(study, scores, 5L, 1L, run))
}
