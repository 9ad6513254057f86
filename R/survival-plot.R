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
#' @param ... [Graphical arguments][semicausal_figures].
#' @return `x`, invisibly. The numbers that are drawn are in `x$curves` and `x$differences`.
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' fit <- effect_survival(Surv(rfstime, status) ~ hormon | age + nodes + pgr, survival::gbsg,
#'   times = 1825, seed = 1
#' )
#' plot(fit, "survival")
#' plot(fit, "difference")
#' @export
plot.semicausal_survival <- function(x, type = c("risk", "survival", "difference", "overlap", "balance"), ...) {
  plot_result(x, type, ...)
}

#' @export
as_figure.semicausal_survival <- function(x, # nolint: object_name_linter.
                                          type = c("risk", "survival", "difference", "overlap", "balance"), ...) {
  type <- check_choice(type)
  if (type %in% c("overlap", "balance")) {
    return(as_figure.semicausal_fit(x, type, ...))
  }
  given <- check_graphical(list(...))
  is_difference <- type == "difference"
  table <- if (is_difference) x$differences else x$curves
  arms <- unique(table$arm)
  values <- as.matrix(table[c("estimate", "conf.low", "conf.high")])
  start <- as.double(type == "survival")
  if (type == "survival") values <- 1 - values
  is_stepped <- all(x$duration[x$status %in% "event" & x$duration <= max(table$time)] %in% table$time)
  paths <- lapply(arms, function(arm) {
    curve_path(table$time[table$arm == arm], values[table$arm == arm, , drop = FALSE], start, is_stepped)
  })
  layers <- c(arm_curve_layers(paths, x$level), list(guide_layer(y = if (is_difference) 0)))
  unit <- x$follow_up$unit
  name <- paste0(shown_name(x, x$follow_up$time), if (!is.null(unit)) paste0(" (", unit, ")"))
  time <- new_axis(name, c(0, max(table$time)))
  # The counts stand below the ticks, so these are fixed here.
  settled <- settle_axis(time, "x", layers, given)
  steps <- given[["xaxp"]]
  linear <- if (is.null(steps)) pretty(settled$limits) else seq(steps[1], steps[2], length.out = steps[3] + 1)
  time$at <- axis_ticks(settled, linear = linear)$at
  label <- switch(type, risk = "Risk of", survival = "Share free of", difference = "Difference in the risk of")
  panel <- new_panel(layers, time, new_axis(paste(label, event_name(x))), counts = at_risk_counts(x, time$at))
  titles <- short_arm_labels(x$treatment$name, c(x$treatment$control, arms))[-1]
  series <- new_series(paste0(titles, if (is_difference) paste(" less", x$treatment$control)))
  new_figure(list(panel), series, given)
}

# The counts of many arms would leave no room for the curves.
at_risk_counts <- function(fit, times) {
  arms <- order(fit$treatment$order)
  if (length(arms) <= 8 && length(times) > 0) {
    text <- do.call(rbind, lapply(arms, function(arm) with_commas(count_at_risk(fit, arm, times))))
    rownames(text) <- fit_labels(short_arm_labels(fit$treatment$name, levels(fit$arm))[arms], 26)
    list(title = "At risk", text = text)
  }
}

# The corners of a curve and its band from time zero, as steps or else as straight lines. Before the first
# point, the band reaches from the `start` to that point's limits.
curve_path <- function(times, values, start, is_stepped) {
  ends <- range(start, values[1, 2:3])[order(values[1, 2:3])]
  path <- rbind(c(0, start, ends), cbind(times, values))
  if (is_stepped) stepped_path(path) else path
}
