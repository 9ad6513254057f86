# The figures of arm_means() and compare_arms().

#' @export
as_figure.semicausal_arms <- function(x, ...) { # nolint: object_name_linter.
  (if (is_curve(x)) arm_curves_figure else arms_forest)(x, list(...))
}

# Whether the means are the risks of events that are either had or not.
has_binary_outcome <- function(x) !anyNA(saved_counts(x)$events) && is.null(x$terms[["time"]])

is_of_risks <- function(x) has_binary_outcome(x) || identical(x[["measure"]], "risk")

scale_label <- function(x, outcome) {
  outcome <- paste0(shown_name(x, outcome), paste0(" (", competing_cause(x), ")", recycle0 = TRUE, collapse = ""))
  if (has_binary_outcome(x)) {
    return(paste(estimate_header(x), if (x$scale == "mean") "of" else "for", toString(outcome)))
  }
  label <- paste(scale_title(x), "of", toString(outcome))
  # The outcomes of a survival fit are called "risk by" or "mean time" already.
  if (!is.null(x$terms[["time"]])) label <- sub("means of ", "", sub("^Mean outcome of", "Adjusted", label))
  sub("means of", "mean", sub("^Mean outcome of", "Mean", label))
}

arms_forest <- function(x, given, test = "Test of equal effects") {
  table <- tidy(x)
  is_mean <- x$scale == "mean"
  arms <- unique(table$arm)
  counts <- saved_counts(x)
  table <- cbind(table, counts[names(counts) != "subgroup"], arm_row_labels(x, counts$subgroup))
  table$series <- match(table$arm, arms)
  # Times and quantiles are of one outcome, and share its digits.
  if (!any(c("time", "prob") %in% names(table))) table$unit <- table[["outcome"]]
  titles <- short_arm_labels(x$treatment$name, c(x$treatment$control, arms))
  outcomes <- if (need_own_axes(table, x)) x$outcome else list(if (is_of_quantiles(x)) x$title else x$outcome)
  forest_figure(table, given,
    label = vapply(outcomes, scale_label, "", x = x), level = x$level,
    guide = if (!is_mean) no_effect(x), is_ratio = is_ratio(x), series = titles[-1],
    headers = list(
      rows = if (is_mean) "Arm" else if (!is.null(x$by)) "Subgroup" else "Comparison",
      arm = if (is_mean) "" else if (length(arms) == 1) titles[2] else "Treated",
      control = titles[1], estimate = estimate_header(x)
    ),
    note = if (!is.null(x$test) && !is.na(x$test$p.value)) {
      sub("= <", "< ", paste0(test, ": p = ", p_text(x$test$p.value)))
    }
  )
}

# On one axis, an outcome whose intervals span a tenth of another's could not be read. Over four axes would not fit.
need_own_axes <- function(table, x) {
  if (is.null(table[["unit"]]) || is_ratio(x) || length(x$outcome) > 4) {
    return(FALSE)
  }
  ends <- split(c(table$conf.low, table$conf.high), rep(table$unit, 2))
  spans <- vapply(ends, function(values) diff(range(values[is.finite(values)], 0)), 0)
  max(spans) > 10 * min(spans)
}

estimate_header <- function(x) {
  headers <- if (is_of_risks(x)) {
    c(mean = "Risk", difference = "Risk difference", ratio = "Risk ratio")
  } else {
    c(mean = if (is_of_quantiles(x)) "Quantile" else "Mean", difference = "Difference", ratio = "Ratio")
  }
  c(headers, odds = "Odds ratio")[[x$scale]]
}

# Each term's `label`, and the `heading` under which it stands. The label is the finest thing that tells terms apart.
arm_row_labels <- function(x, subgroups) {
  terms <- x$terms
  is_mean <- x$scale == "mean"
  if (anyNA(subgroups)) subgroups <- terms[["group"]]
  arms <- paste0(x$treatment$name, " = ", terms$arm, if (!is_mean) paste(" vs", x$treatment$control))
  has_arms <- is_mean || length(unique(terms$arm)) > 1 || is.null(subgroups) && is.null(terms[["outcome"]])
  outcomes <- if (!is.null(terms[["outcome"]])) shown_name(x, terms$outcome)
  parts <- if (is_mean) list(outcomes, subgroups, arms) else list(outcomes, if (has_arms) arms, subgroups)
  parts <- Filter(length, parts)
  last <- length(parts)
  data.frame(label = parts[[last]], heading = if (last > 1) do.call(paste, c(parts[-last], sep = ", ")) else NA)
}

# A panel for each arm and outcome. An outcome's panels share their scale.
arm_curves_figure <- function(x, given) {
  table <- tidy(x)
  table <- table[is.finite(table$conf.low + table$conf.high), ]
  if (nrow(table) == 0) abort("The curve has no estimates to draw.", .class = "unsupported")
  outcome <- table[["outcome"]] %||% rep(x$outcome, nrow(table))
  arms <- unique(table$arm)
  titles <- paste(x$treatment$name, "=", arms)
  guide <- if (x$scale != "mean") no_effect(x)
  panel <- paste(outcome, table$arm)
  panels <- lapply(which(!duplicated(panel)), function(k) {
    path <- as.matrix(table[panel == panel[k], c("at", "estimate", "conf.low", "conf.high")])
    arm <- match(table$arm[k], arms)
    ends <- c(unlist(table[outcome == outcome[k], c("conf.low", "conf.high")]), guide)
    new_panel(
      c(curve_layers(path, level_label(x$level, "uniform band"), arm), list(guide_layer(y = guide, key = "No effect"))),
      new_axis(shown_name(x, x$by)),
      new_axis(scale_label(x, outcome[k]), range(ends[!is_ratio(x) | ends > 0]), is_ratio(x)),
      title = if (length(arms) > 1) titles[arm]
    )
  })
  series <- new_series(if (length(arms) > 1) titles else "Estimate", lty = 1, listed = length(arms) == 1)
  new_figure(panels, series, given)
}
