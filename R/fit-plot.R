#' Plot a fitted effect
#'
#' @param x A result of an `effect_*()` function.
#' @param type What to draw:
#'   * `"overlap"`: the distribution of the propensity score, the treated above
#'     the axis and the controls below it. With more arms, each has a panel;
#'   * `"balance"`: each covariate's standardised difference before and after
#'     weighting, as in [balance()], with guides at 0.1 either side of zero;
#'   * `"bootstrap"`: the bootstrap draws, with the estimate and its interval.
#'
#'   [effect_sampled()] and [effect_policy()] add `"effect"`, their default: the
#'   estimates and intervals against the treated share or the policy's size.
#' @param ... Graphical parameters for [plot.default()], such as `main` or
#'   `xlim`.
#' @return `x`, invisibly.
#' @examples
#' fit <- effect_kernel(death ~ rhc | primary + age,
#'   data = study_data("rhc"), inference = "bootstrap", draws = 199, seed = 1
#' )
#' plot(fit)
#' plot(fit, "balance")
#' plot(fit, "bootstrap")
#' @export
plot.semicausal_fit <- function(x, type = c("overlap", "balance", "bootstrap"), ...) {
  switch(check_choice(type),
    overlap = plot_overlap(x, ...),
    balance = plot_balance(x, ...),
    bootstrap = plot_bootstrap(x, ...)
  )
  invisible(x)
}

# The two differ in lightness, so they also work in grey and for the colour-blind.
ink <- c(dark = "#0B4F8A", light = "#F0B75B")

# An empty frame. The user's parameters replace the defaults.
open_plot <- function(defaults, ...) {
  # Long numbers on a horizontal axis would run into the label.
  upright <- max(nchar(format(pretty(defaults$ylim)))) <= 4 && max(abs(defaults$ylim)) < 1000
  settings <- utils::modifyList(list(x = NA, type = "n", las = as.integer(upright), bty = "l"), defaults)
  do.call(graphics::plot.default, utils::modifyList(settings, list(...)))
}

# A frame with a line for each label, from the top down. Returns the margins to restore.
open_rows <- function(labels, defaults, ...) {
  heights <- rev(seq_along(labels))
  size <- min(1, max(0.4, graphics::par("pin")[2] / length(labels) / graphics::par("csi")))
  margins <- graphics::par("mai")
  margins[2] <- min(graphics::par("fin")[1] / 2, 0.3 + max(graphics::strwidth(labels, "inches", cex = size)))
  old <- list(mar = graphics::par("mar"))
  graphics::par(mai = margins)
  open_plot(c(defaults, list(yaxs = "i", ylim = c(0.4, length(labels) + 0.6), yaxt = "n", ylab = "")), ...)
  graphics::axis(2, heights, labels, las = 1, tick = FALSE, cex.axis = size, line = -0.5, gap.axis = -1)
  graphics::abline(h = heights, col = "grey92")
  old
}

# A legend in one row, between the frame and the title.
top_legend <- function(legend, ...) {
  graphics::legend("bottom", legend = legend, inset = c(0, 1), xpd = NA,
    horiz = TRUE, bty = "n", text.width = NA, ...
  )
}

draw_bars <- function(breaks, heights, colour) {
  graphics::rect(utils::head(breaks, -1), 0, breaks[-1], heights,
    col = colour, border = "white", lwd = 0.5
  )
}

plot_overlap <- function(fit, ...) {
  scores <- fit_field(fit, "propensity")
  if (!is.matrix(scores)) {
    return(plot_scores(scores, fit$treated, "Propensity score", c("Treated", "Control"), ...))
  }
  old <- graphics::par(mfrow = rev(grDevices::n2mfrow(ncol(scores))), mar = c(4, 4, 2, 1))
  on.exit(graphics::par(old))
  for (arm in colnames(scores)) plot_scores(
    scores[, arm], fit$arm == arm, paste("Chance of", arm), c(arm, "Others"), ...
  )
}

