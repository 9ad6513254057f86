# The quantiles of each arm, in the whole population or in groups of it.

most_thresholds <- 50
# Beyond this many numbers in its influence values, a distribution has fewer thresholds.
threshold_budget <- 2.4e7

# Evenly spread values of the outcome, without its largest.
common_thresholds <- function(study, rows) {
  y <- sort(study$y[rows])
  count <- min(most_thresholds, max(10, threshold_budget %/% (length(study$y) * nlevels(study$arm))))
  own <- sorted_quantiles(y, count)
  if (length(own) > 1) own[-length(own)] else own
}

# For the population with this `weighting`: each arm's `distributions`, the means at its common `thresholds` in
# `common`, and those at the edge of each quantile in `edges`. The `model` is that of threshold_means().
fit_distributions <- function(study, model, probs, weighting, run) {
  weighted <- weighted_distributions(study, model, weighting)
  arms <- length(weighted)
  adjust <- function(thresholds, estimate) {
    Map(adjusted_distribution, weighted, asplit(thresholds, 2), asplit(matrix(estimate, arms), 1))
  }
  thresholds <- common_thresholds(study, weighting$weights > 0)
  grid <- matrix(thresholds, length(thresholds), arms)
  common <- threshold_means(study, model, grid, weighting, run)
  edges <- do.call(cbind, lapply(adjust(grid, common$estimate), function(own) own$values[edge_places(own, probs)]))
  at_edges <- threshold_means(study, model, edges, weighting, run)
  distributions <- adjust(rbind(grid, edges), c(common$estimate, at_edges$estimate))
  at_edges$estimate <- c(do.call(rbind, Map(share_at, distributions, asplit(edges, 2))))
  list(distributions = distributions, thresholds = thresholds, common = common, edges = at_edges)
}

share_at <- function(distribution, values) c(0, distribution$shares)[1 + findInterval(values, distribution$values)]

# The effective number of rows that show each arm of the treatment.
taken_sizes <- function(study, weights) unname(effective_sizes(weights * !is.na(study$y), as_taken(study)$arm))

# The cells of arm_cells(), from the result of fit_distributions() for each group, or NULL where there is none.
# `weightings` are the groups'. There is also each row's `influence` on the quantiles.
quantile_cells <- function(study, found, probs, weightings, order = seq_along(study$rows)) {
  arms <- nlevels(study$arm)
  width <- arms * length(probs)
  # Groups change fastest in the cells.
  places <- c(t(matrix(seq_len(width * length(found)), width)))
  join <- function(name) {
    do.call(cbind, lapply(found, function(own) own$edges[[name]] %||% matrix(0, length(order), width)))
  }
  influence <- join("influence")
  if (isTRUE(study[["survey"]]$finite)) study$survey$trend <- join("fitted")
  weighting <- if (length(found) == 1) weightings[[1]] else by_point(weightings, length(probs))
  spread <- study_spread(study, influence, weighting, order = order)
  variances <- diag(spread$vcov)
  ladders <- do.call(c, Map(function(own, weighting, variances) {
    if (is.null(own)) {
      return(vector("list", width))
    }
    sizes <- binomial_sizes(own$edges$estimate, variances, taken_sizes(study, weighting$weights))
    wanted <- rep(probs, each = arms)
    Map(new_ladder, rep(own$distributions, length(probs)), wanted, sqrt(wanted * (1 - wanted) / sizes))
  }, found, weightings, asplit(matrix(variances, width), 2)))[places]
  from_ladders <- function(fun, ...) vapply(ladders, function(own) if (is.null(own)) NA_real_ else fun(own, ...), 0)
  errors <- from_ladders(ladder_error)
  scales <- ifelse(variances > 0, 1 / sqrt(variances), 0)[places]
  correlation <- `diag<-`(spread$vcov[places, places] * tcrossprod(scales), 1)
  errors[is.na(errors)] <- 0
  spread$vcov <- correlation * tcrossprod(errors)
  for (name in if (!is.null(spread$working)) c("shares", "squares")) {
    spread$working[[name]] <- spread$working[[name]][, places]
  }
  list(
    means = from_ladders(ladder_at, 0), spread = spread, ladders = ladders, correlation = correlation,
    influence = if (length(found) == 1) influence * rep(-errors * scales, each = nrow(influence)),
    invert = function(first, second, scale) new_quantile_limits(ladders, correlation, first, second, scale)
  )
}

