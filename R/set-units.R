# interval_lm() with sampling weights or clusters.
#
# Empirical likelihood needs independent rows that count equally. But each bound is close to a sum of its rows'
# influence values, whose totals in the independent units are such rows. So tests, regions and intervals take those
# totals as their sample.

# The working correlation of the errors within a unit, for its degrees of freedom.
unit_correlation <- 0.2
# With fewer degrees of freedom, an interval is infinite.
least_unit_freedom <- 1.5

unit_word <- function(unit) if (anyDuplicated(unit) > 0) "clusters" else "rows"

has_units <- function(fit) !is.null(fit[["distinct"]][["unit"]])

# The fields `clusters`, `sampling_weights` and `survey` that a study would have, as far as they apply.
regression_sampling <- function(frame, survey) {
  cluster <- frame$parts[["cluster"]]
  weights <- frame$parts[["weights"]]
  study <- list(rows = frame$rows, arm = gl(1, length(frame$rows)), covariates = list())
  study$sampling_weights <- if (!is.null(weights)) read_sampling_weights(weights)
  if (!is.null(cluster)) {
    warn_long_ids(as.vector(single_column(cluster, "cluster")), names(cluster))
    id <- cluster_numbers(cluster[[1]])
    if (max(id) < 2) abort("`{names(cluster)}` has one value, but there must be 2 clusters.", .class = "too_small")
    study$clusters <- list(name = names(cluster), id = id, count = max(id))
  }
  study <- with_survey(study, survey)
  study[intersect(c("clusters", "sampling_weights", "survey"), names(study))]
}

# What distinct_rows() gives for these `values`. With weights or clusters, rows stay apart, and have a `unit`.
unit_rows <- function(values, sampling) {
  if (length(sampling) == 0) {
    return(distinct_rows(values))
  }
  id <- sampling[["survey"]][["units"]] %||% sampling$clusters$id
  weights <- sampling[["sampling_weights"]] %||% rep(1, nrow(values))
  first <- canonical_order(weights, c(asplit(values, 2), list(id)))
  list(first = first, weights = weights[first], group = seq_along(first), unit = id[first] %||% seq_along(first))
}

# What regression_influence() gives, with the units for rows. Their totals allow for each unit's pull on the fit. There
# are also each direction's degrees of `freedom`, and the `plain` error that it would have if all rows varied alike.
unit_regression_influence <- function(fit, directions) {
  rows <- fit$distinct
  own <- regression_influence(fit, directions)
  by_unit <- function(values) rowsum(rows$weights * values, rows$unit)
  white <- cpp_multiply(rows$x, solve(chol(cpp_gram(rows$x, rows$weights))))
  pulls <- apply(own$loadings, 2, function(loading) rowSums(by_unit(loading * white)^2))
  totals <- by_unit(own$values) / sqrt(pmax(1 - pulls / pmax(by_unit(own$loadings^2), 1e-300), 0.01)) / fit$size
  totals <- sweep(totals, 2, colMeans(totals))
  scales <- 1
  if (!is.null(fit[["survey"]])) {
    influence <- in_input_order(rows$weights * own$values / fit$size, rows$first)
    scales <- sqrt(diag(survey_spread(fit, influence)$vcov) / pmax(colSums(totals^2), 1e-300))
    totals <- totals * rep(scales, each = nrow(totals))
  }
  squares <- by_unit(rows$weights * own$loadings^2)
  variances <- (1 - unit_correlation) * squares + unit_correlation * by_unit(own$loadings)^2
  list(
    estimate = own$estimate, weights = rep(1, nrow(totals)), values = unname(nrow(totals) * totals), leverage = 0,
    freedom = pmin(apply(variances, 2, effective_count) - 1, usual_df(fit)),
    plain = pmin(scales, 1) * sqrt(colSums(rows$weights * own$residuals^2) / fit$size * colSums(squares)) / fit$size
  )
}

# What regression_resampling() gives.
unit_resampling <- function(fit, directions) {
  influence <- unit_regression_influence(fit, directions)
  list(
    influence = function() influence,
    sample = function() list(values = sweep(influence$values, 2, influence$estimate, "+"), weights = influence$weights),
    draws = function(sample, options) {
      blocks <- (seq_len(ncol(sample$values)) - 1) %/% (options$block %||% ncol(sample$values))
      options$seed <- stream_seed(options$seed)
      drop(vapply(split(seq_along(blocks), blocks), USE.NAMES = FALSE, function(columns) {
        own <- plain_resampling(function() sample$values[, columns, drop = FALSE])
        own$draws(own$sample(), options)
      }, numeric(options$draws)))
    }
  )
}

# Intervals for the rows of `combinations`. Where few units decide a bound, the likelihood ratio is far from its limit,
# and a t interval takes its place.
unit_intervals <- function(fit, combinations, level, method, run) {
  influence <- unit_regression_influence(fit, both_ways(combinations))
  errors <- influence_errors(influence$values, influence$weights)
  freedom <- influence$freedom
  tails <- if (method == "imbens_manski") imbens_manski_tails(influence$estimate, errors, level) else (1 - level) / 2
  critical <- stats::qt(tails, pmax(freedom, 1), lower.tail = FALSE)
  ends <- if (method %in% bootstrap_methods) {
    bootstrap_intervals(fit, combinations, level, method, run)
  } else {
    squares <- if (method == "profile") 2 * stats::qf(level, 2, pmax(freedom, 1)) else critical^2
    outer_ends(
      influence$estimate + cpp_support_limits(influence$values, influence$weights, squares, "marked", run)[, 2]
    )
  }
  margins <- ifelse(freedom < least_unit_freedom, Inf, critical * pmax(errors, influence$plain))
  is_few <- rowSums(as_pairs(freedom < ample_freedom)) > 0
  ends[is_few, ] <- outer_ends(influence$estimate + margins)[is_few, ]
  ends
}

warn_few_units <- function(fit) {
  open <- rownames(fit$intervals)[is.infinite(fit$intervals[, 2])]
  if (length(open) > 0) {
    warn(
      "{ticked(open, 5)} rest{cli::qty(length(open))}{?s/} on only two or three {units}, which cannot show their own",
      "spread, so the interval is infinite. Merge rare categories, and take a common one as the reference.",
      units = unit_word(fit$distinct$unit), .class = "too_small"
    )
  }
}

warn_few_unit_directions <- function(fit, directions) {
  freedom <- min(unit_regression_influence(fit, directions)$freedom)
  if (freedom < least_test_freedom) {
    warn(
      "This result rests on about {round(freedom + 1)} {units}, and may be far too precise.",
      "Use `confint()`, which allows for that.",
      units = unit_word(fit$distinct$unit), .class = "clusters"
    )
  }
}
