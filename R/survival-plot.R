#' Plot adjusted survival curves
#'
#' Draws the curve that the fit's population would have under each arm, up to the last of its `times`, or the
#' differences between these curves. Below the axis are the numbers of rows that are still under observation.
#'
#' Each band is simultaneous: with probability `level` it holds its whole curve. Two bands can overlap although the
#' curves differ, so judge that by the band of the `"difference"`, or by the test in the printout.
#'
#' @param x A result of [effect_survival()].
#' @param type The cumulative `"risk"` of the event; `"survival"`, which is 1 less that risk; the `"difference"` of each
#'   arm's risk from the control's; or the `"overlap"` or the `"balance"` of [plot.semicausal_fit()]. With competing
#'   risks, `"survival"` counts those who had a competing event as free of this one.
#' @param ... Graphical parameters for [plot.default()].
#' @return `x`, invisibly. The numbers that are drawn are in `x$curves` and `x$differences`.
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' fit <- effect_survival(Surv(rfstime, status) ~ hormon | age + nodes + pgr, survival::gbsg, times = 1825, seed = 1)
#' plot(fit, "survival")
#' plot(fit, "difference")
#' @export
plot.semicausal_survival <- function(x, type = c("risk", "survival", "difference", "overlap", "balance"), ...) {
  type <- check_choice(type)
  if (type %in% c("overlap", "balance")) {
    return(plot.semicausal_fit(x, type, ...))
  }
  table <- if (type == "difference") x$differences else x$curves
  arms <- unique(table$arm)
  values <- as.matrix(table[c("estimate", "conf.low", "conf.high")])
  start <- as.double(type == "survival")
  if (type == "survival") values <- 1 - values
  labels <- arm_labels(x)
  # The counts of many arms would leave no room for the curves.
  counted <- if (length(labels) <= 8) order(x$treatment$order)
  margins <- graphics::par("mar")
  old <- graphics::par(mar = pmax(margins, c(
    if (length(counted) > 0) 5.3 + 0.9 * length(counted) else 0,
    min(10, 1.5 + max(graphics::strwidth(labels, "inches", cex = 0.85)) / graphics::par("csi")), 0, 0
  )))
  on.exit(graphics::par(old))
  unit <- x$follow_up$unit
  open_plot(list(
    xlim = c(0, max(table$time)), ylim = range(values, start),
    xlab = paste0(x$follow_up$time, if (!is.null(unit)) paste0(" (", unit, ")")),
    ylab = switch(type, risk = "Risk of", survival = "Share free of", difference = "Difference in the risk of") |>
      paste(event_name(x))
  ), ...)
  is_stepped <- all(x$duration[x$status %in% "event" & x$duration <= max(table$time)] %in% table$time)
  paths <- lapply(arms, function(arm) {
    curve_path(table$time[table$arm == arm], values[table$arm == arm, , drop = FALSE], start, is_stepped)
  })
  if (type == "difference") graphics::abline(h = 0, lty = 3)
  draw_curves(
    paths, paste(x$treatment$name, "=", arms, if (type == "difference") paste("less", x$treatment$control)), x$level
  )
  draw_at_risk(x, counted, labels)
  invisible(x)
}

# The corners of a curve and its band from time zero, as steps or else as straight lines. Before the first
# point, the band reaches from the `start` to that point's limits.
curve_path <- function(times, values, start, is_stepped) {
  ends <- range(start, values[1, 2:3])[order(values[1, 2:3])]
  path <- rbind(c(0, start, ends), cbind(times, values))
  if (is_stepped) stepped_path(path) else path
}

draw_at_risk <- function(fit, arms, labels) {
  ticks <- graphics::axTicks(1)
  left <- graphics::par("usr")[1] - 0.03 * diff(graphics::par("usr")[1:2])
  write <- function(text, line, ...) graphics::mtext(text, 1, 4.1 + 0.9 * line, cex = 0.85 * graphics::par("cex"), ...)
  if (length(arms) > 0) write("At risk", 0, at = left, adj = 1, font = 2)
  for (k in seq_along(arms)) {
    write(labels[arms[k]], k, at = left, adj = 1)
    write(with_commas(count_at_risk(fit, arms[k], ticks)), k, at = ticks)
  }
}
