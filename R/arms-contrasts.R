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

# A stratum of fixed size adds only the variation within it.
centre_in_strata <- function(influence, stratum) {
  influence - (rowsum(influence, stratum) / tabulate(stratum))[stratum, , drop = FALSE]
}

# The covariance for the rows of a study, under its clusters or survey design. If the rows of `influence`
# are not the study's, they are those in `order`.
study_variance <- function(study, influence, order = seq_along(study$rows)) {
  design <- study[["survey"]]$design
  if (is.null(design)) {
    return(influence_variance(influence, study$clusters$id[order]))
  }
  need_package("survey", "A survey design")
  # Rows that are not in use stay in the design, as they do for any subpopulation.
  weights <- design_weights(design)
  values <- matrix(0, length(weights), NCOL(influence))
  values[study$rows[order], ] <- influence * sum(weights) / weights[study$rows[order]]
  means <- tryCatch(survey::svymean(values, design), error = function(e) {
    abort("The survey package gives no variance for this design: {conditionMessage(e)}", .class = "clusters")
  })
  matrix(stats::vcov(means), ncol(values))
}

# The covariance of a fit's arm means, or NULL if it is unknown.
means_variance <- function(fit, means) {
  means[["vcov"]] %||% if (!is.null(means$influence)) study_variance(fit, means$influence)
}
