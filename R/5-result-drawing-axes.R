# The axes and titles of a figure, and the counts below them, in base graphics.

draw_axis <- function(k, axis, layout, given) {
  side <- c("x", "y")[k]
  edges <- frame_edges(side)
  size <- graphics::par("cex.axis") * (layout$axis_size %||% 1)
  las <- given[["las"]] %||% 1
  ticks <- axis_ticks(axis, edges, linear = graphics::axTicks(k, given[[paste0(side, "axp")]]))
  crowding <- function(ticks) {
    gaps <- abs(diff(graphics::grconvertX(ticks$at, "user", "inches")))
    widths <- graphics::strwidth(paste0(ticks$text, " "), "inches", cex = size)
    max(0, (widths[-1] + utils::head(widths, -1)) / 2 / gaps)
  }
  if (k == 1 && las < 2) {
    # Crowded ticks become fewer, and then smaller. Otherwise axis() would drop some labels, perhaps that of no effect.
    for (count in if (is.null(given[["xaxp"]])) 4:2) {
      if (crowding(ticks) > 1) ticks <- axis_ticks(axis, edges, count)
    }
    size <- size / min(max(1, crowding(ticks)), 1.5)
  }
  graphics::axis(k, ticks$at, ticks$text,
    las = las, cex.axis = size, lwd = 0, lwd.ticks = 1, gap.axis = given[[paste0(side, "gap.axis")]] %||% 0.1,
    mgp = replace(graphics::par("mgp"), 2, layout$tick_line %||% graphics::par("mgp")[2])
  )
}

draw_axes <- function(panel, layout, given) {
  for (k in which(c(panel$x$ticked, panel$y$ticked))) draw_axis(k, panel[[c("x", "y")[k]]], layout, given)
  is_open <- !panel$y$shown && is.null(given[["bty"]]) && is.null(given[["frame.plot"]])
  if (given[["frame.plot"]] %||% (panel$x$shown && !isFALSE(given[["axes"]]))) {
    if (is_open) graphics::axis(1, frame_edges("x"), FALSE, lwd.ticks = 0) else graphics::box()
  }
  draw_title(
    panel$x$label, "xlab", 1, layout$label_line, graphics::grconvertX(0.5, "npc", "inches"), layout$axis_size %||% 1
  )
  frame <- graphics::grconvertY(0:1, "npc", "inches")
  draw_title(panel$y$label, "ylab", 2, layout$side_line %||% layout$label_line, mean(frame),
    ends = if (!is.null(layout$side_room)) frame + layout$side_room
  )
}

# Writes a title or an axis label around the `middle`, in inches. It moves and shrinks to stay within its `ends`,
# or else the figure.
draw_title <- function(text, name, side, line, middle, size = 1, ends = NULL) {
  if (is.null(text)) {
    return()
  }
  style <- graphics::par(paste0(c("cex.", "col.", "font."), sub("^[xy]", "", name)))
  if (is.list(text) || graphics::par("adj") != 0.5) {
    return(do.call(graphics::title, stats::setNames(list(text, line), c(name, "line"))))
  }
  if (!is.language(text)) text <- paste(text, collapse = "\n")
  convert <- if (side == 2) graphics::grconvertY else graphics::grconvertX
  ends <- ends %||% convert(c(0.01, 0.99), "nfc", "inches")
  width <- text_width(text, cex = size * style[[1]], font = style[[3]])
  shrink <- min(1, 0.97 * diff(ends) / width)
  middle <- min(max(middle, ends[1] + shrink * width / 2), ends[2] - shrink * width / 2)
  graphics::mtext(text, side, if (is.na(line)) graphics::par("mgp")[1] else line,
    at = convert(middle, "inches"), cex = graphics::par("cex") * size * style[[1]] * shrink, col = style[[2]],
    font = style[[3]], las = 0
  )
}

draw_counts <- function(panel, layout) {
  text <- panel$counts$text
  write <- function(text, row, ...) {
    line <- graphics::par("mgp")[1] + 1.1 + layout$size * row
    graphics::mtext(text, 1, line, cex = layout$size * graphics::par("cex"), las = 0, ...)
  }
  left <- graphics::grconvertX(0, "npc", "inches") - text_width(text[, 1], cex = layout$size) / 2 - 0.3 * line_height()
  left <- graphics::grconvertX(left, "inches")
  inside <- is_within(panel$x$at, frame_edges("x"))
  write(panel$counts$title, 0, at = left, adj = 1, font = 2)
  for (k in seq_len(nrow(text))) {
    write(rownames(text)[k], k, at = left, adj = 1)
    if (any(inside)) write(text[k, inside], k, at = panel$x$at[inside])
  }
}