plot_scores <- function(scores, above, label, arms, ...) {
  breaks <- seq(0, 1, by = 0.025)
  shares <- lapply(c(TRUE, FALSE), function(arm) {
    bins <- findInterval(scores[above == arm], breaks, all.inside = TRUE)
    100 * tabulate(bins, length(breaks) - 1) / sum(!is.na(bins))
  })
  limits <- c(-max(shares[[2]]), max(shares[[1]]))
  open_plot(list(
    xlim = c(0, 1), ylim = limits, yaxt = "n", xlab = label,
    ylab = "Share of the arm (%)"
  ), ...)
  ticks <- graphics::axTicks(2)
  graphics::axis(2, ticks, abs(ticks), las = 1)
  draw_bars(breaks, shares[[1]], ink[["dark"]])
  draw_bars(breaks, -shares[[2]], ink[["light"]])
  graphics::abline(h = 0)
  top_legend(paste0(arms, c("  ", "")), fill = ink)
}

plot_balance <- function(fit, ...) {
  table <- balance(fit)
  if (nrow(table) == 0) abort("The fit has no covariates to compare.", .class = "unsupported")
  if (!is.null(table[["arm"]])) table$covariate <- paste0(table$covariate, " (", table$arm, ")")
  heights <- rev(seq_len(nrow(table)))
  old <- open_rows(table$covariate, list(
    xlim = range(table$before, table$after, -0.1, 0.1), xlab = "Standardised difference"
  ), ...)
  on.exit(graphics::par(old))
  graphics::abline(v = c(-0.1, 0, 0.1), lty = c(3, 1, 3), col = "grey40")
  graphics::points(table$before, heights, pch = 24, bg = ink[["light"]])
  graphics::points(table$after, heights, pch = 21, bg = ink[["dark"]])
  top_legend(c("Before  ", "After"), pch = c(24, 21), pt.bg = rev(ink))
}

plot_bootstrap <- function(fit, ...) {
  if (fit$inference != "bootstrap") {
    abort("The fit has no bootstrap draws. Refit it with `inference = \"bootstrap\"`.", .class = "unsupported")
  }
  bars <- graphics::hist(fit$bootstrap$draws[, 1], breaks = 30, plot = FALSE)
  marks <- c(coef(fit)[1], confint(fit)[1, ])
  open_plot(list(
    xlim = range(bars$breaks, marks), ylim = c(0, max(bars$counts)),
    xlab = paste(names(marks)[1], "on", fit$outcome), ylab = "Bootstrap draws"
  ), ...)
  draw_bars(bars$breaks, bars$counts, ink[["light"]])
  graphics::abline(v = marks, lty = c(1, 2, 2), lwd = 2, col = ink[["dark"]])
  top_legend(c("Estimate  ", paste0(100 * fit$level, "% interval")),
    lty = 1:2, lwd = 2, col = ink[["dark"]]
  )
}

# A curve with its band, or else separate estimates with their intervals. `curve`
# and `points` have the columns x, estimate, lower and upper.
plot_estimates <- function(curve, points, defaults, ...) {
  both <- rbind(curve, points)
  limits <- list(xlim = range(both[, 1]), ylim = range(both[, -1], finite = TRUE))
  open_plot(utils::modifyList(limits, defaults), ...)
  if (!is.null(curve)) {
    graphics::polygon(c(curve[, 1], rev(curve[, 1])), c(curve[, 3], rev(curve[, 4])), col = ink[["light"]], border = NA)
    graphics::lines(curve[, 1:2], col = ink[["dark"]], lwd = 2)
  }
  if (!is.null(points)) {
    graphics::segments(points[, 1], points[, 3], y1 = points[, 4], col = ink[["dark"]])
    graphics::points(points[, 1], points[, 2], pch = 19, col = ink[["dark"]])
  }
}
