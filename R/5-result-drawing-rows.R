# Labelled rows and the columns of a forest plot, in base graphics. All lengths are in inches.

# The text of a table takes at most this share of the width.
table_share <- 0.73

# As plain_layout(), with the `rows` that fit, the `size` of their text, and the `widths` of the labels and columns.
rows_layout <- function(panel, margins, above, below, given) {
  rows <- panel$rows
  line <- line_height()
  figure <- graphics::par("fin")
  is_table <- !is.null(rows$header)
  wanted <- 0.85 * text_scale(given) * graphics::par("cex.axis")
  header <- if (is_table) 2.4 * wanted * line else 0
  label_line <- graphics::par("mgp")[1] - 1.1
  footer <- (label_line + 1.3 + 1.1 * !is.null(rows$note)) * line
  margins[c(1, 3)] <- c(footer + below, above + header)
  pitch <- max(figure[2] - sum(margins[c(1, 3)]), 0.12 * figure[2]) / abs(diff(panel$y$limits)) / line
  # A few rows stay together, rather than fill the page.
  margins[c(1, 3)] <- margins[c(1, 3)] + max(0, pitch - 2.4 * wanted) * abs(diff(panel$y$limits)) * line / 2
  # Crowded labels take turns on the left and the right.
  sides <- if (pitch < 0.4 && !is_table) 2 else 1
  size <- min(wanted, max(0.3, 1.15 * pitch * sides))
  side_label <- 1.4 * line * !is.null(panel$y$label)
  room <- figure[1] * (if (is_table) table_share else 0.45 / sqrt(sides)) - side_label
  fitted <- squeeze_table(rows, size, room, pitch)
  is_right <- c(FALSE, vapply(fitted$rows$columns, `[[`, "", "side") == "right")
  margins[2] <- sum(fitted$widths[!is_right]) + side_label
  margins[4] <- max(sum(fitted$widths[is_right | sides == 2]), 0.8 * line)
  c(fitted, list(
    margins = margins, header = header, footer = footer, label_line = label_line, sides = sides, is_right = is_right,
    tick_line = graphics::par("mgp")[2] - 0.4, side_line = margins[2] / line - 1.2, axis_size = 0.85,
    note_size = 0.8 * text_scale(given), is_labelled = wants_ticks(given, "y")
  ))
}

# Makes the text fit the `room`: it shrinks, then loses the counts, then shortens its labels, and at last loses the
# estimates. `pitch` is the height of a row, in lines.
squeeze_table <- function(rows, size, room, pitch) {
  least <- min(size, 0.6)
  attempt <- function(columns, width) {
    rows$labels <- fit_row_labels(rows, length(columns) > 1, width, if (pitch >= 1.8 * size) 2 else 1)
    rows$columns <- columns
    measure <- function(size) {
      bold <- function(text) text_width(text, cex = size, font = 2)
      others <- vapply(columns, function(column) max(text_width(column$text, cex = size), bold(column$header)), 0)
      # A heading may run on above the counts.
      counts <- sum(others[vapply(columns, `[[`, "", "side") == "left"])
      headings <- bold(rows$labels[rows$bold]) - counts
      labels <- max(text_width(rows$labels[!rows$bold], cex = size), bold(rows$header), headings)
      c(labels, others) + 0.9 * size * line_height()
    }
    own <- size * min(1, room / sum(measure(size)))
    list(rows = rows, size = own, widths = measure(own))
  }
  estimates <- Filter(function(column) column$side == "right", rows$columns)
  first <- if (pitch >= 1.8 * size) widest_label else 60
  tries <- list(
    list(rows$columns, first), list(rows$columns, widest_label), list(estimates, widest_label), list(estimates, 20),
    list(list(), 20)
  )
  for (try in tries) {
    fitted <- attempt(try[[1]], try[[2]])
    if (fitted$size >= least) break
  }
  fitted
}

draw_rows <- function(panel, layout) {
  rows <- layout$rows
  heights <- row_heights(rows$labels)
  shown <- is_within(heights, panel$y$limits) & layout$is_labelled
  frame <- graphics::grconvertX(0:1, "npc", "inches")
  gap <- 0.45 * layout$size * line_height()
  write <- function(inches, y, text, adj, size = layout$size, ...) {
    if (length(y) > 0) {
      graphics::text(graphics::grconvertX(inches, "inches"), y, text,
        adj = adj, cex = size, col = graphics::par("col.axis"), xpd = NA, ...
      )
    }
  }
  if (is.null(rows$header)) {
    graphics::abline(h = heights, col = "grey92")
    for (side in seq_len(layout$sides)) {
      own <- shown & rep_len(seq_len(layout$sides), length(heights)) == side
      write(frame[side] + c(-gap, gap)[side], heights[own], rows$labels[own], c(2 - side, 0.5))
    }
    return()
  }
  widths <- layout$widths
  ends <- ifelse(layout$is_right, frame[2], frame[1]) + cumsum(widths) - sum(widths[!layout$is_right])
  start <- ends[1] - widths[1] + gap
  level <- function(npc, shift) graphics::grconvertY(graphics::grconvertY(npc, "npc", "inches") + shift, "inches")
  write(start, heights[shown], rows$labels[shown], c(0, 0.5), font = 1 + rows$bold[shown])
  write(start, level(1, gap), rows$header, c(0, 0), font = 2)
  for (k in seq_along(rows$columns)) {
    write(ends[k + 1] - gap, heights[shown], rows$columns[[k]]$text[shown], c(1, 0.5))
    write(ends[k + 1] - gap, level(1, gap), rows$columns[[k]]$header, c(1, 0), font = 2)
  }
  rule <- graphics::grconvertX(c(start, max(ends - gap, frame[2])), "inches")
  graphics::segments(rule[1], level(1, 0), rule[2], xpd = NA)
  if (!is.null(rows$note)) {
    size <- min(layout$note_size, 0.9 * graphics::par("fin")[1] / text_width(rows$note))
    write(start, level(0, 0.4 * line_height() - layout$footer), rows$note, c(0, 0), size)
  }
}
