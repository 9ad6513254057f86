# The arms' whole curves, which never fall.

# The `means` of a timed study, kept within their range and in the order of their times.
monotone_means <- function(means, study) {
  order <- order(study$times)
  values <- matrix(means$estimate, nlevels(study$arm))
  for (a in seq_len(nrow(values))) values[a, order] <- rising(values[a, order])
  tops <- if (study$measure == "risk") 1 else rep(study$times, each = nrow(values))
  means$estimate[] <- pmin(pmax(values, 0), tops)
  means
}

# The nearest sequence that never falls.
rising <- function(values) if (is.unsorted(values)) cummax(stats::isoreg(values)$yf) else values

# The fields `curves`, `differences` and `test` of a fit. `parts` are those of robust_parts().
curve_fields <- function(crossed, parts, level, run) {
  study <- parts$study
  curves <- risk_curves(crossed, parts, run)
  title <- paste("Test that the curves are the same up to", show_times(max(curves$at), study))
  fields <- curve_bands(curves, study, level, "time", title)
  fields$curves$at_risk <- unlist(lapply(order(study$treatment$order), count_at_risk, study = study, times = curves$at))
  fields
}

count_at_risk <- function(study, a, times) {
  own <- sort(study$duration[as.integer(study$arm) == a])
  length(own) - findInterval(times, own, left.open = TRUE)
}

# The `curves` that curve_bands() takes.
risk_curves <- function(crossed, parts, run) {
  study <- parts$study
  times <- crossed$curve_times
  arms <- nlevels(study$arm)
  weighting <- lapply(parts$weighting, point_column, 1)
  means <- curve_means(crossed, lapply(weighting, `[`, crossed$order), run)
  if (!is.null(means[["fitted"]])) study$survey$trend <- in_input_order(means$fitted, crossed$order)
  means$influence <- in_input_order(means$influence, crossed$order)
  spread <- study_spread(study, means$influence, weighting, order = crossed$order)
  fixed <- if (study$measure == "risk") match(study$times, times) else integer()
  risks <- matrix(means$estimate, arms)
  risks[, fixed] <- parts$means$estimate[seq_len(arms * length(fixed))]
  for (a in seq_len(arms)) risks[a, ] <- through_points(risks[a, ], sort(fixed))
  first_lost <- 1L + findInterval(ifelse(study$status == "censored", study$duration, NA), times)
  lost <- group_sums(weighting$weights, as.integer(study$arm) + arms * (first_lost - 1L), arms * (length(times) + 1))
  lost <- t(apply(matrix(lost, arms), 1, cumsum))[, seq_along(times), drop = FALSE] / sum(weighting$member)
  list(
    at = times, risks = risks, sizes = unname(effective_sizes(weighting$weights, study$arm)) * (1 - lost / 2),
    vcov = spread$vcov, df = min(reference_df(c(parts$spread["df"], study)))
  )
}

curve_means <- function(crossed, weighting, run) {
  study <- crossed$study
  risks <- row_risks(crossed$hazards, study, crossed$curve_times, "risk", run)
  risks$values[is.na(study$status), ] <- 0
  means <- weighted_arm_means(risks$values, study$arm, weighting$member, weighting$weights, risks$fitted)
  c(means[c("estimate", "influence")], if (isTRUE(study$survey[["finite"]])) risks["fitted"])
}

# A rising curve within 0 and 1 that keeps its values at the `fixed` points.
through_points <- function(values, fixed) {
  stretch <- findInterval(seq_along(values), fixed)
  limits <- c(0, values[fixed], 1)
  own <- pmin(pmax(rising(values), limits[stretch + 1]), limits[stretch + 2])
  replace(own, fixed, values[fixed])
}
