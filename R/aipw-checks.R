# Patterns are sought in this many rows. The clearest of many is chosen, so it must stand this many errors out.
screened_rows <- 2e4
beyond_chance <- 3

check_aipw <- function(crossed, effect, spread, run) {
  study <- crossed$study
  check_arm_overlap(study, crossed$scores, effect$kept, crossed$rule$estimand)
  responses <- study_responses(study)
  for (k in which(lengths(crossed$observation) > 0 & !duplicated(crossed$observed_by))) {
    check_observation(study, responses[[k]], crossed$observation[[k]], effect$kept)
  }
  if (is.null(crossed$known)) {
    warn_small_centres(study)
    errors <- matrix(standard_errors(spread), ncol = length(responses))
    critical <- student_quantile(beyond_chance, min(spread$df %||% Inf))
    for (k in seq_along(responses)) {
      own <- lapply(effect[c("member", "weights")], point_column, k)
      means <- own_columns(point_columns(crossed$outcomes, k, study$arm), study$arm)
      warn_missed_confounding(study, responses[[k]], means, own, errors[, k], critical, run)
    }
  }
}

# The estimate is biased where the outcome and the score are both wrong in the same places. So if the residuals from the
# `means` form a pattern, this measures how far the weights are from balancing it, beside the standard `errors`.
warn_missed_confounding <- function(study, response, means, weighting, errors, critical, run) {
  rows <- spread_rows(length(means), screened_rows)
  y <- ifelse(response$observed, response$values, means)[rows]
  means <- means[rows]
  covariates <- take_rows(split_matrices(study$covariates), rows, length(study$rows))
  unit <- study$clusters$id[rows] %||% seq_along(rows)
  counts <- row_weights(study)[rows]
  for (pattern in missed_patterns(covariates, y, means, counts, run)) {
    for (cell in pattern$cells) {
      missed <- others_mean(y - means, counts * response$observed[rows], cell, unit)
      gaps <- contrast_arms(weighted_arm_means(missed, study$arm[rows], weighting$member[rows], weighting$weights[rows]))
      noise <- sqrt(colSums(rowsum(gaps$influence, unit)^2))
      shift <- max(0, (abs(gaps$estimate) / errors)[abs(gaps$estimate) > critical * noise])
      if (isTRUE(shift > largest_bias)) {
        return(warn(
          "The learner misses confounding by {ticked(pattern$names)}: the residuals of `{response$name}` form a",
          "pattern there that the weights do not balance, worth at least {signif(shift, 2)} standard errors. The",
          "interval may miss. Add terms that say how these covariates act, or try `effect_kernel()`.",
          .class = "misfit"
        ))
      }
    }
  }
}
