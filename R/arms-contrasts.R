# Each arm's mean less that of the first: the `estimate`, and its `influence`.
contrast_arms <- function(means) {
  list(
    estimate = means$estimate[-1] - means$estimate[[1]],
    influence = if (!is.null(means$influence)) means$influence[, -1, drop = FALSE] - means$influence[, 1]
  )
}

# The covariance of estimates with this influence. `cluster` numbers groups of
# dependent rows.
influence_variance <- function(influence, cluster = NULL) {
  cpp_influence_covariance(as.matrix(influence), as.integer(cluster))
}

# The rows whose cross product that is, for when it is needed piece by piece.
cluster_sums <- function(influence, id) {
  if (is.null(id)) as.matrix(influence) else rowsum(influence, id) * sqrt(max(id) / (max(id) - 1))
}

# A stratum of fixed size adds only the variation within it.
centre_in_strata <- function(influence, stratum) {
  influence - (rowsum(influence, stratum) / tabulate(stratum))[stratum, , drop = FALSE]
}
