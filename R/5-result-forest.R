#' Plot several estimates together
#'
#' Draws the estimates and intervals of several fits in one forest plot, for instance to
#' show how much the answer depends on the method.
#'
#' @param ... Results of the `effect_*()` functions, of [compare_arms()] or of [arm_means()]; or one
#'   list of them. Their names label the rows. Ratios cannot share a plot with differences.
#' @param level The confidence level of all the intervals.
#' @param main,xlab,xlim The title, and the label and limits of the axis.
#' @return The plotted numbers, invisibly: a data frame with the columns `fit`, `term`, `estimate`,
#'   `conf.low` and `conf.high`. Bounds have no `estimate`, and are drawn by their interval.
#' @examples
#' nsw <- study_data("nsw")
#' plot_effects(
#'   Kernel = effect_kernel(re78 ~ trt | ., nsw, "ATT"),
#'   Weighting = effect_weight(re78 ~ trt | ., nsw, "ATT", seed = 1),
#'   Matching = effect_match(re78 ~ trt | ., nsw, "ATT", seed = 1)
#' )
#' @export
plot_effects <- function(..., level = 0.95, main = NULL, xlab = NULL, xlim = NULL) {
  fits <- list(...)
  written <- vapply(
    as.list(substitute(list(...)))[-1], function(code) if (is.name(code)) as.character(code) else "", ""
  )
  if (length(fits) == 1 && is.list(fits[[1]]) && !is.object(fits[[1]])) {
    fits <- fits[[1]]
    written <- character(length(fits))
  }
  if (length(fits) == 0) abort("Give at least one fit to plot.")
  for (fit in fits) check_fit(fit, c("semicausal_fit", "semicausal_arms"), name = "...")
  ratios <- unique(vapply(fits, is_ratio, NA))
  if (length(ratios) > 1) abort("Ratios cannot share an axis with differences or means. Plot them apart.")
  labels <- names(fits) %||% character(length(fits))
  labels <- ifelse(nzchar(labels), labels, ifelse(nzchar(written), written, vapply(fits, `[[`, "", "method")))
  table <- do.call(rbind, unname(Map(forest_rows, fits, labels, check_level(level))))
  one_term <- all(table$term == table$term[1])
  outcomes <- toString(unique(unlist(lapply(fits, function(fit) {
    fit[["title"]] %||% fit[["outcome"]] %||% deparse1(fit$formula[[2]])
  }))))
  are_means <- all(vapply(fits, function(fit) identical(fit[["scale"]], "mean"), NA))
  kind <- if (are_means) "Mean" else if (ratios) "Ratio for" else paste(if (one_term) table$term[1] else "Effect", "on")
  plot_forest(table, if (one_term) table$fit else paste0(table$fit, ": ", table$term), xlab %||% paste(kind, outcomes),
    if (!are_means) as.double(ratios), ratios, level, main = main, limits = xlim
  )
  invisible(table[names(table) != "thin"])
}

forest_rows <- function(fit, label, level) {
  table <- tidy(fit, conf.level = level)
  data.frame(
    fit = label, term = table$term, estimate = table[["estimate"]] %||% NA_real_, table[c("conf.low", "conf.high")],
    thin = table[["thin"]] %||% FALSE
  )
}

# `table` has the columns of tidy(). An interval that is unbounded runs off the frame.
plot_forest <- function(table, labels, label, guide, log, level, ..., limits = NULL) {
  values <- c(table$estimate, table$conf.low, table$conf.high, guide)
  values <- values[is.finite(values) & (!log | values > 0)]
  if (length(values) == 0) abort("There are no estimates to draw.", .class = "unsupported")
  old <- open_rows(labels, list(xlim = limits %||% range(values), xlab = label, log = if (log) "x" else ""), ...)
  on.exit(graphics::par(old))
  heights <- rev(seq_along(labels))
  edges <- graphics::grconvertX(0:1, "npc")
  inside <- function(x) pmin(pmax(x, edges[1]), edges[2])
  graphics::abline(v = guide, lty = 3)
  graphics::segments(inside(table$conf.low), heights, inside(table$conf.high), col = ink[["dark"]], lwd = 2)
  graphics::points(inside(table$estimate), heights,
    pch = 21, col = ink[["dark"]], bg = ifelse(table[["thin"]] %||% FALSE, "white", ink[["dark"]])
  )
  blank <- is.na(table$estimate) & is.na(table$conf.low) & is.na(table$conf.high)
  if (any(blank)) graphics::text(edges[1], heights[blank], "No estimate", pos = 4, cex = 0.85, col = "grey40")
  shown <- c(!all(is.na(table$estimate)), any(table[["thin"]] & !blank), TRUE, !is.null(guide))
  top_legend(c("Estimate  ", "Thin subgroup  ", paste0(100 * level, "% interval  "), "No effect")[shown],
    pch = c(19, 21, NA, NA)[shown], lty = c(0, 0, 1, 3)[shown], lwd = c(1, 1, 2, 1)[shown],
    col = c(rep(ink[["dark"]], 3), "black")[shown]
  )
}
