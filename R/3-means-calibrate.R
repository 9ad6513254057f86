# Each arm's variance may grow by this factor for the sake of balance.
balance_inflation <- 1.25
# Each step of the balancing solves equations in all its columns. Beyond this many, only the wide factors are balanced.
most_balanced_columns <- 500

# Penalised learners shrink each slope a little, in the outcome and in the score, and over
# many covariates these errors add up to a bias. Weights that balance a covariate leave
# none from it.
calibrate_weights <- function(weighting, arm, points, run) {
  blocks <- linear_blocks(points)
  if (sum(vapply(blocks, function(block) ncol(block$table), 0)) > most_balanced_columns) {
    blocks <- list()
  }
  weights <- weighting$weights
  population <- which(weighting$member > 0)
  for (rows in split(which(weights > 0), arm[weights > 0])) {
    if (identical(rows, population)) next
    release_memory(length(weights))
    balancing <- list(
      rows = rows, weights = weights[rows], population = population, members = weighting$member[population],
      inflation = balance_inflation
    )
    weights[rows] <- cpp_balance_weights(grid_features(points), blocks, balancing, run)
  }
  weights
}
