# The compliers' means and effects, from the means of an instrument's arms at the points of assigned_predictions().

# The `cells` of mean_cells() become the compliers' cells, under one treatment after another. The outcome had lost its
# `centre` in the third point.
complier_cells <- function(cells, centre, few_events) {
  size <- cells$by$size %||% 1L
  effects <- function(point) kronecker(rbind(c(-1, 1) * (rep(1:3, each = 2) == point)), diag(size))
  treated <- effects(3) + centre * effects(2)
  tops <- rbind(treated - effects(1), treated)
  bottoms <- rbind(effects(2), effects(2))
  vcov <- replace(cells$spread$vcov, is.na(cells$spread$vcov), 0)
  ratios <- function(top, bottom, ...) new_fieller(top, bottom, cells$means, vcov, ...)
  own <- ratios(tops, bottoms)
  loadings <- (tops - own$estimate * bottoms) / own$bottom
  loadings[is.na(own$estimate), ] <- 0
  ratio_vcov <- loadings %*% tcrossprod(vcov, loadings)
  diag(ratio_vcov) <- pmax(diag(ratio_vcov), 0)
  first <- seq_len(2 * size)
  invert <- function(first, second, scale) {
    rows <- function(loadings, places) loadings[places, , drop = FALSE]
    switch(scale,
      mean = ratios(rows(tops, first), rows(bottoms, first)),
      ratio = ratios(rows(tops, first), rows(tops, second), floor = 0),
      difference = ratios(rows(effects(1), second), rows(bottoms, first),
        wilson = if (!is.null(cells[["counts"]]) && few_events > 0) new_wilson(cells, first, second, few_events)
      )
    )
  }
  c(
    cells[intersect(names(cells), c("by", "domain_df"))],
    lapply(cells[intersect(names(cells), c("sizes", "clusters"))], `[`, first),
    list(
      means = own$estimate, responses = cells$responses[1], ends = cells$responses[[1]]$ends, loadings = loadings,
      spread = replace(cells$spread, "vcov", list(ratio_vcov)), invert = invert,
      strength = fieller_strength(own)[seq_len(size)], first_stage = own$bottom
    )
  )
}

# What mean_cells() needs of a fit whose `offer` has the `values` and `fitted` means of those points.
offer_parts <- function(fit) {
  offer <- fit$offer
  weighting <- fit_weighting(fit)
  means <- weighted_arm_means(offer$values, fit$arm, weighting$member, weighting$weights, offer$fitted)
  outcome <- study_responses(fit)[[1]]
  at_ends <- outer(outcome$values == outcome$ends[2], c(FALSE, TRUE), "==") & outcome$observed
  outcome[c("values", "at_ends", "worth")] <- list(offer$values[, 1], at_ends, as.double(outcome$observed))
  other <- function(k) list(values = offer$values[, k], ends = 0:1, is_binary = FALSE)
  c(
    new_arm_parts(means, weighting$member, weighting$weights, offer$fitted),
    list(responses = list(outcome, other(2), other(3)), values = offer$values)
  )
}

# The `cells` of new_arm_parts() for such a fit.
offer_cells <- function(fit, parts, request) {
  cells <- complier_cells(mean_cells(fit, offer_parts(fit), request), fit$offer$centre, request$few_events)
  if (!is.null(request$by)) {
    warn_weak_groups(fit, cells, stats::qchisq(fit$level, 1), "the data cannot bound the compliers' effect there.")
  }
  cells$is_rough <- rep(cells$strength < weak_strength, 2)
  if (request$scale != "difference" && is.null(request$by[["at"]])) {
    with_complier_events(cells, fit, parts, request)
  } else {
    cells
  }
}

warn_weak_groups <- function(fit, cells, least, consequence) {
  by <- cells$by
  weak <- which((by[["shown"]] %||% TRUE) & cells$sizes[seq_len(by$size)] > 0 & !(cells$strength > least) %in% TRUE)
  if (length(weak) > 0 && !"semicausal_weak_instrument" %in% names(fit[["concerns"]])) {
    warn(
      "Weak instrument: `{fit$treatment$name}` hardly moves `{fit$uptake$name}` where `{by$name}` is",
      "{listing(by[['labels']][weak] %||% signif(by$at[weak], 3))}, so {consequence}",
      .class = "weak_instrument"
    )
  }
}

# If a treatment has few events, its compliers' risk gets Wilson's limits. The cells then count the rows that took it,
# at the size that their weights over the first stage give.
with_complier_events <- function(cells, fit, parts, request) {
  size <- request$by$size %||% 1L
  group <- request$by$group %||% rep(1L, nobs(fit))
  cell <- group + size * (as.integer(fit$taken) - 1L)
  response <- parts$responses[[1]]
  weights <- parts$weights * (fit[["stands_for"]] %||% 1)
  counts <- event_cells(list(response), weights, cell, 2 * size)[["counts"]]
  if (is.null(counts) || min(counts) >= request$few_events) {
    return(cells)
  }
  shares <- weights / stats::ave(weights, group, fit$arm, FUN = sum)
  sizes <- cells$first_stage^2 / c(group_sums(shares^2, cell, 2 * size))
  means <- pmin(pmax(cells$means, response$ends[1]), response$ends[2])
  for (k in 1:2) means[counts[, 3 - k] == 0 & !is.na(means)] <- response$ends[k]
  own <- list(means = means, counts = counts, sizes = ifelse(is.na(means), 0, sizes), are_taken = TRUE)
  utils::modifyList(cells, c(own, event_variances(fit, cells$spread)[-1]))
}
