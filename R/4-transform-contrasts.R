# Each arm's mean less that of the first: the `estimate`, and its `influence`.
contrast_arms <- function(means) {
  list(
    estimate = means$estimate[-1] - means$estimate[[1]],
    influence = if (!is.null(means$influence)) contrast_influence(means$influence)
  )
}

contrast_influence <- function(influence) influence[, -1, drop = FALSE] - influence[, 1]

link_slopes <- function(means, scale) {
  switch(scale, ratio = 1 / means, odds = 1 / means / (1 - means), rep(1, length(means)))
}
