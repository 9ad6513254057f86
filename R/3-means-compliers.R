# The means that an instrument's arms need for those of the compliers (Abadie 2003; Frolich 2007).
#
# Only compliers change their treatment with the instrument. So its effect on a value times the indicator of one
# treatment, over its effect on that indicator, is the compliers' mean of the value under that treatment.
#
# `uptake` has each row's `chances` of taking the treatment in each arm. If attrition is modelled, it also has each
# row's chance of `observation` in its cell, and how many rows it `stands_for`.

new_uptake <- function(study, chances, observation) {
  observed <- !is.na(point_column(study$y, 1))
  if (all(observed)) {
    return(list(chances = chances))
  }
  # Whether a row is lost may depend on the treatment that it took.
  inverse <- observed / (own_chances(clip_observation(observation, observed), outcome_cells(study)) %||% 1)
  # Even where two kinds of row share their regressions, each must stand for its own losses.
  kind <- uptake_kinds(study$arm, study$taken)
  totals <- group_sums(row_weights(study) * cbind(1, inverse), kind, 4)
  list(
    chances = chances, observation = observation,
    stands_for = ifelse(observed, inverse * (totals[, 1] / totals[, 2])[kind], 0)
  )
}

# For each treatment, the `values` of the rows that took it, and their `fitted` means in each arm of the instrument.
# The argument `fitted` has a column for each of outcome_cells(). Gaps are filled by a doubly robust correction.
taken_terms <- function(study, uptake, values, fitted) {
  if (!is.null(uptake[["stands_for"]])) {
    own <- own_columns(fitted, outcome_cells(study))
    values <- own + ifelse(uptake$stands_for > 0, uptake$stands_for * (values - own), 0)
  }
  lapply(1:2, function(d) {
    chances <- if (d == 2) uptake$chances else 1 - uptake$chances
    list(values = values * (as.integer(study$taken) == d), fitted = chances * fitted[, study$uptake$cells[, d]])
  })
}

# The `predictions` of arm_predictions() with the `study` whose means they serve. With an instrument, that study has
# three points: the first outcome, the treatment, and their product once the outcome has lost its `centre`. The
# outcomes' own predictions are then in `cell_means`.
assigned_predictions <- function(study, predictions) {
  if (!has_instrument(study)) {
    return(c(list(study = study), predictions))
  }
  uptake <- new_uptake(study, predictions$uptake, predictions$observation[[1]])
  y <- point_column(study$y, 1)
  fitted <- point_columns(predictions$outcomes, 1, outcome_cells(study))
  centre <- mean(y, na.rm = TRUE)
  terms <- taken_terms(study, uptake, y - centre, fitted - centre)
  if (anyNA(y)) y <- centre + terms[[1]]$values + terms[[2]]$values
  values <- cbind(y, as.integer(study$taken) - 1, terms[[2]]$values, deparse.level = 0)
  list(
    study = offer_study(study, values), scores = predictions$scores, observation = vector("list", 3),
    outcomes = cbind(centre + terms[[1]]$fitted + terms[[2]]$fitted, uptake$chances, terms[[2]]$fitted),
    uptake = uptake, centre = centre, cell_means = predictions$outcomes
  )
}

offer_study <- function(study, values) {
  names <- c(study$outcome[1], study$uptake$name)
  replace(study, c("y", "outcome", "attrition"), list(values, c(names, paste(names, collapse = ":")), NULL))
}
