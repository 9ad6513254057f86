# Doubly robust distribution functions: the arms' means of the indicator that the outcome is at most a threshold.

# The share of a population that is at most each threshold, in one arm of the treatment after another: its `estimate`,
# its `influence` and its `fitted` values. The `model` has the `designs` of threshold_designs(), and any `uptake`.
threshold_means <- function(study, model, thresholds, weighting, run) {
  chances <- threshold_chances(study, model$designs, thresholds, run)
  taken <- as.integer(as_taken(study)$arm)
  first <- if (has_instrument(study)) uptake_effect(study, model$uptake, weighting)
  keeps_fitted <- isTRUE(study[["survey"]]$finite)
  join_means(lapply(seq_len(nrow(thresholds)), function(k) {
    values <- as.double((study$y <= thresholds[k, taken]) %in% TRUE)
    fitted <- vapply(chances, function(own) own[, k], values)
    means <- if (is.null(first)) {
      c(weighted_arm_means(values, study$arm, weighting$member, weighting$weights, fitted), list(fitted = fitted))
    } else {
      complier_means(study, model$uptake, first, values, fitted, weighting)
    }
    c(lapply(means[c("estimate", if (keeps_fitted) "fitted")], unname), list(influence = unname(means$influence)))
  }))
}

# For each arm of the treatment, its distinct `values`, the `counts` of the rows up to each, and the `shares` that the
# weights alone give to these.
weighted_distributions <- function(study, model, weighting) {
  mass <- normalise_weights(weighting$weights, study$arm, 1)
  taken <- as_taken(study)$arm
  if (has_instrument(study)) {
    signs <- ifelse(as.integer(study$arm) == as.integer(taken), 1, -1)
    mass <- mass * signs * (model$uptake[["stands_for"]] %||% 1) /
      uptake_effect(study, model$uptake, weighting)$estimate
  }
  used <- which(mass != 0)
  lapply(unname(split(used, taken[used])), function(rows) {
    rows <- rows[order(study$y[rows], method = "radix")]
    ends <- which(c(diff(study$y[rows]) > 0, TRUE))
    list(values = study$y[rows[ends]], counts = ends, shares = cumsum(mass[rows])[ends])
  })
}

# One of those distributions, moved to pass through the doubly robust `estimates` at the `thresholds`, and then
# rearranged to rise. What the regressions add is small and smooth, and is interpolated along the ranks.
adjusted_distribution <- function(distribution, thresholds, estimates) {
  last <- length(distribution$values)
  at <- findInterval(thresholds, distribution$values)
  inner <- at > 0 & at < last
  at <- c(at[inner], last)
  gaps <- c(estimates[inner], 1) - distribution$shares[at]
  shares <- distribution$shares +
    stats::approx(c(0, distribution$counts[at]), c(0, gaps), distribution$counts, ties = mean)$y
  replace(distribution, "shares", list(c(pmin(pmax(sort(shares[-last]), 0), 1), 1)))
}
