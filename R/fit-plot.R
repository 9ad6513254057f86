#' Plot a fitted effect
#'
#' @param x A result of an `effect_*()` function.
#' @param type What to draw:
#'   * `"overlap"`: the distribution of the propensity score, the treated above
#'     the axis and the controls below it. Outlines show the arms before weighting, and filled bars show them
#'     after it. If one bar would dwarf the others, heights are on a square-root scale.
#'     With more arms, each has a panel;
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
  type <- list(...)[["type"]]
  if (any(nchar(type) > 1)) abort("This result has one kind of plot, so `type = {describe(type)}` does not apply.")
  # Long numbers on a horizontal axis would run into the label.
  upright <- max(nchar(format(pretty(defaults$ylim)))) <= 4 && max(abs(defaults$ylim)) < 1000
  settings <- utils::modifyList(list(x = NA, type = "n", las = as.integer(upright), bty = "l"), defaults)
  do.call(graphics::plot.default, utils::modifyList(settings, list(...)))
}

# The height of each of `count` rows, in lines of text.
row_room <- function(count) graphics::par("pin")[2] / count / graphics::par("csi")

# A frame with a line for each label, from the top down. Returns the margins to restore.
open_rows <- function(labels, defaults, ...) {
  heights <- rev(seq_along(labels))
  room <- row_room(length(labels))
  # Crowded labels take turns on the left and the right.
  sides <- if (room < 0.5) c(2, 4) else 2
  size <- min(1, max(0.4, room * length(sides)))
  margins <- graphics::par("mai")
  margins[sides] <- min(
    graphics::par("fin")[1] / (1 + length(sides)), 0.3 + max(graphics::strwidth(labels, "inches", cex = size))
  )
  old <- list(mar = graphics::par("mar"))
  graphics::par(mai = margins)
  open_plot(c(defaults, list(yaxs = "i", ylim = c(0.4, length(labels) + 0.6), yaxt = "n", ylab = "")), ...)
  for (side in sides) {
    own <- rep_len(sides, length(labels)) == side
    graphics::axis(side, heights[own], labels[own], las = 1, tick = FALSE, cex.axis = size, line = -0.5, gap.axis = -1)
  }
  graphics::abline(h = heights, col = "grey92")
  old
}

# A legend in one row, between the frame and the title. It shrinks if it would leave the figure.
top_legend <- function(legend, ..., cex = 1) {
  draw <- function(cex, plot) {
    graphics::legend("bottom", legend = legend, inset = c(0, 1), xpd = NA,
      horiz = TRUE, bty = "n", text.width = NA, cex = cex, plot = plot, ...
    )
  }
  width <- draw(cex, FALSE)$rect$w / diff(graphics::par("usr")[1:2])
  room <- 1 + 2 * min(graphics::par("mai")[c(2, 4)]) / graphics::par("pin")[1]
  draw(cex * min(1, 0.95 * room / abs(width)), TRUE)
}

draw_bars <- function(breaks, heights, colour) {
  graphics::rect(utils::head(breaks, -1), 0, breaks[-1], heights,
    col = colour, border = "white", lwd = 0.5
  )
}

plot_overlap <- function(fit, ...) {
  scores <- fit_field(fit, "propensity")
  weights <- list(before = row_weights(fit), after = fit[["weights"]])
  if (!is.matrix(scores)) {
    return(plot_scores(score_shares(scores, fit$treated, weights), "Propensity score", c("Treated", "Control"), ...))
  }
  old <- graphics::par(mfrow = rev(grDevices::n2mfrow(ncol(scores))), mar = c(4, 4, 2, 1))
  on.exit(graphics::par(old))
  for (arm in colnames(scores)) {
    shares <- score_shares(scores[, arm], fit$arm == arm, weights)
    plot_scores(shares, paste0("Probability of ", fit$treatment$name, " = ", arm), c(arm, "Rest"), ...)
  }
}

# The `breaks` of the scores' bins, and for each set of `weights` a matrix of the percentages in
# them: a column for the rows `above` the axis, and one for the others.
score_shares <- function(scores, above, weights) {
  known <- !is.na(scores)
  # A rare treatment has small scores throughout.
  top <- if (max(scores[known]) < 0.5) max(pretty(c(0, scores[known]))) else 1
  breaks <- seq(0, top, length.out = 41)
  bins <- findInterval(scores[known], breaks, all.inside = TRUE)
  c(list(breaks = breaks), lapply(Filter(Negate(is.null), weights), function(values) {
    100 * proportions(cpp_level_totals(bins, 40L, 2L - above[known], 2L, values[known])$weights, 2)
  }))
}

plot_scores <- function(shares, label, arms, ...) {
  after <- shares[["after"]]
  peaks <- apply(rbind(shares$before, after), 2, max)
  rooted <- max(peaks) > 30
  height <- if (rooted) sqrt else identity
  open_plot(list(
    xlim = range(shares$breaks), ylim = c(-1, 1) * height(rev(peaks)), yaxt = "n", xlab = label,
    ylab = paste0("Share of the arm (%", if (rooted) ", square-root scale", ")")
  ), ...)
  ticks <- if (rooted) c(0, 1, 5, 10, 25, 50, 75, 100) else pretty(c(0, peaks), 3)
  graphics::axis(2, c(height(ticks), -height(ticks[-1])), c(ticks, ticks[-1]), las = 1)
  for (k in 1:2) {
    side <- 3 - 2 * k
    draw_bars(shares$breaks, side * height((after %||% shares$before)[, k]), ink[[k]])
    if (!is.null(after)) {
      outline <- list(x = rep(shares$breaks, each = 2), y = side * c(0, rep(height(shares$before[, k]), each = 2), 0))
      graphics::lines(outline, col = "white", lwd = 3)
      graphics::lines(outline, lwd = 1.3)
    }
  }
  graphics::abline(h = 0)
  shown <- seq_len(2 + !is.null(after))
  top_legend(paste0(c(paste0(arms, if (!is.null(after)) ", weighted"), "Before weighting"), "  ")[shown],
    fill = c(ink, "white")[shown], border = c(ink, "black")[shown]
  )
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
  size <- min(1, max(0.6, 2 * row_room(nrow(table))))
  graphics::points(table$before, heights, pch = 24, bg = ink[["light"]], cex = size)
  graphics::points(table$after, heights, pch = 21, bg = ink[["dark"]], cex = size)
  top_legend(c("Before weighting  ", "After  ", "0.1 from zero"),
    pch = c(24, 21, NA), pt.bg = rev(ink), lty = c(0, 0, 3)
  )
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
  limits <- list(xlim = range(both[, 1]), ylim = range(both[, -1], if (all(is.na(both[, -1]))) -1:1, finite = TRUE))
  open_plot(utils::modifyList(limits, defaults), ...)
  # A blank row breaks the curve.
  for (rows in if (!is.null(curve)) split(seq_len(nrow(curve)), cumsum(is.na(curve[, 2])))) {
    part <- curve[rows[!is.na(curve[rows, 2])], , drop = FALSE]
    graphics::polygon(c(part[, 1], rev(part[, 1])), c(part[, 3], rev(part[, 4])), col = ink[["light"]], border = NA)
    graphics::lines(part[, 1], part[, 2], col = ink[["dark"]], lwd = 2, type = if (nrow(part) > 1) "l" else "p")
  }
  if (!is.null(points)) {
    graphics::segments(points[, 1], points[, 3], y1 = points[, 4], col = ink[["dark"]])
    graphics::points(points[, 1], points[, 2], pch = 19, col = ink[["dark"]])
  }
}
