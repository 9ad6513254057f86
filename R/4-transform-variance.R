# The one place where influence values become a covariance and degrees of freedom.
#
# A `spread` has the `vcov`, and what spread_df() needs: the `df` of a large sample, or else the `working` model of
# a small one. A `weighting` has each row's weight as a `member` of the population, and the `weights` of its arm.

new_spread <- function(vcov, df, working = NULL) list(vcov = vcov, df = df, working = working)

# The study with what its variances depend on beyond its design. `fitted` are the arms' outcome regressions, if it has
# both. The dots go to small_sample().
with_fitting <- function(study, weighting, fitted = NULL, ...) {
  if (is.null(study[["survey"]])) {
    fewest <- which.min(colSums(as.matrix(weighting$weights) > 0))
    study$small_sample <- small_sample(study, point_column(weighting$weights, fewest), ...)
  } else if (isTRUE(study$survey[["finite"]])) {
    study$survey$trend <- fitted %||% linear_means(study)
  }
  study
}

# The spread of `transform(influence)`, where `influence` has a column for each mean. Sums run over the rows
# in `order`, which can keep even their rounding free of the order of the data.
study_spread <- function(study, influence, weighting, transform = identity, order = seq_along(study$rows)) {
  noise <- function() transform(influence - population_influence(study, weighting))
  values_spread(study, as.matrix(transform(influence)), noise, weighting, ncol(influence) / nlevels(study$arm), order)
}

# The spread of estimates whose influence has these `values`, of which `noise()` comes from the outcomes. They are made
# of the arms' means at so many `points`.
values_spread <- function(study, values, noise, weighting, points = 1, order = seq_along(study$rows)) {
  if (!is.null(study[["survey"]])) {
    return(survey_spread(study, values, noise))
  }
  values <- values[order, , drop = FALSE]
  if (is.null(study[["small_sample"]]) && !varies_by_block(study)) {
    return(new_spread(influence_variance(values, study$clusters$id[order]), usual_df(study)))
  }
  units <- independent_units(study, order)
  shares <- unit_shares(units, study$arm[order], some_rows(weighting$weights, order), points = points)
  unit_spread(study, units, group_sums(values, units$id, units$count), shares)
}

# The covariance of estimates with this influence. `cluster` numbers groups of dependent rows.
influence_variance <- function(influence, cluster = NULL) {
  cpp_influence_covariance(as.matrix(influence), as.integer(cluster))
}

usual_df <- function(study) study[["survey"]]$df %||% ((study$clusters$count %||% Inf) - 1)

# The degrees of freedom that all estimates from a fit share, because they come from the same clusters.
shared_df <- function(fit) if (is.null(fit$clusters)) usual_df(fit) else max(reference_df(fit))

# The degrees of freedom of each mean in `first`, less the one in `second` unless that is NA.
spread_df <- function(spread, first, second = NA) {
  if (is.null(spread$working)) {
    return(spread$df)
  }
  mapply(function(a, b) effective_df(spread$working, c(a, b[!is.na(b)])), first, second)
}

# The `vcov` of the contrasts of contrast_arms(), and their `df` unless those are the usual ones.
contrast_spread <- function(study, means, weighting, order = seq_along(study$rows)) {
  points <- point_count(means)
  spread <- study_spread(study, means$influence, weighting, function(own) contrast_influence(own, points), order)
  pairs <- contrast_pairs(ncol(means$influence), points)
  list(vcov = spread$vcov, df = if (!is.null(spread$working)) spread_df(spread, pairs$first, pairs$second))
}

# The same for an estimator with its own `vcov` for a large sample. In a small one, that grows by the same `inflation`
# as the variance of its influence. Without influence values there are still degrees of freedom.
scaled_spread <- function(study, means, weighting, vcov) {
  if (is.null(study[["small_sample"]]) && (is.null(study[["survey"]]) || is.null(means$influence))) {
    return(list(vcov = vcov))
  }
  means$influence <- means$influence %||% matrix(0, length(study$rows), 2)
  spread <- contrast_spread(study, means, weighting)
  plain <- c(influence_variance(contrast_influence(means$influence), study$clusters$id))
  if (!is.null(study[["survey"]]) || plain == 0) {
    return(spread)
  }
  list(vcov = vcov * c(spread$vcov) / plain, df = spread$df, inflation = c(spread$vcov) / plain)
}

# The spread of a fit's arm means, whose `vcov` is NULL if it is unknown.
means_spread <- function(fit, means, weighting) {
  if (is.null(means$influence)) {
    return(new_spread(means[["vcov"]], reference_df(fit)))
  }
  study_spread(fit, means$influence, weighting)
}

reference_df <- function(fit) fit[["df"]] %||% usual_df(fit)

standard_errors <- function(fit) sqrt(diag(fit$vcov))
