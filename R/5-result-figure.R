# A figure as plain data. Each result builds one, which plot() draws with base graphics and autoplot() with ggplot2.

# They differ in lightness, so they also work in grey and for the colour-blind.
ink <- c(dark = "#0B4F8A", light = "#F0B75B", warm = "#B86A00")

# A method takes the arguments of the result's plot(), and returns new_figure().
as_figure <- function(x, ...) UseMethod("as_figure")

plot_result <- function(x, ...) {
  draw_figure(as_figure(x, ...))
  invisible(x)
}

# `given` lists the user's graphical arguments. The figure that is returned has taken them in, so that every layer has
# its style and every axis its limits.
new_figure <- function(panels, series, given) {
  given <- check_graphical(given)
  series <- restyle_series(series, given)
  panels <- lapply(panels, function(panel) {
    panel$layers <- lapply(panel$layers, style_layer, series = series, given = given)
    frame_panel(panel, given)
  })
  list(panels = panels, series = series, keys = legend_keys(panels, series), given = given)
}

# The things that `col`, `lty`, `lwd` and `pch` tell apart, such as arms. The legend lists them if they are `listed`.
new_series <- function(label, col = NULL, lty = seq_along(label), lwd = 2, pch = 19, listed = TRUE) {
  count <- length(label)
  col <- col %||% if (count <= 2) ink[c("dark", "warm")][seq_len(count)] else grDevices::hcl.colors(count, "Dark 3")
  data.frame(label = make.unique(label), col = unname(col), lty = line_types(lty), lwd, pch, listed)
}

# The order in which layers are drawn, so that no area can hide a line.
layer_kinds <- c("band", "region", "bars", "guide", "line", "intervals", "arrows", "points", "text", "boxes")

# `layers` is a list that may hold NULL. A panel can have the labelled `rows` of labelled_rows(), and `counts` below its
# axis: a `title`, and a matrix of `text` with a named row for each arm and a column for each tick.
new_panel <- function(layers, x, y, title = NULL, rows = NULL, counts = NULL, asp = NA) {
  layers <- Filter(function(layer) NROW(layer$data) > 0, unname(layers))
  depth <- function(layer) if (isTRUE(layer$own[["behind"]])) 0 else match(layer$kind, layer_kinds)
  layers <- layers[order(vapply(layers, depth, 0))]
  list(layers = layers, x = x, y = y, title = title, rows = rows, counts = counts, asp = asp)
}

# Without `limits` the axis spans the layers. Its ticks may be fixed `at` some places, with their `text`.
new_axis <- function(label = NULL, limits = NULL, log = FALSE, at = NULL, text = NULL, shown = TRUE, padded = TRUE) {
  list(label = label, limits = limits, log = log, at = at, text = text, shown = shown, padded = padded)
}

# Rows run from the top down. With a `header` they form a table, whose `columns` each have a `header`, their `text`,
# and the `side` of the drawing on which they stand. Headings are `bold`, and a `note` stands below the table.
labelled_rows <- function(labels, header = NULL, columns = list(), bold = FALSE, note = NULL) {
  list(labels = labels, header = header, columns = columns, bold = rep_len(bold, length(labels)), note = note)
}

# Tables stand one above the other.
panel_columns <- function(panels) if (is.null(panels[[1]][["rows"]])) grDevices::n2mfrow(length(panels))[1] else 1

row_heights <- function(labels) rev(seq_along(labels))

rows_panel <- function(layers, x, rows, heights = c(1, max(1, length(rows$labels)))) {
  y <- new_axis(limits = range(heights) + c(-0.6, 0.6), shown = FALSE, padded = FALSE)
  new_panel(layers, x, y, rows = rows)
}

# The `data` have some of the columns x, y, xend and yend. A layer takes its style from the `series` with this number,
# except for what it sets itself in `...`. With a `key` it has its own entry in the legend, or none if that is "".
new_layer <- function(kind, data, series = NA, key = NULL, ...) {
  list(kind = kind, data = do.call(data.frame, lapply(data, unname)), series = series, key = key, own = list(...))
}

# A missing value breaks a line or a band.
line_layer <- function(x, y, series = 1, ...) new_layer("line", list(x = x, y = y), series, ...)

band_layer <- function(x, lower, upper, series = 1, ...) {
  known <- !is.na(lower) & !is.na(upper)
  data <- list(x = x[known], y = lower[known], yend = upper[known], piece = cumsum(!known)[known])
  new_layer("band", data, series, ...)
}

# A shaded polygon.
region_layer <- function(corners, series = 1, ...) {
  new_layer("region", list(x = corners[, 1], y = corners[, 2]), series, ...)
}

# Points may be `hollow`, or lie `behind` all else if they stand for an area.
point_layer <- function(x, y, series = 1, ...) {
  known <- !is.na(x + y)
  new_layer("points", list(x = x[known], y = y[known]), series, ...)
}

# In a panel of rows, an interval that leaves the frame ends in an arrowhead.
interval_layer <- function(x, y, xend = x, yend = y, series = 1, ...) {
  new_layer("intervals", stats::na.omit(data.frame(x, y, xend, yend, row.names = NULL)), series, ...)
}

# Bars are solid, or `shaded` like a band. They may have a `border` of another colour.
bar_layer <- function(x, xend, y, yend, series = 1, ...) {
  new_layer("bars", list(x = x, xend = xend, y = y, yend = yend), series, ...)
}

# Lines across the frame, at the values of either `x` or `y`.
guide_layer <- function(x = NULL, y = NULL, lty = 3, ...) {
  new_layer("guide", Filter(length, list(x = x, y = y)), lty = lty, ...)
}

# Text may have an `angle`, and `adj` as in text(). In `"boxes"` it is centred, with a `pad` around it, and may be
# `framed`. It then shrinks until the `widest` number of characters fits its `room` along x.
text_layer <- function(x, y, text, kind = "text", ...) {
  if (length(text) > 0) new_layer(kind, list(x = x, y = y, text = text), ...)
}

# A `path` has the columns x, estimate, lower and upper. A point without neighbours is drawn with its interval.
curve_layers <- function(path, key, series = 1) {
  known <- !is.na(path[, 2])
  lone <- path[known & !c(FALSE, utils::head(known, -1)) & !c(known[-1], FALSE), , drop = FALSE]
  c(
    list(band_layer(path[, 1], path[, 3], path[, 4], series, key), line_layer(path[, 1], path[, 2], series)),
    estimate_layers(lone, series)
  )
}

# Separate estimates with upright intervals, from the same columns.
estimate_layers <- function(points, series = 1, key = NULL) {
  list(
    interval_layer(points[, 1], points[, 3], yend = points[, 4], series = series, key = key, lty = 1, weight = 0.6),
    point_layer(points[, 1], points[, 2], series, key)
  )
}

# A curve for each series, with simultaneous bands at this `level`.
arm_curve_layers <- function(paths, level) {
  do.call(c, Map(curve_layers, paths, level_label(level, "simultaneous band"), seq_along(paths)))
}

# The corners of a path that stays level between its points.
stepped_path <- function(path) {
  twice <- rep(seq_len(nrow(path)), each = 2)
  cbind(path[twice[-1], 1], path[twice[-length(twice)], -1, drop = FALSE])
}

level_label <- function(level, what) paste0(100 * level, "% ", what)
