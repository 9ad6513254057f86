# The estimate is biased where the outcome and the score are both wrong in the same places. So
# if the residuals form a pattern, this measures how far the weights are from balancing it.
warn_missed_confounding <- function(problem, fitted, weights, member, errors, run) {
  study <- problem$study
  rows <- seq_along(study$y)
  if (length(rows) > 2e4) rows <- rows[round(seq(1, length(rows), length.out = 2e4))]
  arm <- as.integer(study$arm)[rows]
  means <- fitted$outcomes[cbind(rows, arm)]
  covariates <- take_rows(split_matrices(problem$covariates), rows, length(study$y))
  unit <- study$clusters$id[rows] %||% seq_along(rows)
  for (pattern in missed_patterns(covariates, study$y[rows], means, run)) {
    for (cell in pattern$cells) {
      missed <- others_mean(study$y[rows] - means, cell, unit)
      parts <- weighted_arm_means(missed, study$arm[rows], member[rows], weights[rows])
      gaps <- contrast_arms(parts)
      noise <- sqrt(colSums(rowsum(gaps$influence, unit)^2))
      shift <- max(0, (abs(gaps$estimate) / errors)[abs(gaps$estimate) > 3 * noise])
      if (shift > 0.75) {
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

# For each row, the mean of the other units' `values` in its cell, shrunk by one row of zero.
others_mean <- function(values, cell, unit) {
  own <- cell * (max(unit) + 1) + unit
  own <- match(own, unique(own))
  sums <- rowsum(cbind(values, 1), cell)[cell, ] - rowsum(cbind(values, 1), own)[own, ]
  unname(sums[, 1] / (sums[, 2] + 1))
}
