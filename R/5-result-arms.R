# The result of arm_means() and compare_arms(), from the cells of arm_cells().

# Below this effective size in an arm, a subgroup is thin.
thinnest_arm <- 10
# With fewer events in an arm, a subgroup's standard error is too rough for the test of equal effects.
fewest_tested_events <- 5

# The fields that R/5-result-intervals.R reads are named as in a fit.
new_arms <- function(fit, cells, scale, population, level, few_events) {
  by <- cells[["by"]]
  shown <- as_taken(fit)
  terms <- arm_terms(shown, by, scale, population, cells[["only"]])
  for (response in if (scale == "ratio") cells$responses) warn_event_codes(response$values, response$name)
  smaller <- function(values) pmin(values[terms$first], values[terms$second], na.rm = TRUE)
  sizes <- smaller(pmin(cells$sizes, cells[["clusters"]] %||% Inf))
  cells$means <- scaled_means(shown, cells, scale, few_events)
  wilson <- if (!is.null(cells$counts) && few_events > 0) {
    new_wilson(cells, terms$first, terms$second, few_events, scale)
  }
  values <- compare_cells(cells, terms, scale)
  inverted <- if (!is.null(cells[["invert"]])) cells$invert(terms$first, terms$second, scale)
  result <- c(shown[c("format", "method", "outcome", "estimand", "treatment")], list(
    coefficients = stats::setNames(values$estimate, terms$term),
    vcov = matrix(values$vcov, nrow(terms), dimnames = list(terms$term, terms$term)),
    scale = scale, level = level, inference = "asymptotic", wilson = wilson, nobs = nobs(fit),
    drawn_errors = !is.null(fit$arm_means[["vcov"]]),
    df = term_df(fit, cells, terms, sizes, wilson %||% inverted[["wilson"]]), concerns = fit[["concerns"]],
    trimmed_population = trimmed_population(fit), target = fit[["target"]],
    terms = terms[setdiff(names(terms), c("first", "second"))], by = by$name,
    population = if (population_count(fit) > 1) names(coef(fit))[choose_population(fit, population %||% 1)]
  ))
  result$inverted <- inverted
  if (is.null(by[["at"]])) result$counts <- term_counts(fit, by, terms)
  for (name in c("title", "measure", "variable_labels", "unmatched")) result[[name]] <- fit[[name]]
  result$cause <- competing_cause(fit)
  if (has_instrument(fit)) result$population <- result$trimmed_population %||% population_label(fit)
  if (!is.null(by)) result$terms[c("effective_size", "thin")] <- list(sizes, sizes < thinnest_arm)
  result <- structure(result, class = "semicausal_arms")
  warn_thin_cells(if (isTRUE(cells[["are_taken"]])) shown else fit, cells, result)
  if (!is.null(by) && scale != "mean") {
    events <- if (!is.null(cells$counts)) smaller(pmin(cells$counts[, 1], cells$counts[, 2])) else Inf
    # A Wald test needs standard errors that describe the error.
    is_rough <- cells[["is_rough"]] %||% logical(length(cells$means))
    usable <- !result$terms$thin & (is.na(events) | events >= fewest_tested_events) &
      !(is_rough[terms$first] | is_rough[terms$second]) %in% TRUE
    result$test <- test_equal_effects(result, usable, shared_df(fit))
  }
  result
}

# `sizes` are those of each term's smaller arm.
term_df <- function(fit, cells, terms, sizes, wilson) {
  df <- spread_df(cells$spread, terms$first, terms$second)
  if (is.null(cells[["by"]])) {
    return(wilson_df(fit, df, wilson))
  }
  if (!is.null(cells$spread$working)) {
    return(df)
  }
  group <- (terms$first - 1) %% cells$by$size + 1
  pmax(pmin(sizes - 1, unname(cells[["domain_df"]][group]) %||% df), 1)
}

# A row for each coefficient, with the cells that it compares. They may be of `only` one `point` and `arm`.
arm_terms <- function(fit, by, scale, population, only = NULL) {
  arms <- levels(fit$arm)
  size <- by$size %||% 1L
  several <- length(fit$outcome) > 1
  shown <- if (scale == "mean") order(fit$treatment$order) else seq_along(arms)[-1]
  grid <- expand.grid(
    arm = only$arm %||% shown, group = which(by[["shown"]] %||% rep(TRUE, size)),
    point = only$point %||% seq_along(fit$outcome)
  )
  labels <- by[["labels"]] %||% if (!is.null(by)) make.unique(paste(by$name, "=", signif(by$at, 4)))
  own <- if (scale == "mean") {
    arms[grid$arm]
  } else if (length(arms) > 2) {
    paste(arms[grid$arm], "vs", arms[1])
  } else if (is.null(by) && !several) {
    switch(scale, ratio = "ratio", odds = "odds ratio", names(coef(fit))[choose_population(fit, population %||% 1)])
  }
  outcome <- if (several) fit$outcome[grid$point]
  terms <- data.frame(term = do.call(paste, c(Filter(length, list(outcome, labels[grid$group], own)), sep = ": ")))
  terms$outcome <- outcome
  values <- point_values(fit, grid$point)
  terms[names(values)] <- values
  terms$group <- by[["labels"]][grid$group]
  terms$at <- by[["at"]][grid$group]
  control <- grid$group + size * length(arms) * (grid$point - 1L)
  cbind(terms,
    arm = arms[grid$arm], first = control + size * (grid$arm - 1L),
    second = if (scale == "mean") NA_integer_ else control
  )
}

