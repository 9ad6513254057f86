# Patterns are sought in this many rows. The clearest of many is chosen, so it must stand this many errors out.
screened_rows <- 2e4
beyond_chance <- 3

# The estimate is biased where the outcome and the score are both wrong in the same places. So
# if the residuals form a pattern, this measures how far the weights are from balancing it.
warn_missed_confounding <- function(crossed, effect, spread, run) {
  study <- crossed$study
  errors <- standard_errors(spread)
  critical <- student_quantile(beyond_chance, min(spread$df %||% Inf))
  rows <- spread_rows(length(study$y), screened_rows)
  arm <- as.integer(study$arm)[rows]
  means <- crossed$outcomes[cbind(rows, arm)]
  covariates <- take_rows(split_matrices(study$covariates), rows, length(study$y))
  unit <- study$clusters$id[rows] %||% seq_along(rows)
  counts <- row_weights(study)[rows]
  for (pattern in missed_patterns(covariates, study$y[rows], means, counts, run)) {
    for (cell in pattern$cells) {
      missed <- others_mean(study$y[rows] - means, counts, cell, unit)
      parts <- weighted_arm_means(missed, study$arm[rows], effect$member[rows], effect$weights[rows])
      gaps <- contrast_arms(parts)
      noise <- sqrt(colSums(rowsum(gaps$influence, unit)^2))
      shift <- max(0, (abs(gaps$estimate) / errors)[abs(gaps$estimate) > critical * noise])
      if (isTRUE(shift > largest_bias)) {
        return(warn(
          "The learner misses confounding by {ticked(pattern$names)}: the residuals form a pattern there that the",
          "weights do not balance, worth at least {signif(shift, 2)} standard errors. The interval may miss. Add terms",
          "that say how these covariates act, or try `effect_kernel()`.",
          .class = "misfit"
        ))
      }
    }
  }
}
