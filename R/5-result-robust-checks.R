# The warnings of a doubly robust fit.

# Patterns are sought in this many rows. The clearest of many is chosen, so it must stand this many errors out.
screened_rows <- 2e4
beyond_chance <- 3

# The learners are checked at the `points` with these numbers.
check_robust <- function(crossed, effect, spread, run, points = seq_along(crossed$study$outcome)) {
  study <- crossed$study
  release_memory(length(study$rows))
  check_arm_overlap(study, crossed$scores, effect$kept, crossed$rule$estimand)
  release_memory(length(study$rows))
  responses <- study_responses(study)
  for (k in which(models_attrition(study) & lengths(crossed$observation) > 0 & !duplicated(crossed$observed_by))) {
    check_observation(study, responses[[k]], own_chances(crossed$observation[[k]], study$arm), effect$kept)
  }
  if (is.null(crossed$known)) {
    warn_small_centres(study)
    errors <- matrix(standard_errors(spread), ncol = length(responses))
    critical <- student_quantile(beyond_chance, min(spread$df %||% Inf))
    for (k in points) {
      own <- lapply(effect[c("member", "weights")], point_column, k)
      means <- own_columns(point_columns(crossed$outcomes, k, study$arm), study$arm)
      missed <- warn_missed_confounding(study, responses[[k]], means, own, errors[, k], critical, run)
      if (is.null(missed) && "outcome" %in% names(crossed$regressions) && length(crossed$splits) > 1) {
        warn_unsettled(crossed, k, responses[[k]], means, effect$means$noise[, k], errors[, k])
      }
    }
  }
}

# The estimate is biased where the outcome and the score are both wrong in the same places. So if the residuals from the
# `means` form a pattern, this measures how far the weights are from balancing it, beside the standard `errors`.
warn_missed_confounding <- function(study, response, means, weighting, errors, critical, run) {
  rows <- spread_rows(length(means), screened_rows)
  y <- ifelse(response$observed[rows], response$values[rows], means[rows])
  means <- means[rows]
  covariates <- split_matrices(study_covariates(study, rows))
  unit <- study$clusters$id[rows] %||% seq_along(rows)
  counts <- row_weights(study)[rows]
  for (pattern in missed_patterns(covariates, y, means, counts, run)) {
    for (cell in pattern$cells) {
      missed <- others_mean(y - means, counts * response$observed[rows], cell, unit)
      parts <- weighted_arm_means(missed, study$arm[rows], weighting$member[rows], weighting$weights[rows])
      gaps <- contrast_arms(parts)
      noise <- sqrt(colSums((if (is.null(study$clusters)) gaps$influence else rowsum(gaps$influence, unit))^2))
      shift <- max(0, (abs(gaps$estimate) / errors)[abs(gaps$estimate) > critical * noise])
      if (isTRUE(shift > largest_bias)) {
        return(warn(
          "The learner misses confounding by {ticked(pattern$names)}: the residuals of `{response$name}` form a",
          "pattern there that the weights do not balance, worth at least {signif(shift, 2)} standard errors. The",
          "interval may miss. Add terms that say how these covariates act{or}.",
          or = if (is.null(study[["title"]]) && !has_instrument(study)) ", or try `effect_kernel()`" else "",
          .class = "misfit"
        ))
      }
    }
  }
}

# A learner whose predictions differ between splits by this share of the estimate's variance is still far from the
# truth. In a small sample any learner is, so the change must also be worth this many rows' residuals.
unsettled_share <- 1 / 8
unsettled_rows <- 50
# Below this share of the treatment's deviance, the covariates leave nothing to confound.
least_confounding <- 0.01

# The bias is a product of the errors in the two regressions, while the interval takes the residuals for noise. Where
# they are mostly the learner's own error, the bias can exceed the standard error. No pattern need show that.
warn_unsettled <- function(crossed, k, response, means, noise, errors) {
  study <- crossed$study
  place <- which(names(crossed$regressions) == "outcome")[k]
  each <- lapply(crossed$splits, function(split) own_columns(split$results[[place]]$fitted, outcome_cells(study)))
  average <- Reduce(`+`, each) / length(each)
  changes <- vapply(each, function(own) sum((own - average)[response$observed]^2), 0)
  share <- sum(changes) / (length(changes) - 1) / sum((response$values - means)[response$observed]^2)
  of_variance <- share * min(1, sum(noise^2) / sum(errors^2))
  scores <- crossed$splits[[1]]$results[names(crossed$regressions) == "score"]
  explained <- max(vapply(scores, function(result) utils::tail(result$record[, "explained"], 1), 0))
  if (isTRUE(of_variance > unsettled_share && share * sum(response$observed) > unsettled_rows) &&
    explained > least_confounding) {
    warn(
      "The learner has not settled on `{response$name}`, so much of what it leaves unexplained is its own error, which",
      "may be confounded. Its predictions differ between random splits by {round(100 * share)}% of the residual",
      "variance, and the interval may miss. Transform the covariates so that they act more simply, or add learners to",
      "the stack.",
      .class = "misfit"
    )
  }
}
