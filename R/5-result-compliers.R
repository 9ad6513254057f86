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
    cells[intersect(names(cells), c("by", "domain_df"))], lapply(cells[intersect(names(cells), c("sizes", "clusters"))], `[`, first),
    list(
      means = own$estimate, responses = cells$responses[1], ends = cells$responses[[1]]$ends, loadings = loadings,
      spread = replace(cells$spread, "vcov", list(loadings %*% tcrossprod(vcov, loadings))), invert = invert,
      strength = fieller_strength(own)[seq_len(size)]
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
  if (request$scale != "difference") warn_few_complier_events(fit, parts, request$by)
  cells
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

warn_few_complier_events <- function(fit, parts, by) {
  size <- if (is.null(by[["labels"]])) 1L else by$size
  cell <- (if (size > 1) by$group else 1L) + size * (as.integer(fit$taken) - 1L)
  response <- parts$responses[[1]]
  counts <- event_cells(list(response), parts$weights * response$observed, cell, 2 * size)[["counts"]]
  few <- which(pmin(counts[, 1], counts[, 2]) < fewest_events & rowSums(cbind(counts, 0)) > 0)
  if (length(few) > 0) {
    warn(
      "Few events: `{fit$outcome}` has under {fewest_events} of one value with",
      "{listing(cell_labels(as_taken(fit), if (size > 1) by)[few], 3, '; ')}, so the intervals of the compliers' means and",
      "ratios are rough. That of their difference allows for few events.",
      .class = "few_events"
    )
  }
}
