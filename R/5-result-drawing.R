# The drawing tools that the plots of all families share.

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

curve_ink <- c("#0B4F8A", "#B86A00")

# Curves with simultaneous bands at this `level`, and their legend. A path has the columns x, estimate, lower and upper.
draw_curves <- function(paths, labels, level) {
  count <- length(paths)
  colours <- if (count <= 2) curve_ink[seq_len(count)] else grDevices::hcl.colors(count, "Dark 3")
  for (k in seq_len(count)) draw_band(paths[[k]], colours[k])
  for (k in seq_len(count)) graphics::lines(paths[[k]][, 1:2, drop = FALSE], col = colours[k], lwd = 2, lty = k)
  top_legend(c(paste0(labels, " "), paste0(100 * level, "% simultaneous band")),
    lty = c(seq_len(count), 1), lwd = c(rep(2, count), 8), col = c(colours, "grey80")
  )
}

# The corners of a path that stays level between its points.
stepped_path <- function(path) {
  twice <- rep(seq_len(nrow(path)), each = 2)
  cbind(path[twice[-1], 1], path[twice[-length(twice)], -1, drop = FALSE])
}

# Where a device cannot blend colours, bands that overlap are drawn as outlines.
draw_band <- function(path, colour) {
  blends <- !isFALSE(grDevices::dev.capabilities("semiTransparency")$semiTransparency)
  graphics::polygon(c(path[, 1], rev(path[, 1])), c(path[, 3], rev(path[, 4])),
    col = if (blends) grDevices::adjustcolor(colour, 0.2), border = if (blends) NA else colour
  )
}
