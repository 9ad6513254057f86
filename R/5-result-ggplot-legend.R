# The scales and legends of a figure, in ggplot2.

# The scales of the series, and the legends. Layers without data carry these, as one symbol can combine several layers.
ggplot_legend <- function(figure) {
  keys <- split(figure$keys, factor(is.na(figure$keys$series), c(FALSE, TRUE), c("series", "further")))
  carrier <- function(keys, aesthetics, ...) {
    data <- data.frame(x = NA_real_, key = factor(keys$label, keys$label))
    mapped <- stats::setNames(as.list(rep("key", length(aesthetics))), aesthetics)
    shown <- stats::setNames(c(is.na(keys$series[1]), rep(!is.na(keys$series[1]), 4)), legend_aesthetics)
    ggplot2::geom_pointrange(do.call(mapping, c(list(x = "x", y = "x", ymin = "x", ymax = "x"), mapped)), data,
      na.rm = TRUE, show.legend = shown, key_glyph = draw_key_symbol, ...
    )
  }
  own <- keys$series
  series <- figure$series
  is_solid <- function(layer) layer$kind == "bars" && !layer$style$shaded
  aesthetics <- c("colour", "linetype", "shape", if (any(vapply(all_layers(figure$panels), is_solid, NA))) "fill")
  named <- function(values) stats::setNames(values, series$label)
  lines <- ceiling(sum(nchar(own$label) + 8) / 85)
  guide <- function(...) if (any(own$listed)) ggplot2::guide_legend(order = 1, nrow = lines, ...) else "none"
  # The guides merge into one, and only one of them may override.
  guides <- stats::setNames(rep(list(guide()), length(aesthetics)), aesthetics)
  guides$colour <- guide(override.aes = c(
    list(linewidth = own$lwd * ggplot_sizes[["line"]], size = own$cex * ggplot_sizes[["point"]]),
    if (!is.null(series[["bg"]]) && !"fill" %in% aesthetics) list(fill = ifelse(is.na(own$pch), NA, own$bg))
  ))
  c(
    list(
      carrier(own, aesthetics), ggplot2::scale_colour_manual(values = named(series$col)),
      ggplot2::scale_linetype_manual(values = named(own$lty)), ggplot2::scale_shape_manual(values = named(own$pch)),
      if ("fill" %in% aesthetics) ggplot2::scale_fill_manual(values = named(series$col)),
      do.call(ggplot2::guides, guides), do.call(ggplot2::labs, lapply(guides, function(guide) NULL))
    ),
    if (nrow(keys$further) > 0) list(carrier(keys$further, "alpha"), further_scale(keys$further))
  )
}

legend_aesthetics <- c("alpha", "colour", "linetype", "shape", "fill")

# Keys that take a series' colour are grey, and so stay true under any scale of colours.
further_scale <- function(keys) {
  col <- ifelse(keys$follows, "grey30", keys$col)
  fill <- ifelse(is.na(keys$pch), ifelse(is.na(keys$fill), NA, tint(col)), ifelse(keys$bg == keys$col, col, keys$bg))
  ggplot2::scale_alpha_manual(NULL, values = rep(1, nrow(keys)), guide = ggplot2::guide_legend(
    order = 2, nrow = 1, override.aes = list(
      colour = col, fill = fill, linetype = keys$lty, shape = keys$pch, linewidth = keys$lwd * ggplot_sizes[["line"]],
      size = keys$cex * ggplot_sizes[["point"]]
    )
  ))
}

draw_key_symbol <- function(data, params, size) {
  has_point <- !is.na(data$shape)
  is_filled <- !is.na(data$fill)
  if (!is_filled) data$fill <- data$colour
  data$stroke <- 0.5
  grid::grobTree(
    if (is_filled && !has_point) grid::rectGrob(height = 0.6, gp = grid::gpar(fill = data$fill, col = NA)),
    ggplot2::draw_key_path(data, list(), size), if (has_point) ggplot2::draw_key_point(data, list(), size)
  )
}
