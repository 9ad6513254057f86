# Intervals for an outcome with two values, of which one is rare. The variance of a mean then
# depends on the mean itself, and is zero without events. Each arm gets Wilson's interval at its
# effective size, and two arms are combined by the rule of Newcombe (1998).

# Below this many events in an arm there is a warning.
fewest_events <- 10

check_few_events <- function(few_events) check_number(few_events, 0, Inf, "[]")

# Cells are arms, or arms within subgroups. `cells` has their `means`, effective `sizes`, the
# `counts` of the outcome's lower and upper value, and perhaps the fields of event_variances().
# Each coefficient compares its `first` cell with its `second`, or with none if that is NA.
# The result is NULL unless some coefficient rests on fewer events than `threshold`.
new_wilson <- function(cells, ends, first, second, threshold, scale = "difference") {
  chances <- unname(pmin(pmax((cells$means - ends[1]) / diff(ends), 0), 1))
  events <- pmin(cells$counts[, 1], cells$counts[, 2])
  variances <- cells[["variances"]] / diff(ends)^2
  sizes <- cells$sizes
  if (isTRUE(cells[["clustered"]])) sizes <- sizes / design_effects(sizes, chances, variances, cells$by$size %||% 1)
  few <- pmin(events, sizes * pmin(chances, 1 - chances)) < threshold
  used <- (few[first] | few[second]) %in% TRUE
  if (!any(used)) {
    return(NULL)
  }
  if (length(variances) > 0 && !cells$clustered) {
    # Events on heavy rows leave less information than the weights alone imply.
    shrunk <- (chances * sizes + 1) / (sizes + 2)
    sizes <- pmin(sizes, shrunk * (1 - shrunk) / variances)
  }
  list(
    means = unname(cells$means), chances = chances, sizes = unname(sizes), ends = ends, first = first,
    second = second, used = used, scale = scale,
    savings = if (!is.null(cells[["plain"]])) variance_savings(cells, chances, ends, first, second, scale)
  )
}

# By what factor clusters raise the variance of each cell. An arm with few events has too few to show how they
# bunch, so its own factor counts for a third, and that of all the arms of its subgroup for the rest.
design_effects <- function(sizes, chances, variances, groups) {
  ratio <- function(found, binomial) ifelse(binomial > 0, pmax(found / binomial, 1), 1)
  pool <- function(values) rowSums(matrix(sizes * values, groups), na.rm = TRUE)
  binomial <- chances * (1 - chances)
  (ratio(variances * sizes, binomial) + 2 * ratio(pool(variances * sizes), pool(binomial))) / 3
}

# Wilson's limits take the arms as independent and unadjusted. Covariates, pairs and shared centres leave each
# coefficient only this share of that variance. Chance could feign a saving of two events' worth, which is left out,
# and uneven weights one of a fifth, below which none is taken.
variance_savings <- function(cells, chances, ends, first, second, scale) {
  vcov <- cells$spread$vcov
  unadjusted <- pmax(diag(vcov), pmin(cells$plain, chances * (1 - chances) * diff(ends)^2 / cells$sizes))
  slopes <- link_slopes(cells$means, scale)
  mapply(function(a, b) {
    own <- c(a, b[!is.na(b)])
    loadings <- slopes[own] * c(1, -1)[seq_along(own)]
    share <- sum(vcov[own, own] * tcrossprod(loadings)) / sum(loadings^2 * unadjusted[own])
    share <- share + 2 / min(colSums(cells$counts[own, , drop = FALSE]))
    if (isTRUE(share < 0.8)) share else 1
  }, first, second)
}

# What new_wilson() needs of the `spread` of a fit's cells: their `variances`, and whether these are `clustered`. If
# each row has a `cell`, `plain` are the variances that the cells' weighted means would have without any adjustment.
event_variances <- function(fit, spread, weights = NULL, cell = NULL) {
  clustered <- !is.null(fit[["clusters"]] %||% fit[["survey"]][["units"]])
  sums <- if (!is.null(cell)) {
    y <- fit$y - fit$y[1]
    group_sums(cbind(weights, weights * y, weights^2, weights^2 * y, weights^2 * y^2), cell, nrow(spread$vcov))
  }
  mean <- sums[, 2] / sums[, 1]
  list(
    spread = spread, variances = if (!is.null(spread$vcov)) diag(spread$vcov), clustered = clustered,
    plain = if (!is.null(cell)) (sums[, 5] - 2 * mean * sums[, 4] + mean^2 * sums[, 3]) / sums[, 1]^2
  )
}

# Wilson's interval for independent rows estimates no variance, and so has no degrees of freedom to allow for.
wilson_df <- function(fit, df, wilson) {
  if (is.null(wilson) || is.finite(usual_df(fit)) || all(is.infinite(df))) df else ifelse(wilson$used, Inf, df)
}

# How often the outcome takes its lower and its upper value in each of `size` cells.
count_values <- function(y, cell, size) {
  upper <- y == max(y)
  cbind(tabulate(cell[!upper], size), tabulate(cell[upper], size))
}

