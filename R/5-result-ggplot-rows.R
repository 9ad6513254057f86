# Labelled rows, the columns of a forest plot and the numbers at risk, in ggplot2.

# Each function here gives the `panel` with the axes that it needs, and further `parts` of the plot. `strip` is the
# panel's level in the factor of facets.
ggplot_rows <- function(panel, given, strip) {
  labels <- panel$rows$labels
  panel$y[c("at", "text", "ticked")] <- list(row_heights(labels), fit_labels(labels, 50), wants_ticks(given, "y"))
  size <- min(9, max(3, 230 / length(labels))) * text_scale(given) * (given[["cex.axis"]] %||% 1)
  list(panel = panel, parts = list(ggplot2::theme(
    axis.text.y = ggplot2::element_text(size = size), panel.grid.major.y = ggplot2::element_line(colour = "grey92")
  )))
}

# The columns stand inside the panel, whose axes are extended for them. So they survive a change of theme.
ggplot_table <- function(panel, given, strip) {
  rows <- panel$rows
  count <- length(rows$labels)
  size <- ggplot_sizes[["text"]] * text_scale(given) * (given[["cex.axis"]] %||% 1)
  labels <- fit_row_labels(rows, length(rows$columns) > 1, if (count <= 8) widest_label else 45, 1 + (count <= 8))
  columns <- c(list(list(header = rows$header, text = labels, side = "left")), rows$columns)
  width_of <- function(text) text_inches(max(0, nchar(unlist(strsplit(text, "\n")), "width")) + 2.5, size)
  widths <- vapply(columns, function(column) max(width_of(column$text[!rows$bold]), 1.1 * width_of(column$header)), 0)
  is_right <- vapply(columns, `[[`, "", "side") == "right"
  widths[1] <- widths[1] + max(0, 1.1 * width_of(labels[rows$bold]) - sum(widths[!is_right]))
  # The drawing takes what the text leaves of a page's width.
  drawing <- max(6.3 - sum(widths), sum(widths) * (1 / table_share - 1))
  ends <- (cumsum(widths) - sum(widths[!is_right])) / drawing + is_right
  start <- ends[1] - widths[1] / drawing
  place <- function(shares) along_axis(panel$x$edges, shares, panel$x$log)
  heights <- row_heights(labels)
  shown <- is_within(heights, panel$y$limits)
  top <- panel$y$edges[2]
  header <- max(1, diff(panel$y$edges) * min(0.2 * nlevels(strip), max(0.1, 2.6 / sum(shown))))
  cells <- do.call(rbind, lapply(seq_along(columns), function(k) {
    data.frame(
      x = place(if (k == 1) start + 0.01 else ends[k] - text_inches(0.7, size) / drawing),
      y = c(top + 0.12 * header, heights[shown]), panel = strip,
      text = c(columns[[k]]$header, columns[[k]]$text[shown]), hjust = as.double(k > 1),
      vjust = c(0, rep(0.5, sum(shown))), face = ifelse(c(TRUE, k == 1 & rows$bold[shown]), "bold", "plain")
    )
  }))
  text <- ggplot2::geom_text(
    mapping(x = "x", y = "y", label = "text", hjust = "hjust", vjust = "vjust", fontface = "face"), cells,
    size = size, lineheight = 0.95, family = given[["family"]] %||% ""
  )
  outer <- place(c(start, max(ends, 1) + 0.02))
  rules <- data.frame(
    x = c(outer[1], panel$x$edges[1]), xend = c(outer[2], panel$x$edges[2]), y = panel$y$edges[2:1], panel = strip
  )
  centred <- ggplot2::element_text(hjust = (0.5 - start) / (max(ends, 1) - start))
  for (most in 5:2) {
    ticks <- axis_ticks(panel$x, count = most)
    if (text_inches(sum(nchar(ticks$text) + 2), size) <= drawing) break
  }
  panel$x[c("at", "text")] <- ticks
  panel$x$edges <- outer
  panel$y$edges[2] <- top + header
  list(panel = panel, parts = list(
    shrinking(text, c(sum(widths) + drawing, (count + 6 * nlevels(strip) - 3) * 1.1 * size / 25.4)),
    ggplot2::geom_segment(mapping(x = "x", xend = "xend", y = "y", yend = "y"), rules, linewidth = c(0.3, 0.7)),
    ggplot2::theme(
      axis.line.x = ggplot2::element_blank(), axis.title.x = centred, strip.text = centred,
      aspect.ratio = if (count <= 4 && nlevels(strip) == 1) (count + 1.2) * 0.075
    )
  ))
}

# The counts stand in rows of their own, between the curves and the axis.
ggplot_counts <- function(panel, given, strip) {
  text <- panel$counts$text
  y <- panel$y
  heights <- along_axis(y$edges, -0.075 * (0:nrow(text) + 0.8), y$log)
  ticks <- if (y$ticked) axis_ticks(y)
  panel$y[c("at", "text", "ticked")] <- list(
    c(ticks$at, heights), c(ticks$text, panel$counts$title, rownames(text)), TRUE
  )
  panel$y$edges[1] <- along_axis(y$edges, -0.075 * (nrow(text) + 1.5), y$log)
  # The first count needs room on both sides of its tick.
  panel$x$edges[1] <- along_axis(panel$x$edges, -0.011 * max(0, nchar(text) - 2), panel$x$log)
  cells <- data.frame(x = panel$x$at[col(text)], y = heights[1 + row(text)], text = c(text))
  list(panel = panel, parts = list(
    ggplot2::annotate("rect",
      xmin = panel$x$edges[1], xmax = panel$x$edges[2], ymin = panel$y$edges[1], ymax = y$edges[1], fill = "white"
    ),
    ggplot2::geom_hline(yintercept = y$edges[1], linewidth = 0.3),
    ggplot2::geom_text(mapping(x = "x", y = "y", label = "text"), cells[is_within(cells$x, panel$x$edges), ],
      size = ggplot_sizes[["text"]] * text_scale(given)
    )
  ))
}
