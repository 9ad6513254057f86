# The least chances of being treated and of being a control that a weight is computed from.
usual_clip <- function(treated) arm_floors(min(0.05, 5 / sqrt(length(treated)) / log(length(treated))), treated)

# A small arm has small chances throughout, so a floor shrinks with it.
arm_floors <- function(floor, treated) signif(floor * pmin(1, 2 * c(mean(treated), mean(!treated))), 2)

# Penalised learners shrink each slope a little, in the outcome and in the score, and over
# many covariates these errors add up to a bias. Weights that balance a covariate leave
# none from it. Each arm's variance may grow by a quarter to that end.
calibrate_weights <- function(weights, study, estimand, points, run) {
  blocks <- linear_blocks(points)
  if (sum(vapply(blocks, function(block) ncol(block$table), 0)) > 500) {
    blocks <- list()
  }
  sampling <- study[["sampling_weights"]] %||% rep(1, length(weights))
  population <- which(in_population(study$treated, estimand))
  for (rows in split(seq_along(weights), study$arm)) {
    if (identical(rows, population)) next
    rows <- rows[sampling[rows] * weights[rows] > 0]
    problem <- list(
      rows = rows, weights = (sampling * weights)[rows], population = population, members = sampling[population],
      inflation = 1.25
    )
    weights[rows] <- cpp_balance_weights(grid_features(points), blocks, problem, run) / sampling[rows]
  }
  weights
}

# Where a unit has next to no chance of being in the other arm, its outcome there is
# extrapolated by the learner, and no weight can correct that. Learners are slow to
# give such chances, so scores beyond all of the other arm's count too.
check_extrapolation <- function(scores, treated, cluster, estimand) {
  id <- cluster %||% seq_along(treated)
  member <- in_population(treated, estimand)
  under <- function(floors) member & ifelse(treated, 1 - scores < floors[2], scores < floors[1])
  many <- function(units, share) sum(units) > share * sum(member) && length(unique(id[units])) > 5
  rare <- under(pmax(usual_clip(treated), arm_floors(0.02, treated)))
  beyond <- member & ifelse(treated, scores > max(scores[!treated]), scores < min(scores[treated]))
  # The rows or clusters of the other arm that would be among these if treatment were random.
  expected <- sum(abs(treated - mean(treated))[beyond][!duplicated(id[beyond])])
  if (many(rare, 0.04) || many(under(arm_floors(0.004, treated)), 0.01) || many(beyond, 0.03) && expected > 20) {
    warn(
      "Poor overlap: {sum(rare | beyond)} of {sum(member)} units have almost no counterparts in the other arm,",
      "so their outcomes there are extrapolated. Scores are {score_ranges(scores, treated)}. See `plot()`, and",
      "consider `subset` or another `estimand`.",
      .class = "overlap"
    )
  }
}
