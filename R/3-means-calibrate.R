# Penalised learners shrink each slope a little, in the outcome and in the score, and over
# many covariates these errors add up to a bias. Weights that balance a covariate leave
# none from it. Each arm's variance may grow by a quarter to that end.
calibrate_weights <- function(weighting, arm, points, run) {
  blocks <- linear_blocks(points)
  if (sum(vapply(blocks, function(block) ncol(block$table), 0)) > 500) {
    blocks <- list()
  }
  weights <- weighting$weights
  population <- which(weighting$member > 0)
  for (rows in split(which(weights > 0), arm[weights > 0])) {
    if (identical(rows, population)) next
    release_memory(length(weights))
    balancing <- list(
      rows = rows, weights = weights[rows], population = population, members = weighting$member[population],
      inflation = 1.25
    )
    weights[rows] <- cpp_balance_weights(grid_features(points), blocks, balancing, run)
  }
  weights
}
