# Intervals for an outcome with two values, of which one is rare. The variance of a mean then
# depends on the mean itself, and is zero without events. Each arm gets Wilson's interval at its
# effective size, and two arms are combined by the rule of Newcombe (1998).

# Below this many events in an arm there is a warning.
fewest_events <- 10

check_few_events <- function(few_events) check_number(few_events, 0, Inf, "[]")

# Cells are arms, or arms within subgroups, for one outcome after another. `cells` has their `means`, effective `sizes`,
# the fields of event_cells(), and perhaps those of event_variances().
# Each coefficient compares its `first` cell with its `second`, or with none if that is NA.
# The result is NULL unless some coefficient rests on fewer events than `threshold`.
new_wilson <- function(cells, first, second, threshold, scale = "difference") {
  ends <- cell_ends(cells$ends, length(cells$means))
  chances <- unname(pmin(pmax((cells$means - ends$low) / ends$span, 0), 1))
  events <- pmin(cells$counts[, 1], cells$counts[, 2])
  variances <- cells[["variances"]] / ends$span^2
  sizes <- cells$sizes <- cells$sizes * pmax(cells[["worth"]] %||% 1, 0.5, na.rm = TRUE)
  if (isTRUE(cells[["clustered"]])) {
    groups <- cells$by$size %||% 1
    sizes <- sizes / design_effects(sizes, chances, variances, ends$point * groups + (seq_along(sizes) - 1) %% groups)
  }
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
    means = unname(cells$means), chances = chances, sizes = unname(sizes), ends = cells$ends, first = first,
    second = second, used = used, scale = scale,
    savings = if (!is.null(cells[["plain"]])) variance_savings(cells, chances, ends$span, first, second, scale)
  )
}

# `ends` has a column for each outcome. This gives each cell's `point`, its `low` end and the `span` to the other.
cell_ends <- function(ends, count) {
  ends <- matrix(ends, 2)
  point <- rep(seq_len(ncol(ends)), each = count / ncol(ends))
  list(point = point, low = ends[1, point], span = ends[2, point] - ends[1, point])
}

# By what factor clusters raise the variance of each cell. An arm with few events has too few to show how they
# bunch, so its own factor counts for a third, and that of all the arms of its `group` for the rest.
design_effects <- function(sizes, chances, variances, group) {
  ratio <- function(found, binomial) ifelse(binomial > 0, pmax(found / binomial, 1), 1)
  pool <- function(values) stats::ave(sizes * values, group, FUN = function(own) sum(own, na.rm = TRUE))
  binomial <- chances * (1 - chances)
  (ratio(variances * sizes, binomial) + 2 * ratio(pool(variances * sizes), pool(binomial))) / 3
}

# Wilson's limits take the arms as independent and unadjusted. Covariates, pairs and shared centres leave each
# coefficient only this share of that variance. Chance could feign a saving of two events' worth, which is left out,
# and uneven weights one of a fifth, below which none is taken.
variance_savings <- function(cells, chances, span, first, second, scale) {
  vcov <- cells$spread$vcov
  unadjusted <- pmax(diag(vcov), pmin(cells$plain, chances * (1 - chances) * span^2 / cells$sizes))
  slopes <- link_slopes(cells$means, scale)
  mapply(function(a, b) {
    own <- c(a, b[!is.na(b)])
    loadings <- slopes[own] * c(1, -1)[seq_along(own)]
    share <- sum(vcov[own, own] * tcrossprod(loadings)) / sum(loadings^2 * unadjusted[own])
    share <- share + 2 / min(colSums(cells$counts[own, , drop = FALSE]))
    if (isTRUE(share < 0.8)) share else 1
  }, first, second)
}

# What new_wilson() needs of the `spread` of a fit's cells: their `variances`, and whether these are `clustered`.
event_variances <- function(fit, spread) {
  clustered <- !is.null(fit[["clusters"]] %||% fit[["survey"]][["units"]])
  list(spread = spread, variances = if (!is.null(spread$vcov)) diag(spread$vcov), clustered = clustered)
}

# Wilson's interval for independent rows estimates no variance, and so has no degrees of freedom to allow for.
wilson_df <- function(fit, df, wilson) {
  if (is.null(wilson) || is.finite(usual_df(fit)) || all(is.infinite(df))) df else ifelse(wilson$used, Inf, df)
}

