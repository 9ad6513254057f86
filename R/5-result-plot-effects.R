#' Plot several estimates together
#'
#' Draws the estimates and intervals of several fits in one forest plot, for instance to
#' show how much the answer depends on the method.
#'
#' @param ... Results of the `effect_*()` functions, of [compare_arms()] or of [arm_means()]; or one
#'   list of them. Their names label the rows. Ratios cannot share a plot with differences. Further
#'   [graphical arguments][semicausal_figures], such as `pch` or `log`, can be given by name.
#' @param level The confidence level of all the intervals.
#' @param main,xlab,xlim The title, and the label and limits of the axis.
#' @param col One colour, or one for each fit.
#' @return The plotted numbers, invisibly: a data frame with the columns `fit`, `term`, `estimate`,
#'   `conf.low` and `conf.high`. Bounds have no `estimate`, and are drawn by their interval. The table has the
#'   further class `semicausal_effects`, so `plot()` and `ggplot2::autoplot()` draw it again, also after its rows are
#'   sorted or some are left out.
#' @examples
#' nsw <- study_data("nsw")
#' plot_effects(
#'   Kernel = effect_kernel(re78 ~ trt | ., nsw, "ATT"),
#'   Weighting = effect_weight(re78 ~ trt | ., nsw, "ATT", seed = 1),
#'   Matching = effect_match(re78 ~ trt | ., nsw, "ATT", seed = 1)
#' )
#' @export
plot_effects <- function(..., level = 0.95, main = NULL, xlab = NULL, xlim = NULL, col = NULL) {
  fits <- list(...)
  is_graphical <- (names(fits) %||% character(length(fits))) %in% graphical_arguments & !vapply(fits, is.list, NA)
  given <- c(fits[is_graphical], list(main = main, xlab = xlab, xlim = xlim, col = col))
  fits <- labelled_results(fits[!is_graphical], substitute(list(...))[c(TRUE, !is_graphical)])
  ratios <- unique(vapply(fits, is_ratio, NA))
  if (length(ratios) > 1) abort("Ratios cannot share an axis with differences or means. Plot them apart.")
  table <- do.call(rbind, unname(Map(forest_rows, fits, names(fits), check_level(level))))
  one_term <- all(table$term == table$term[1])
  outcomes <- toString(unique(unlist(lapply(fits, function(fit) {
    shown_name(fit, outcome_titles(fit) %||% deparse1(fit$formula[[2]]))
  }))))
  are_means <- all(vapply(fits, function(fit) identical(fit[["scale"]], "mean"), NA))
  kind <- if (are_means) "Mean" else if (ratios) "Ratio for" else paste(if (one_term) table$term[1] else "Effect", "on")
  table <- structure(table[effect_columns], class = c("semicausal_effects", "data.frame"), figure = list(
    rows = table, label = paste(kind, outcomes), level = level, guide = if (!are_means) as.double(ratios),
    is_ratio = ratios, are_means = are_means, given = Filter(Negate(is.null), given)
  ))
  plot_result(table)
}

effect_columns <- c("fit", "term", "estimate", "conf.low", "conf.high")

forest_rows <- function(fit, label, level) {
  table <- tidy(fit, conf.level = level)
  rows <- data.frame(
    fit = label, term = table$term, estimate = table[["estimate"]] %||% NA_real_, table[c("conf.low", "conf.high")],
    thin = table[["thin"]] %||% FALSE, label = table$term, n = NA, events = NA, control_n = NA, control_events = NA
  )
  if (inherits(fit, "semicausal_arms") && !is_curve(fit)) {
    counts <- saved_counts(fit)
    words <- arm_row_labels(fit, counts$subgroup)
    if (nrow(rows) > 1) rows$label <- paste0(ifelse(is.na(words$heading), "", paste0(words$heading, ", ")), words$label)
  } else {
    counts <- effect_counts(fit, nrow(rows))
  }
  if (!is.null(counts)) rows[count_columns] <- counts[count_columns]
  rows
}

# The counts behind each of a fit's `count` coefficients, or NULL if these do not compare its arms.
effect_counts <- function(fit, count) {
  if (is.null(fit[["y"]]) || is.null(fit[["arm"]])) {
    return(NULL)
  }
  cells <- cell_counts(fit)
  arms <- nlevels(fit_arm(as_taken(fit)))
  is_control <- seq_len(nrow(cells)) %% arms == 1
  control <- cells[rep(which(is_control), each = arms - 1), ]
  counts <- data.frame(cells[!is_control, ], control_n = control$n, control_events = control$events)
  if (nrow(counts) %in% c(1, count)) counts[rep_len(seq_len(nrow(counts)), count), ]
}

#' @export
plot.semicausal_effects <- function(x, ...) plot_result(x, ...)

#' @export
as_figure.semicausal_effects <- function(x, ...) { # nolint: object_name_linter.
  kept <- attr(x, "figure")
  if (is.null(kept) || !all(effect_columns %in% names(x))) {
    abort("This table has lost what `plot_effects()` kept with it. Keep its columns, and choose rows by `x[rows, ]`.")
  }
  table <- as.data.frame(x)[effect_columns]
  identify <- function(table) do.call(paste, table[effect_columns[-1]])
  table <- cbind(table, kept$rows[match(identify(table), identify(kept$rows)), c("thin", "label", count_columns)])
  is_alone <- !table$fit %in% table$fit[duplicated(table$fit)] | all(table$term == table$term[1])
  label <- ifelse(is.na(table$label), table$term, table$label)
  own <- if (length(unique(table$term[is_alone])) > 1) paste0(table$fit, ": ", label) else table$fit
  table$label <- ifelse(is_alone, own, label)
  table$heading <- ifelse(is_alone, NA, as.character(table$fit))
  fits <- as.character(unique(table$fit))
  table$series <- match(table$fit, fits)
  forest_figure(table, c(list(...), kept$given[setdiff(names(kept$given), ...names())]), kept$label, kept$level,
    guide = kept$guide, is_ratio = kept$is_ratio, series = fits, col = ink[["dark"]],
    headers = list(rows = "Analysis", arm = if (kept$are_means) "" else "Treated", control = "Control")
  )
}