# One weighting with a column for each group and each of its `points`.
by_point <- function(weightings, points) {
  sapply(c("member", "weights"), simplify = FALSE, function(name) {
    do.call(cbind, rep(lapply(weightings, `[[`, name), each = points))
  })
}

# The `cells` of new_arm_parts().
group_quantiles <- function(fit, parts, request) {
  by <- request$by
  if (!is.null(by[["at"]])) {
    abort(
      "Quantiles have no curve along a number. Make subgroups, as in `by = ~ cut({by$name}, 3)`.",
      .class = "unsupported"
    )
  }
  size <- by$size %||% 1L
  group <- by$group %||% rep(1L, nobs(fit))
  cell <- group + size * (as.integer(fit$arm) - 1L)
  count <- size * nlevels(fit$arm)
  sums <- group_sums(cbind(parts$weights, parts$weights^2), cell, count)
  cells <- list(
    by = by, responses = parts$responses, ends = rep(parts$responses[[1]]$ends, length(fit$probs)),
    sizes = rep(sums[, 1]^2 / pmax(sums[, 2], 1e-300), length(fit$probs))
  )
  if (is.null(by)) {
    own <- fit$quantiles
    invert <- function(first, second, scale) new_quantile_limits(own$ladders, own$correlation, first, second, scale)
    return(c(cells, list(means = fit$arm_means$estimate, spread = own$spread, invert = invert)))
  }
  if (as.double(nobs(fit)) * count * length(fit$probs) > 2e8) {
    abort("There are too many subgroups and `probs` for so many rows. Merge some, or use fewer.", .class = "too_large")
  }
  cells <- c(cells, group_units(fit, parts, by, cell))
  weightings <- lapply(seq_len(size), function(g) lapply(parts[c("member", "weights")], `*`, group == g))
  usable <- rowSums(matrix(cells$units[seq_len(count)] < 2, size)) == 0
  if (has_instrument(fit)) {
    cells$strength <- ifelse(usable, vapply(weightings, group_strength, 0, fit), NA)
    usable <- usable & (cells$strength > 0) %in% TRUE
    warn_weak_groups(fit, cells, weak_strength, "the quantiles and their intervals are unreliable there.")
  }
  cells$sizes[!usable] <- 0
  found <- Map(function(weighting, is_usable) {
    if (is_usable) fit_distributions(fit, fit$model, fit$probs, weighting, runtime())[c("distributions", "edges")]
  }, weightings, usable)
  if (needs_unit_spread(fit, parts, group, size)) {
    fit$small_sample <- fit[["small_sample"]] %||% list(held_out = 0, absorbed = 0)
  }
  cells <- c(cells, quantile_cells(fit, found, fit$probs, weightings))
  cells$is_rough <- vapply(cells$ladders, function(own) isTRUE(own$has_atom), NA) |
    (cells[["strength"]] %||% Inf) < weak_strength
  critical <- stats::qnorm((1 + fit$level) / 2)
  is_open <- vapply(cells$ladders, function(own) {
    !is.null(own) && any(is.infinite(ladder_at(own, c(-1, 1) * critical)))
  }, NA)
  if (any(is_open)) {
    warn(
      "Where `{by$name}` is {listing(by$labels[unique((which(is_open) - 1) %% size + 1)])}, too few rows lie beyond",
      "some quantiles to bound them, so those intervals are infinite. Choose `probs` nearer to 0.5, or merge",
      "subgroups.",
      .class = "too_small"
    )
  }
  cells
}

# Zero if the group lacks one of the treatments.
group_strength <- function(weighting, fit) {
  first <- uptake_effect(fit, fit$model$uptake, weighting)
  has_both <- all(tabulate(fit$taken[weighting$weights > 0 & !is.na(fit$y)], 2) > 0)
  has_both * first$estimate^2 / c(influence_variance(first$influence, fit$clusters$id))
}
