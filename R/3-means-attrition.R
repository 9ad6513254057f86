# Weights for a point whose value some rows lack.

# What study_weighting() gives, for a point that only the rows `observed` have. `observation` has the chance of that in
# each arm. If attrition is modelled, these rows stand for the others too. If not, they are the population, and their
# chances of each arm follow by Bayes' rule.
observed_weighting <- function(study, chances, estimand, kept, observed, observation) {
  if (models_attrition(study)) {
    weighting <- study_weighting(study, chances, estimand, kept)
    weighting$weights <- weighting$weights * observed / (own_chances(observation, study$arm) %||% 1)
    return(weighting)
  }
  block <- study[["blocks"]]$id
  if (!is.null(block) && !all(observed)) observed <- observed & least_in_arm(block, study$arm, observed)[block] > 0
  if (!is.null(observation)) chances <- proportions(chances * observation, 1)
  study_weighting(study, chances, estimand, kept & observed)
}

own_chances <- function(observation, arm) if (!is.null(observation)) own_columns(observation, arm)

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
