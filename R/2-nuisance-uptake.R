# The chance of taking the treatment in each arm of an instrument.

# Which arms have enough takers and refusers to learn from. Under one-sided compliance, one has none.
varies_in_uptake <- function(study) {
  counts <- table(study$arm, study$taken)
  unname(pmin(counts[, 1], counts[, 2]) >= fewest_cell_rows)
}

# NULL if there is nothing to learn.
uptake_regression <- function(study, learner, points, coding, run) {
  varies <- varies_in_uptake(study)
  if (any(varies)) {
    takes <- replace(as.integer(study$taken) == 2, !varies[study$arm], NA)
    task <- study_task(
      study, takes, study$uptake$name, if (all(varies)) with_arm(points, study$arm) else points, coding
    )
    new_regression(allow_separation(learner), task, run)
  }
}

# A column for each arm, given what that regression `fitted`. An arm that was not learnt has its share of takers.
uptake_chances <- function(study, fitted) {
  totals <- rowsum(row_weights(study) * cbind(as.integer(study$taken) == 2, 1), as.integer(study$arm))
  chances <- matrix(totals[, 1] / totals[, 2], length(study$arm), 2, byrow = TRUE)
  if (!is.null(fitted)) chances[, varies_in_uptake(study)] <- fitted
  chances
}