# The cells' means, as far as they can enter a ratio. The chance of an event is kept within its
# range, and is at its end if the event never happens. Other means that do not suit become NA.
scaled_means <- function(fit, cells, scale, few_events) {
  means <- unname(cells$means)
  if (scale %in% c("mean", "difference")) {
    return(means)
  }
  ends <- cell_ends(cells$ends, length(means))
  counts <- cells[["counts"]] %||% matrix(NA, length(means), 2)
  is_event <- !is.na(counts[, 1]) & few_events > 0 & ends$low >= 0 & !is.na(means)
  within <- ifelse(counts[, 1] == 0, ends$low + ends$span, pmin(pmax(means, ends$low), ends$low + ends$span))
  means[is_event] <- ifelse(counts[, 2] == 0 & counts[, 1] > 0, ends$low, within)[is_event]
  is_beyond <- means <= 0 | scale == "odds" & means >= 1
  mean_of <- function(k) {
    label <- rep_len(cell_labels(fit, cells[["by"]]), length(means))[k]
    paste0(
      if (is.null(fit[["probs"]])) "mean" else "value", " of `", fit$outcome[ends$point[k]], "` is ",
      signif(means[k], 3), " with ", label
    )
  }
  at_end <- which(is_shown(cells) & is_event & is_beyond)
  if (length(at_end) > 0) {
    inform(
      "The {mean_of(at_end[1])}, so the ratio is zero, infinite or undefined, and has no standard error. Its interval",
      "is bounded on one side at most."
    )
  }
  unsuited <- which(is_shown(cells) & !is_event & is_beyond)
  if (length(unsuited) > 0) {
    has_others <- !is.null(cells[["by"]]) || !is.null(fit[["probs"]]) && !all(ends$point %in% ends$point[unsuited])
    (if (has_others) warn else abort)(
      "{kind} needs means that are {range}, but the {found}. Use `scale = \"difference\"`.",
      kind = if (scale == "odds") "An odds ratio" else "A ratio", found = mean_of(unsuited[1]),
      range = if (scale == "odds") "between 0 and 1" else "positive", .class = "ratio"
    )
  }
  replace(means, !is_event & is_beyond, NA)
}

is_shown <- function(cells) {
  count <- length(cells$means)
  point <- cells[["only"]]$point
  is_asked <- if (is.null(point)) TRUE else cell_ends(cells$ends, count)$point == point
  rep_len(cells[["by"]][["shown"]] %||% TRUE, count) & is_asked
}

cell_labels <- function(fit, by) {
  if (is.null(by)) {
    return(arm_labels(fit))
  }
  c(outer(paste(by$name, "=", by[["labels"]] %||% signif(by$at, 3)), arm_labels(fit), paste, sep = " and "))
}

# The `estimate` of each term, and their `vcov` by the delta method.
compare_cells <- function(cells, terms, scale) {
  means <- cells$means
  link <- switch(scale, ratio = log(means), odds = stats::qlogis(means), means)
  slopes <- link_slopes(means, scale)
  loadings <- matrix(0, nrow(terms), length(means))
  loadings[cbind(seq_len(nrow(terms)), terms$first)] <- slopes[terms$first]
  estimate <- link[terms$first]
  if (scale != "mean") {
    loadings[cbind(seq_len(nrow(terms)), terms$second)] <- -slopes[terms$second]
    estimate <- estimate - link[terms$second]
  }
  unknown <- !is.finite(estimate)
  if (scale %in% c("ratio", "odds")) {
    estimate <- exp(estimate)
    loadings <- loadings * estimate
  }
  loadings[unknown, ] <- 0
  vcov <- tcrossprod(loadings %*% cells$spread$vcov, loadings)
  vcov[unknown, ] <- vcov[, unknown] <- NA
  list(estimate = replace(estimate, is.nan(estimate), NA), vcov = vcov)
}

warn_thin_cells <- function(fit, cells, result) {
  by <- cells[["by"]]
  labels <- cell_labels(fit, by)
  lacking <- unique((which(cells$sizes == 0 & is_shown(cells)) - 1) %% length(labels) + 1)
  if (length(lacking) > 0) {
    unit_name <- if (is.null(cells[["clusters"]])) "rows" else "clusters"
    warn(
      "There is no estimate where an arm has {few}: {listing(labels[lacking], 4, '; ')}. {remedy}",
      few = if (is.null(by[["at"]])) paste("fewer than two", unit_name) else "no rows nearby",
      remedy = if (is.null(by[["at"]])) "Merge subgroups." else "Use a wider `bandwidth`.", .class = "subgroup"
    )
  }
  thin <- result$terms$thin & result$terms$effective_size > 0
  if (any(thin)) {
    warn(
      "Thin subgroups: an arm has an effective size below {thinnest_arm} where `{by$name}` is",
      "{listing(unique(result$terms$group[thin] %||% signif(result$terms$at[thin], 3)))}. These intervals are rough.",
      .class = "subgroup"
    )
  }
  if (!is.null(result$wilson) && is.null(by[["at"]])) {
    group <- (seq_along(cells$sizes) - 1) %% (by$size %||% 1) + 1
    point <- cell_ends(cells$ends, length(group))$point
    flagged <- stats::ave(cells$sizes < thinnest_arm, group, point, FUN = any) & !is.null(by)
    if (!is.null(cells[["only"]])) flagged <- flagged | !is_shown(cells)
    warn_few_events(cells$counts * !flagged, labels, cells$responses)
  }
}