# The `wilson` field of a fit. `cells` has a value for each arm of one population after another.
fit_wilson <- function(fit, counts, threshold, cells) {
  arms <- nlevels(fit$arm)
  cells$counts <- counts[rep_len(seq_len(arms), length(cells$means)), ]
  first <- which(seq_along(cells$means) %% arms != 1)
  new_wilson(cells, range(fit$y), first, (first - 1) %/% arms * arms + 1, threshold)
}

# The cells of the arms as a whole.
whole_cells <- function(fit, means, weighting) {
  weights <- weighting$weights
  arm <- as.integer(fit$arm)
  has_events <- !is.null(means$influence) && is_two_valued(fit$y)
  cells <- event_variances(fit, means_spread(fit, means, weighting), weights, if (has_events) arm)
  # Wilson's limits allow for a small number of independent rows by themselves.
  if (has_events && !is.null(fit[["small_sample"]]) && !cells$clustered && !varies_by_block(fit)) {
    cells$variances <- diag(influence_variance(means$influence))
  }
  c(cells, list(
    means = means$estimate %||% c(rowsum(normalise_weights(weights, fit$arm, 1) * fit$y, arm)),
    sizes = effective_sizes(weights, fit$arm)
  ))
}

# Warns of the cells with few events, which `labels` name, and says whether there were any.
warn_few_events <- function(counts, labels, fit) {
  few <- which(pmin(counts[, 1], counts[, 2]) < fewest_events & rowSums(counts) > 0)
  if (length(few) > 0) {
    rarer <- 1 + (counts[few, 2] <= counts[few, 1])
    warn(
      "Few events: `{fit$outcome}` is {listing(found, 4, ', and ')}.",
      "The interval and the p-value allow for that, by Wilson's method. The standard error does not.",
      found = paste(
        range(fit$y)[rarer], "in", counts[cbind(few, rarer)], "of the", with_commas(rowSums(counts)[few]),
        "rows with", labels[few]
      ),
      .class = "few_events"
    )
  }
  length(few) > 0
}

# The `mean` of these cells, and its `lower` and `upper` limit at the critical values `z`.
wilson_limits <- function(wilson, cells, z) {
  chance <- wilson$chances[cells]
  pull <- z^2 / wilson$sizes[cells]
  half <- sqrt(pull * chance * (1 - chance) + pull^2 / 4)
  limit <- function(sign) {
    wilson$ends[1] + diff(wilson$ends) * pmin(pmax((chance + pull / 2 + sign * half) / (1 + pull), 0), 1)
  }
  mean <- wilson$means[cells]
  list(mean = mean, lower = pmin(limit(-1), mean), upper = pmax(limit(1), mean))
}

# One end of each coefficient's interval: the lower where `z` is negative, and else the upper.
wilson_end <- function(wilson, estimate, z) {
  z <- z * sqrt(wilson[["savings"]] %||% 1)
  first <- wilson_limits(wilson, wilson$first, z)
  second <- wilson_limits(wilson, wilson$second, z)
  z <- rep_len(z, length(estimate))
  if (wilson$scale == "mean") {
    return(ifelse(z < 0, first$lower, first$upper))
  }
  if (wilson$scale == "difference") {
    down <- sqrt((first$mean - first$lower)^2 + (second$upper - second$mean)^2)
    up <- sqrt((first$upper - first$mean)^2 + (second$mean - second$lower)^2)
    return(estimate + ifelse(z < 0, -down, up))
  }
  # The odds of the rarer value stay finite. Those of the other give the inverse ratio.
  flipped <- wilson$scale == "odds" & first$mean + second$mean > 1
  if (wilson$scale == "odds") {
    first <- as_odds(first, flipped)
    second <- as_odds(second, flipped)
  }
  end <- ifelse((z < 0) != flipped, least_ratio(first, second), 1 / least_ratio(second, first))
  ifelse(flipped, 1 / end, end)
}

as_odds <- function(limits, flipped) {
  odds <- function(own, other) {
    chance <- pmin(ifelse(flipped, 1 - other, own), 1 - 1e-12)
    chance / (1 - chance)
  }
  list(
    mean = odds(limits$mean, limits$mean), lower = odds(limits$lower, limits$upper),
    upper = odds(limits$upper, limits$lower)
  )
}

# The r at which Newcombe's lower limit of `top` - r `bottom` is zero (Donner and Zou 2012).
least_ratio <- function(top, bottom) {
  product <- top$mean * bottom$mean
  above <- top$lower * (2 * top$mean - top$lower)
  below <- bottom$upper * (2 * bottom$mean - bottom$upper)
  ifelse(above > 0, above / (product + sqrt(pmax(0, product^2 - above * below))), 0)
}

# For each coefficient in use, the critical value at which its interval just reaches `null`.
wilson_z <- function(wilson, estimate, null) {
  vapply(which(wilson$used), function(k) {
    side <- sign(estimate[[k]] - null)
    gap <- function(z) atan(side * (wilson_end(wilson, estimate, -side * z)[k] - null))
    if (is.na(side) || side == 0) {
      return(side)
    }
    side * if (gap(1e-9) <= 0) 0 else if (gap(40) > 0) 40 else stats::uniroot(gap, c(1e-9, 40), tol = 1e-10)$root
  }, 0)
}
