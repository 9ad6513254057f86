# The layers and the legend of a figure, in base graphics.

draw_layer <- function(layer) {
  data <- layer$data
  style <- layer$style
  stroke <- function(draw, ...) draw(..., col = style$col, lty = style$lty, lwd = style$lwd)
  shade <- function(x, y) {
    graphics::polygon(x, y, col = band_fill(style$col), border = style$col, lty = band_outline(style$col))
  }
  switch(layer$kind,
    band = for (part in split(data, data$piece)) shade(c(part$x, rev(part$x)), c(part$y, rev(part$yend))),
    region = shade(data$x, data$y),
    bars = graphics::rect(data$x, data$y, data$xend, data$yend,
      col = if (style$shaded) band_fill(style$col) else style$col, border = style[["border"]] %||% style$col,
      lty = style$lty, lwd = style$lwd
    ),
    guide = stroke(graphics::abline, v = data[["x"]], h = data[["y"]]),
    line = stroke(graphics::lines, data$x, data$y),
    intervals = stroke(graphics::segments, data$x, data$y, data$xend, data$yend),
    arrows = stroke(graphics::arrows, data$x, data$y, data$xend, data$yend, length = 0.06, xpd = TRUE),
    points = graphics::points(data$x, data$y,
      pch = style$pch, col = style$col, bg = style[["bg"]] %||% style$col, cex = style$cex
    ),
    text = graphics::text(data$x, data$y, data$text,
      adj = c(style$adj, 0.5), srt = style$angle, col = style$col, cex = 0.85 * style$cex
    ),
    boxes = draw_boxes(data, style)
  )
}

draw_boxes <- function(data, style) {
  size <- 0.85 * style$cex
  room <- style[["room"]]
  if (!is.null(room)) size <- size * min(1, room / (style$widest + 2) / abs(graphics::strwidth("n", cex = size)))
  pad <- style[["pad"]] %||% 0.5
  extent <- function(measure, convert, centres) {
    half <- measure(data$text, "inches", cex = size) / 2 + pad * graphics::strwidth("M", "inches", cex = size)
    lapply(c(-1, 1), function(side) convert(convert(centres, "user", "inches") + side * half, "inches"))
  }
  x <- extent(graphics::strwidth, graphics::grconvertX, data$x)
  y <- extent(graphics::strheight, graphics::grconvertY, data$y)
  is_framed <- isTRUE(style[["framed"]])
  graphics::rect(x[[1]], y[[1]], x[[2]], y[[2]],
    col = if (style$shaded) tint(style$col) else "white", border = if (is_framed) style$col else NA, lwd = style$lwd
  )
  graphics::text(data$x, data$y, data$text, cex = size, col = if (is_framed) "black" else style$col)
}

# Sets the `keys` in centred lines of at most this `width`. All lengths are in inches.
arrange_legend <- function(keys, width, given) {
  size <- 0.9 * text_scale(given)
  measure <- function(size) graphics::strwidth(keys$label, "inches", cex = size) + 2.6 * size * line_height()
  # One line of slightly smaller text is better than two lines.
  shrink <- 0.98 * width / sum(measure(size))
  size <- size * min(1, if (shrink > 0.8) shrink else 0.85, 0.98 * width / measure(size))
  keys$width <- measure(size)
  keys$line <- numeric(nrow(keys))
  for (k in seq_len(nrow(keys))[-1]) {
    last <- keys$line[k - 1]
    keys$line[k] <- last + (sum(keys$width[seq_len(k - 1)][keys$line[seq_len(k - 1)] == last], keys$width[k]) > width)
  }
  step <- size * line_height()
  list(keys = keys, size = size, step = step, height = if (nrow(keys) > 0) (max(keys$line) + 1.5) * step else 0)
}

# Draws the legend around the `middle` and above the `bottom`, as far as the `ends` of its room allow.
draw_legend <- function(legend, middle, bottom, ends) {
  across <- function(inches) graphics::grconvertX(inches, "inches")
  step <- legend$step
  for (keys in split(legend$keys, legend$keys$line)) {
    width <- sum(keys$width)
    start <- min(max(middle - width / 2, ends[1]), ends[2] - width)
    left <- start + cumsum(keys$width) - keys$width + 0.4 * step
    up <- function(shift) graphics::grconvertY(bottom + legend$height - (keys$line + 0.5 + shift) * step, "inches")
    right <- across(left + 1.5 * step)
    graphics::rect(across(left), up(0.3), right, up(-0.3), col = keys$fill, border = NA, xpd = NA)
    graphics::segments(across(left), up(0), right, col = keys$col, lty = keys$lty, lwd = keys$lwd, xpd = NA)
    graphics::points(across(left + 0.75 * step), up(0),
      pch = keys$pch, col = keys$col, bg = keys$bg, cex = keys$cex, xpd = NA
    )
    graphics::text(across(left + 1.8 * step), up(0), keys$label, adj = c(0, 0.4), cex = legend$size, xpd = NA)
  }
}
