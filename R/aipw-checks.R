# Overlap weights need no counterparts. Otherwise each arm that is weighted must reach the whole population.
check_arm_overlap <- function(problem, scores, kept) {
  study <- c(problem$study, problem["covariates"])
  if (!is.matrix(scores)) {
    return(check_extrapolation(overlap_rows(study, scores, kept), problem$estimand))
  }
  advice <- "The data can support the effects on units that could be in any arm: use `estimand = \"ATO\"` or `trim`."
  for (k in which(divides_by(problem$estimand, ncol(scores)))) {
    own <- as.integer(study$arm) == k
    rows <- kept & (own | in_population(study$treated, problem$estimand))
    other <- paste("the arm", levels(study$arm)[k])
    check_extrapolation(overlap_rows(study, scores[, k], rows, own, other = other, advice = advice), "ATC")
  }
}

# The estimate is biased where the outcome and the score are both wrong in the same places. So
# if the residuals form a pattern, this measures how far the weights are from balancing it.
warn_missed_confounding <- function(problem, fitted, effect, spread, run) {
  study <- problem$study
  errors <- standard_errors(spread)
  critical <- student_quantile(3, min(spread$df %||% Inf))
  rows <- seq_along(study$y)
  if (length(rows) > 2e4) rows <- rows[round(seq(1, length(rows), length.out = 2e4))]
  arm <- as.integer(study$arm)[rows]
  means <- fitted$outcomes[cbind(rows, arm)]
  covariates <- take_rows(split_matrices(problem$covariates), rows, length(study$y))
  unit <- study$clusters$id[rows] %||% seq_along(rows)
  counts <- row_weights(study)[rows]
  for (pattern in missed_patterns(covariates, study$y[rows], means, counts, run)) {
    for (cell in pattern$cells) {
      missed <- others_mean(study$y[rows] - means, counts, cell, unit)
      parts <- weighted_arm_means(missed, study$arm[rows], effect$member[rows], effect$weights[rows])
      gaps <- contrast_arms(parts)
      noise <- sqrt(colSums(rowsum(gaps$influence, unit)^2))
      shift <- max(0, (abs(gaps$estimate) / errors)[abs(gaps$estimate) > critical * noise])
      if (isTRUE(shift > 0.75)) {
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
