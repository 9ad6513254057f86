#' @export
summary.semicausal_prte <- function(object, ...) {
  summary <- NextMethod()
  shares <- object$policies[intersect(c("moved", "outside", "extrapolated"), names(object$policies))]
  summary$tables$`Share of people moved, and of scores outside the observed range` <-
    cbind(object$policies["policy"], round(shares, 4))
  summary
}

#' @export
plot.semicausal_prte <- function(x, type = c("effect", "overlap"), ...) {
  if (check_choice(type) == "overlap") {
    return(plot.semicausal_fit(x, "overlap", ...))
  }
  # Policies of different kinds have only the share that they move in common.
  kind <- unique(x$policies$kind)
  sized <- length(kind) == 1 && !anyNA(x$policies$size)
  points <- cbind(if (sized) x$policies$size else x$policies$moved, coef(x), confint(x))
  label <- if (!sized) {
    "Net share of people moved into treatment"
  } else {
    c(
      expand = "Share of the untreated brought in", shift = "Shift of the instrument", set = "Value of the instrument",
      cap = "Cap on the instrument"
    )[[kind]]
  }
  curve <- if (sized && nrow(points) > 1) points[order(points[, 1]), ]
  margin <- if (sized) 0 else c(-0.1, 0.3) * max(diff(range(points[, 1])), abs(points[, 1]) / 2)
  plot_estimates(curve, points, list(
    xlim = range(points[, 1]) + margin, xlab = label, ylab = paste("Effect on", x$outcome)
  ), ...)
  graphics::abline(h = 0, lty = 3)
  if (!sized) graphics::text(points[, 1], points[, 2], x$policies$policy, pos = 4, cex = 0.8, xpd = NA)
  top_legend(c("Estimate  ", paste0(100 * x$level, "% interval")), pch = c(19, NA), lty = 0:1, col = ink[["dark"]])
  invisible(x)
}
