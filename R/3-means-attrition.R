# Weights for a point whose value some rows lack.

# The rows that are `observed` stand for the others too, by the inverse of their `chances` of it. If attrition is not
# modelled, the others leave the population.
observed_weighting <- function(weighting, observed, chances, study) {
  list(
    member = weighting$member * (observed | models_attrition(study)),
    weights = ifelse(observed, weighting$weights / (chances %||% 1), 0)
  )
}

# Learnt chances have the floor that those of an arm of this size would have.
clip_observation <- function(chances, observed) if (!is.null(chances)) pmax(chances, usual_clip(observed)[2])

# Warns if some of the rows that lack the `response` had next to no chance of having it. `counted` are the rows that
# the estimate has a use for.
check_observation <- function(study, response, chances, counted) {
  rows <- overlap_rows(study, 1 - chances, counted, !response$observed)
  stranded <- if (any(rows$treated) && !all(rows$treated)) extrapolated_units(rows, "ATT")
  if (sum(stranded) > 0.01 * length(rows$treated)) {
    warn(
      "Attrition: {sum(stranded)} of the {sum(rows$treated)} rows that lack `{response$name}` have almost no",
      "counterparts that have it, so their outcomes are extrapolated{stranded_by(rows, stranded, TRUE)}. Leave such",
      "rows out with `subset`, or leave out a covariate that only records who was followed up.",
      .class = "attrition"
    )
  }
}

observation_label <- function(chances) {
  chances <- unlist(chances)
  if (length(chances) > 0) {
    paste("a row's chance of having its outcome is", paste(signif(range(chances), 3), collapse = " to "))
  }
}
