# Warnings where the kernel estimators fail, and where a fit is too weak to build on.

learner_remedy <- "Use `learner = learn_stack()` with `estimator = \"aipw\"`, and leave out the kernel's arguments."

warn_kernel_failures <- function(fit, study) {
  problem <- fit$problem
  if (any(problem$bandwidth > 0)) {
    return(warn_smoothing_bias(fit, study))
  }
  counts <- counterpart_counts(problem$cells, study$treated)
  counts <- counts[sampled_members(study, fit$estimand) & counts > 0]
  if (are_thin(counts)) {
    warn(
      "The exact cells are thin: {round(100 * mean(counts < least))}% of the rows have under {least} counterparts in",
      "the other arm, which makes the interval too short. {learner_remedy}",
      least = thin_cells[["counterparts"]], .class = "too_small"
    )
  }
}

# What the estimator leaves of each arm's outcome, regressed on the covariates, times the imbalance that the weights
# leave in them. The variance allows for none of this.
warn_smoothing_bias <- function(fit, study) {
  rows <- spread_rows(nobs(fit), 5e4)
  x <- design_matrix(NULL, take_rows(study$covariates, rows, nobs(fit)), sparse = TRUE)
  if (ncol(x) > min(tabulate(study$arm[rows])) / 5) {
    return(invisible())
  }
  z <- suppressMessages(standard_design(x, "the covariates"))$z
  weighting <- lapply(sampled_weighting(fit, fit$row_features, 1), `[`, rows)
  biases <- vapply(1:2, function(arm) {
    own <- as.integer(study$arm)[rows] == arm
    left <- study$y[rows] - if (fit$estimator == "aipw") fit$row_features$fitted[rows, arm] else 0
    trend <- least_squares_fit(z, left, as.double(own & weighting$weights > 0))
    stats::weighted.mean(trend, weighting$weights * own) - stats::weighted.mean(trend, weighting$member)
  }, 0)
  error <- sqrt(sampled_covariance(fit, fit$shares[, 1, drop = FALSE])[1] * nobs(fit) / length(rows))
  if (isTRUE(abs(diff(biases)) > largest_bias * error)) {
    warn(
      "The kernel smooths over differences between the arms, which biases the estimate by about",
      "{signif(diff(biases), 2)}, or {signif(abs(diff(biases)) / error, 2)} standard errors. {learner_remedy}",
      .class = "smoothing"
    )
  }
}

# A fit stands for its population if it trimmed no more than this share of the rows.
most_trimmed_share <- 0.01
# An arm's variance is uncertain below the `least` effective size. It is so too below an `ample` one, if the weights
# have shrunk its rows by this `factor`.
weak_arm <- c(least = 25, ample = 100, factor = 5)

# `result` is what the caller builds on the fit's estimates and variances at these `shares`.
warn_weak_basis <- function(fit, shares, result) {
  members <- sum(in_population(fit$treated, fit$estimand))
  if (fit$trimmed > most_trimmed_share * members) {
    warn(
      "The fit trimmed {fit$trimmed} of {members} rows, so {result} is for the other rows only, and not for the",
      "population. {learner_remedy}",
      .class = "overlap"
    )
  } else if (!is.null(fit[["row_features"]])) {
    sizes <- matrix(sampled_cells(replace(fit, "shares", list(shares)), fit$row_features)$sizes, 2)
    warn_few_effective(fit, apply(sizes, 1, min), result)
  }
}

warn_few_effective <- function(fit, sizes, result) {
  rows <- tabulate(fit$arm)
  arm <- which.min(sizes)
  if (sizes[arm] < weak_arm[["least"]] || sizes[arm] < min(weak_arm[["ample"]], rows[arm] / weak_arm[["factor"]])) {
    warn(
      "The fit rests on few effective rows: the {rows[arm]} rows{among_arm[[arm]]} count as {round(sizes[arm])} of",
      "equal weight. Its variance is then uncertain, and so is {result}. {remedy}",
      remedy = if (any(fit$bandwidth > 0)) learner_remedy else "Use more rows, or `focus` on units with counterparts.",
      .class = "influence"
    )
  } else if (any(fit[["wilson"]]$used)) {
    warn(
      "`{fit$outcome}` has few events in an arm, so its variance is uncertain, and so is {result}. Use more rows.",
      .class = "few_events"
    )
  }
}
