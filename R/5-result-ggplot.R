# Draws any figure with ggplot2.

figure_ggplot <- function(figure) {
  if (utils::packageVersion("ggplot2") < "3.4.0") {
    abort("`autoplot()` needs ggplot2 3.4.0 or later. Update it, or use `plot()`.", .class = "unsupported")
  }
  panels <- figure$panels
  strips <- strip_labels(panels)
  layers <- lapply(seq_along(panels), function(k) {
    lapply(panels[[k]]$layers, ggplot_layer, series = figure$series, strip = strips[k], panel = panels[[k]])
  })
  ggplot2::ggplot() + ggplot_theme(figure) + ggplot_legend(figure) + do.call(c, layers) + ggplot_frame(figure, strips) +
    given_theme(figure$given, !is.null(panels[[1]]$rows %||% panels[[1]]$counts))
}

# aes() for the columns that the text in `...` names, and for its quoted calls.
mapping <- function(...) {
  values <- lapply(Filter(Negate(is.null), list(...)), function(x) if (is.character(x)) as.name(x) else x)
  do.call(ggplot2::aes, values, envir = topenv())
}

# The widths of lines and the sizes of points and text that look like those of base graphics.
ggplot_sizes <- c(line = 0.36, point = 2, text = 3.2)

# Whatever a layer takes from its series is mapped to that series, so that users' scales can replace it.
ggplot_layer <- function(layer, series, strip, panel) {
  style <- layer$style
  data <- cbind(layer$data, series = factor(series$label, series$label)[as.integer(layer$series)], panel = strip)
  # Each of `fixed` is an aesthetic, with the field of the style that gives it.
  draw <- function(geom, place, fixed = c(colour = "col"), ...) {
    is_mapped <- vapply(fixed, follows_series, NA, layer = layer) & (fixed == "col" | is.null(layer$key))
    mapped <- lapply(fixed[is_mapped], function(field) "series")
    do.call(geom, c(
      list(do.call(mapping, c(place, mapped), quote = TRUE), data, na.rm = TRUE, show.legend = FALSE),
      lapply(fixed[!is_mapped], function(field) style[[field]]), Filter(Negate(is.null), list(...))
    ))
  }
  width <- ggplot_sizes[["line"]] * style$lwd
  stroke <- function(geom, place, ...) draw(geom, place, c(colour = "col", linetype = "lty"), linewidth = width, ...)
  shade <- list(
    fill = quote(ggplot2::after_scale(band_fill(colour))), linetype = quote(ggplot2::after_scale(band_outline(colour)))
  )
  at <- list(x = "x", y = "y")
  ends <- c(at, xend = "xend", yend = "yend")
  corners <- list(xmin = "x", xmax = "xend", ymin = "y", ymax = "yend")
  if (layer$kind == "guide" && !is.null(panel$rows$header)) {
    data[c("xend", "y", "yend")] <- list(data$x, panel$y$edges[1], panel$y$edges[2])
    return(stroke(ggplot2::geom_segment, ends))
  }
  size <- ggplot_sizes[["text"]] * style$cex
  switch(layer$kind,
    band = draw(ggplot2::geom_ribbon, c(list(x = "x", ymin = "y", ymax = "yend", group = "piece"), shade)),
    region = draw(ggplot2::geom_polygon, c(at, shade)),
    bars = if (style$shaded) {
      draw(ggplot2::geom_rect, c(corners, shade[1]), linewidth = width, linetype = style$lty)
    } else {
      draw(ggplot2::geom_rect, corners, c(fill = "col", colour = if (is.null(style[["border"]])) "col" else "border"),
        linewidth = width, linetype = style$lty
      )
    },
    guide = if (is.null(data[["x"]])) {
      stroke(ggplot2::geom_hline, list(yintercept = "y"))
    } else {
      stroke(ggplot2::geom_vline, list(xintercept = "x"))
    },
    line = if (nrow(data) > 1) stroke(ggplot2::geom_path, c(at, group = 1)),
    intervals = stroke(ggplot2::geom_segment, ends),
    arrows = stroke(ggplot2::geom_segment, ends, arrow = ggplot2::arrow(length = ggplot2::unit(0.06, "inches"))),
    points = draw(ggplot2::geom_point,
      c(at, if (is.null(style[["bg"]])) list(fill = quote(ggplot2::after_scale(colour)))),
      c(colour = "col", if (!style$hollow) c(shape = "pch")),
      size = ggplot_sizes[["point"]] * style$cex, fill = style[["bg"]], shape = if (style$hollow) style$pch
    ),
    text = draw(ggplot2::geom_text, c(at, label = "text"), size = size, hjust = style$adj, angle = style$angle),
    boxes = ggplot_boxes(draw, c(at, label = "text"), style, size, panel)
  )
}

ggplot_boxes <- function(draw, place, style, size, panel) {
  # The width in inches at which the widest box fills its room.
  needed <- if (!is.null(style[["room"]])) {
    text_inches(style$widest + 2, size) * abs(diff(panel$x$edges)) / style[["room"]]
  }
  fill <- if (style$shaded) list(fill = quote(ggplot2::after_scale(tint(colour))))
  box <- draw(ggplot2::geom_label, c(place, fill), if (isTRUE(style[["framed"]])) c(colour = "col"),
    colour = if (!isTRUE(style[["framed"]])) "white", size = size,
    label.padding = ggplot2::unit(0.7 * (style[["pad"]] %||% 0.5), "lines")
  )
  # A label's text has the colour of its border, so it is written again in black.
  lapply(list(box, draw(ggplot2::geom_text, place, NULL, size = size)), shrinking, needed = c(needed %||% 0, 0))
}

# About how wide so many `characters` are, at a `size` in millimetres.
text_inches <- function(characters, size) characters * 0.54 * size / 25.4

# A layer whose text shrinks if it is drawn on a device that is smaller than the `needed` width and height.
shrinking <- function(layer, needed) {
  parent <- layer$geom
  layer$geom <- ggplot2::ggproto(NULL, parent, draw_layer = function(self, data, ...) {
    room <- if (grDevices::dev.cur() > 1) grDevices::dev.size() - c(0.2, 1.2) else Inf
    data$size <- data$size * max(0.3, min(1, room / pmax(needed, 1e-6)))
    ggplot2::ggproto_parent(parent, self)$draw_layer(data, ...)
  })
  layer
}
