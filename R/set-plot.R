# The polygon in which all the half-planes p'x <= value meet, cut from a far larger box.
support_polygon <- function(directions, values, box = 1e3) {
  sizes <- apply(abs(directions), 2, max)
  reach <- box * max(abs(values[is.finite(values)]), 1e-100) / ifelse(sizes > 1e-14 * max(sizes), sizes, max(sizes))
  corners <- cbind(c(-1, 1, 1, -1) * reach[1], c(-1, -1, 1, 1) * reach[2])
  for (k in which(is.finite(values))) {
    excess <- drop(corners %*% directions[k, ]) - values[k] - 1e-9 * abs(values[k])
    following <- c(seq_along(excess)[-1], 1)
    crossing <- corners + (corners[following, , drop = FALSE] - corners) * excess / (excess - excess[following])
    kept <- c(rbind(excess <= 0, excess * excess[following] < 0))
    corners <- matrix(t(cbind(corners, crossing)), ncol = 2, byrow = TRUE)[kept, , drop = FALSE]
    if (nrow(corners) == 0) break
  }
  corners
}

# Unless it is known whether the coordinates have the `same_unit`, similar ranges suggest it.
plane_panel <- function(layers, labels, same_unit) {
  span <- function(side) diff(range(unlist(lapply(layers, function(layer) layer$data[[side]])), na.rm = TRUE))
  spans <- c(span("x"), span("y"))
  same_unit <- same_unit %||% (max(spans) <= 10 * min(spans))
  new_panel(layers, new_axis(labels[1]), new_axis(labels[2]), asp = if (same_unit) 1 else NA)
}

# The closed outlines of `polygons`.
outline_layer <- function(polygons, series) {
  path <- do.call(rbind, lapply(polygons, function(corners) rbind(corners, utils::head(corners, 1), NA)))
  line_layer(path[, 1], path[, 2], series)
}

check_plane <- function(dimension) {
  if (dimension != 2) {
    abort("Only sets of dimension 2 can be plotted, but these have the dimension {dimension}.", .class = "unsupported")
  }
}

#' @export
plot.semicausal_sets <- function(x, ...) plot_result(x, ...)

#' @export
as_figure.semicausal_sets <- function(x, ...) { # nolint: object_name_linter.
  check_plane(x$dimension)
  directions <- known_directions(x) %||% scaled_directions(x, 120)
  values <- support(x, directions)
  shown <- lapply(seq_len(min(length(x), 30)), function(i) support_polygon(directions, values[i, ]))
  layers <- list(outline_layer(shown, 2), outline_layer(list(support_polygon(directions, colMeans(values))), 1))
  series <- new_series(c("Mean set", if (length(x) > 30) "First 30 sets" else "Sets"), ink[c("dark", "light")],
    lty = 1, lwd = c(3, 1), listed = length(x) > 1
  )
  new_figure(list(plane_panel(layers, c("First coordinate", "Second coordinate"), NULL)), series, list(...))
}

#' @export
plot.set_region <- function(x, ...) plot_result(x, ...)

#' @export
as_figure.set_region <- function(x, ...) { # nolint: object_name_linter.
  check_plane(ncol(x$directions))
  if (!all(is.finite(bounds(x)))) abort("The region is unbounded, so it cannot be drawn.", .class = "unsupported")
  layers <- list(
    region_layer(support_polygon(x$directions, x$outer), key = level_label(x$level, "confidence region")),
    outline_layer(list(support_polygon(x$directions, x$estimate)), 1)
  )
  panel <- plane_panel(layers, x$labels %||% c("First coordinate", "Second coordinate"), x[["same_unit"]])
  new_figure(list(panel), new_series("Estimated set"), list(...))
}

#' @export
as_figure.semicausal_bounds <- function(x, ...) { # nolint: object_name_linter.
  ends <- cbind(x$bounds, x$intervals)[1, ]
  is_effect <- inherits(x, "effect_bounds")
  layers <- list(
    if (length(ends) == 4) {
      bar_layer(ends[3], ends[4], -0.3, 0.3, key = level_label(x$level, "interval"), shaded = TRUE, weight = 0.5)
    },
    bar_layer(ends[1], ends[2], -0.15, 0.15), guide_layer(0)
  )
  label <- if (is_effect) paste("Average effect on", x$heading[["Outcome"]]) else "Mean outcome"
  axis <- new_axis(label, range(pretty(c(ends[is.finite(ends)], if (is_effect) 0))))
  panel <- new_panel(layers, axis, new_axis(limits = c(-1, 1), shown = FALSE))
  new_figure(list(panel), new_series("Bounds", lwd = 1), list(...))
}
