# Draws any figure with base graphics.

draw_figure <- function(figure) {
  given <- figure$given
  grDevices::dev.hold()
  on.exit(grDevices::dev.flush())
  several <- length(figure$panels) > 1
  settings <- utils::modifyList(list(bty = "l"), given[names(given) %in% par_arguments])
  # Setting `mfrow` resets `cex` and `mex`, and setting `fg` resets `col`, so the order matters.
  changed <- c(if (several) c("mfrow", "cex", "mex", "oma"), setdiff(names(settings), "mai"), "col", "mgp", "mar")
  old <- graphics::par(unique(changed))
  on.exit(graphics::par(old), add = TRUE)
  titles <- if (!isFALSE(given[["ann"]])) Filter(function(text) !identical(text, ""), given[c("main", "sub")])
  keys <- figure$keys[figure$keys$listed, ]
  if (several) {
    columns <- panel_columns(figure$panels)
    graphics::par(mfrow = c(ceiling(length(figure$panels) / columns), columns))
    if (columns == 1) graphics::par(cex = 0.9 * old$cex)
    graphics::par(mar = c(3.6, 4, if (is.null(figure$panels[[1]]$title)) 0.8 else 1.8, 1), mgp = c(2.4, 0.7, 0))
  }
  graphics::par(settings)
  if (several) {
    return(draw_grid(figure$panels, keys, titles, given))
  }
  draw_panel(figure$panels[[1]], keys, titles, given)
}

line_height <- function() graphics::par("cin")[2] * graphics::par("cex") * graphics::par("mex")

text_width <- function(text, ...) max(0, graphics::strwidth(text, "inches", ...))

# The height in inches that the title or subtitle with this `name` takes.
title_height <- function(titles, name) {
  text <- titles[[name]]
  if (is.null(text)) {
    return(0)
  }
  lines <- if (is.character(text)) length(unlist(strsplit(text, "\n"))) else 1
  (lines * graphics::par(paste0("cex.", name)) + 0.3) * line_height()
}

# Several panels share one legend and one title.
draw_grid <- function(panels, keys, titles, given) {
  line <- line_height()
  legend <- arrange_legend(keys, graphics::par("din")[1], given)
  graphics::par(omi = c(title_height(titles, "sub"), 0, legend$height + title_height(titles, "main") + 0.3 * line, 0))
  for (panel in panels) draw_panel(panel, keys[0, ], NULL, given)
  ends <- graphics::grconvertX(0:1, "ndc", "inches")
  draw_legend(legend, mean(ends), graphics::grconvertY(1, "nic", "inches"), ends)
  graphics::title(main = titles[["main"]], line = legend$height / line + 0.3, outer = TRUE)
  graphics::title(sub = titles[["sub"]], line = 0, outer = TRUE)
}

draw_panel <- function(panel, keys, titles, given) {
  margins <- graphics::par("mar")
  on.exit(graphics::par(mar = margins))
  # The size of this panel is known only once it is started.
  graphics::par(mar = numeric(4))
  graphics::plot.new()
  line <- line_height()
  # The legend keeps clear of a long label of the vertical axis.
  indent <- 1.2 * line * !is.null(panel$y$label)
  legend <- arrange_legend(keys, graphics::par("fin")[1] - indent, given)
  above <- legend$height + title_height(titles, "main") + 0.5 * line
  layout <- if (is.null(panel$rows)) plain_layout else rows_layout
  layout <- layout(panel, margins * line, above, title_height(titles, "sub"), given)
  open_frame(panel, layout$margins)
  if (!is.null(panel$rows)) draw_rows(panel, layout)
  for (layer in panel$layers) draw_layer(layer)
  draw_axes(panel, layout, given)
  if (!is.null(panel$counts)) draw_counts(panel, layout)
  graphics::mtext(panel$title %||% "", 3, 0.4, font = 2, cex = graphics::par("cex"))
  middle <- graphics::grconvertX(0.5, if (is.null(panel$rows$header)) "npc" else "nfc", "inches")
  ends <- graphics::grconvertX(0:1, "nfc", "inches") + c(indent, 0)
  draw_legend(legend, middle, graphics::grconvertY(1, "npc", "inches") + layout$header, ends)
  draw_title(titles[["main"]], "main", 3, (layout$header + legend$height) / line + 0.6, middle)
  draw_title(titles[["sub"]], "sub", 1, (layout$footer + title_height(titles, "sub")) / line - 1.2, middle)
  clip_to_frame()
}

# The `margins` in inches, with the heights of the `header` and `footer` that they hold inside any titles and legend.
plain_layout <- function(panel, margins, above, below, given) {
  line <- line_height()
  size <- 0.85 * text_scale(given)
  footer <- (graphics::par("mgp")[1] + 1.1) * line
  if (!panel$x$shown && !panel$y$shown) {
    footer <- 1.2 * line * !is.null(panel$x$label)
    margins <- c(0.5, 0.5 + 1.2 * !is.null(panel$y$label), 0.5, 0.5) * line
  }
  side_line <- side_room <- NULL
  if (panel$y$ticked && (given[["las"]] %||% 1) %in% 1:2) {
    # The label makes way for long numbers.
    ticks <- axis_ticks(panel$y, linear = grDevices::axisTicks(panel$y$edges, FALSE))
    numbers <- text_width(ticks$text, cex = graphics::par("cex.axis")) / line
    side_line <- max(graphics::par("mgp")[1], graphics::par("mgp")[2] + numbers + 0.4)
    if (side_line > graphics::par("mgp")[1]) margins[2] <- max(margins[2], (side_line + 1.1) * line)
  }
  if (!is.null(panel$counts)) {
    # The label of the vertical axis stays between the counts and the legend.
    side_room <- c(-footer, 0.3 * line)
    footer <- footer + (nrow(panel$counts$text) + 1) * size * line + 0.4 * line
    names <- text_width(c(rownames(panel$counts$text), panel$counts$title), cex = size, font = 2)
    margins[2] <- max(margins[2], names + text_width(panel$counts$text[, 1], cex = size) / 2 + 0.8 * line)
  }
  list(
    margins = pmax(margins, c(footer + below, 0, above, 0)), header = 0, footer = footer, size = size,
    side_line = side_line, side_room = side_room, label_line = if (!panel$x$shown && !panel$y$shown) 0.3 else NA
  )
}

# Margins give way on a device that is too small for them.
open_frame <- function(panel, margins) {
  room <- 0.88 * rev(graphics::par("fin")) / (margins[1:2] + margins[3:4])
  graphics::par(mai = margins * pmin(1, room))
  style <- function(axis) if (axis$padded) "r" else "i"
  graphics::plot.window(panel$x$limits, panel$y$limits,
    log = paste(c("x", "y")[c(panel$x$log, panel$y$log)], collapse = ""), asp = panel$asp,
    xaxs = style(panel$x), yaxs = style(panel$y)
  )
  clip_to_frame()
}

frame_edges <- function(side) (if (side == "x") graphics::grconvertX else graphics::grconvertY)(0:1, "npc")

clip_to_frame <- function() do.call(graphics::clip, as.list(c(frame_edges("x"), frame_edges("y"))))