# The `ends` of the `responses`. If some have two values, also how often each of `size` cells has the lower and the
# upper one, in `counts`, and the `plain` variances that the cells' weighted means would have without any adjustment.
# A row in a cell has the `worth` of so many uncensored ones. All three are NA for the other responses.
event_cells <- function(responses, weights, cell, size) {
  ends <- drop(vapply(responses, `[[`, numeric(2), "ends"))
  if (!any(vapply(responses, `[[`, NA, "is_binary"))) {
    return(list(ends = ends))
  }
  table <- do.call(rbind, Map(function(response, k) {
    w <- point_column(weights, k)
    y <- response$values - response$values[1]
    at_ends <- response[["at_ends"]] %||% outer(response$values == response$ends[2], c(FALSE, TRUE), "==")
    worth <- response[["worth"]] %||% 1
    sums <- group_sums(cbind(w, w * y, w^2, w^2 * y, w^2 * y^2, w > 0 & at_ends, w * worth), cell, size)
    mean <- sums[, 2] / sums[, 1]
    plain <- (sums[, 5] - 2 * mean * sums[, 4] + mean^2 * sums[, 3]) / sums[, 1]^2
    cbind(sums[, 6:7], plain, sums[, 8] / sums[, 1], deparse.level = 0) * if (response$is_binary) 1 else NA
  }, responses, seq_along(responses)))
  list(ends = ends, counts = table[, 1:2], plain = table[, 3], worth = table[, 4])
}

# The `wilson` field of a fit with these `events`. `cells` may have the arms of several populations, which share them.
fit_wilson <- function(fit, events, threshold, cells) {
  count <- length(cells$means)
  cells[c("ends", "counts")] <- list(events$ends, events$counts[rep_len(seq_len(nrow(events$counts)), count), ])
  pairs <- contrast_pairs(count, count / nlevels(fit$arm))
  new_wilson(cells, pairs$first, pairs$second, threshold)
}

# The cells of the arms as a whole, with these `events` of event_cells().
whole_cells <- function(fit, means, weighting, events) {
  has_events <- !is.null(means$influence) && !is.null(events[["counts"]])
  cells <- event_variances(fit, means_spread(fit, means, weighting))
  # Wilson's limits allow for a small number of independent rows by themselves.
  if (has_events && !is.null(fit[["small_sample"]]) && !cells$clustered && !varies_by_block(fit)) {
    cells$variances <- diag(influence_variance(means$influence))
  }
  sizes <- lapply(seq_len(point_count(means)), function(k) effective_sizes(point_column(weighting$weights, k), fit$arm))
  c(cells, events[has_events | names(events) != "plain"], list(means = means$estimate, sizes = unlist(sizes)))
}

# Warns of the cells with few events, which `labels` name for each of the `responses`, and says whether there were any.
warn_few_events <- function(counts, labels, responses) {
  are_few <- pmin(counts[, 1], counts[, 2]) < fewest_events & rowSums(counts) > 0
  point <- rep(seq_along(responses), each = length(labels))
  for (few in split(which(are_few), point[which(are_few)])) {
    response <- responses[[point[few[1]]]]
    rarer <- 1 + (counts[few, 2] <= counts[few, 1])
    warn(
      "Few events: {subject} {listing(paste(found, 'with', rep_len(labels, nrow(counts))[few]), 4, ', and ')}.",
      "The interval and the p-value allow for that, by Wilson's method. The standard error does not.",
      subject = response[["subject"]] %||% paste0("`", response$name, "` is"),
      found = if (is.null(response[["states"]])) {
        rows <- with_commas(rowSums(counts)[few])
        paste(response$ends[rarer], "in", counts[cbind(few, rarer)], "of the", rows, "rows")
      } else {
        paste0(counts[cbind(few, rarer)], " ", response$states[rarer], ifelse(counts[cbind(few, rarer)] == 1, "", "s"))
      },
      .class = "few_events"
    )
  }
  any(are_few, na.rm = TRUE)
}

# One of Wilson's limits for a `chance` seen in `size` rows: the lower where `z` is negative.
wilson_share <- function(chance, size, z) {
  pull <- z^2 / size
  half <- sqrt(pull * chance * (1 - chance) + pull^2 / 4)
  pmin(pmax((chance + pull / 2 + sign(z) * half) / (1 + pull), 0), 1)
}

# The `mean` of these cells, and its `lower` and `upper` limit at the critical values `z`.
wilson_limits <- function(wilson, cells, z) {
  ends <- cell_ends(wilson$ends, length(wilson$means))
  limit <- function(sign) {
    ends$low[cells] + ends$span[cells] * wilson_share(wilson$chances[cells], wilson$sizes[cells], sign * abs(z))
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
