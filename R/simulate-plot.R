#' @rdname monte_carlo
#' @param x A result of `monte_carlo()`.
#' @param measure `"coverage"`, `"rejection"`, `"bias"` or `"rmse"`. The default is the first of these that the
#'   results give.
#' @param ... [Graphical arguments][semicausal_figures].
#' @export
plot.monte_carlo <- function(x, measure = NULL, ...) plot_result(x, measure, ...)

#' @export
as_figure.monte_carlo <- function(x, measure = NULL, ...) { # nolint: object_name_linter.
  labels <- c(coverage = "Coverage", rejection = "Rejection rate", bias = "Bias", rmse = "Root mean squared error")
  known <- Filter(function(name) any(is.finite(x[[name]] + x[[paste0(name, "_se")]])), names(labels))
  if (length(known) == 0 || !all(c("term", "samples") %in% names(x))) {
    abort("There is no measure to plot. Give `monte_carlo()` the `truth`, and keep the columns of its result.")
  }
  measure <- check_choice(measure %||% known[1], known, "measure")
  shown <- x[is.finite(x[[measure]]), ]
  ends <- simulation_limits(shown, measure)
  alpha <- attr(x, "alpha") %||% 0.05
  guide <- switch(measure, coverage = 1 - alpha, rejection = alpha, bias = 0)
  heights <- row_heights(shown$term)
  layers <- list(
    interval_layer(ends[, 1], heights, ends[, 2]), point_layer(shown[[measure]], heights),
    guide_layer(guide, key = "Target")
  )
  panel <- rows_panel(layers, new_axis(labels[[measure]]), labelled_rows(shown$term))
  new_figure(list(panel), new_series("Measured, with its 95% Monte Carlo interval"), list(...))
}

# A rate gets Wilson's interval, which keeps a length where all samples agree.
simulation_limits <- function(rows, measure) {
  z <- stats::qnorm(c(0.025, 0.975))
  if (measure %in% c("coverage", "rejection")) {
    return(outer(seq_len(nrow(rows)), z, function(k, z) wilson_share(rows[[measure]][k], rows$samples[k], z)))
  }
  rows[[measure]] + outer(rows[[paste0(measure, "_se")]], z)
}
