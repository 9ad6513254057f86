#' @rdname monte_carlo
#' @param x A result of `monte_carlo()`.
#' @param measure `"coverage"`, `"rejection"`, `"bias"` or `"rmse"`. The default is the first of these that the
#'   results give.
#' @param ... Graphical parameters for [plot.default()].
#' @export
plot.monte_carlo <- function(x, measure = NULL, ...) {
  labels <- c(coverage = "Coverage", rejection = "Rejection rate", bias = "Bias", rmse = "Root mean squared error")
  known <- Filter(function(name) any(is.finite(x[[name]] + x[[paste0(name, "_se")]])), names(labels))
  if (length(known) == 0 || is.null(x[["term"]])) {
    abort("There is no measure to plot. Give `monte_carlo()` the `truth`, and keep the columns of its result.")
  }
  measure <- check_choice(measure %||% known[1], known, "measure")
  shown <- x[is.finite(x[[measure]]), ]
  ends <- shown[[measure]] + outer(shown[[paste0(measure, "_se")]], stats::qnorm(c(0.025, 0.975)))
  if (measure %in% c("coverage", "rejection")) ends <- pmin(pmax(ends, 0), 1)
  alpha <- attr(x, "alpha") %||% 0.05
  guide <- switch(measure, coverage = 1 - alpha, rejection = alpha, bias = 0)
  limits <- range(ends, shown[[measure]], guide, finite = TRUE)
  old <- open_rows(shown$term, list(xlim = limits, xlab = labels[[measure]]), ...)
  on.exit(graphics::par(old))
  heights <- rev(seq_len(nrow(shown)))
  graphics::abline(v = guide, lty = 3)
  graphics::segments(ends[, 1], heights, ends[, 2], col = ink[["dark"]], lwd = 2)
  graphics::points(shown[[measure]], heights, pch = 19, col = ink[["dark"]])
  top_legend(c("Measured  ", "95% Monte Carlo interval  ", if (!is.null(guide)) "Target"),
    pch = c(19, NA, NA), lty = c(0, 1, 3), lwd = c(1, 2, 1), col = c(ink[["dark"]], ink[["dark"]], "black")
  )
  invisible(x)
}
