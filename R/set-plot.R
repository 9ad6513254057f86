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
open_plane <- function(polygons, labels, same_unit, ...) {
  ranges <- apply(do.call(rbind, polygons), 2, range)
  same_unit <- same_unit %||% (max(diff(ranges)) <= 10 * min(diff(ranges)))
  open_plot(
    list(xlim = ranges[, 1], ylim = ranges[, 2], xlab = labels[1], ylab = labels[2], asp = if (same_unit) 1 else NA),
    ...
  )
}

check_plane <- function(dimension) {
  if (dimension != 2) {
    abort("Only sets of dimension 2 can be plotted, but these have the dimension {dimension}.", .class = "unsupported")
  }
}

#' @export
plot.semicausal_sets <- function(x, ...) {
  check_plane(x$dimension)
  directions <- known_directions(x) %||% scaled_directions(x, 120)
  values <- support(x, directions)
  shown <- lapply(seq_len(min(length(x), 30)), function(i) support_polygon(directions, values[i, ]))
  mean <- support_polygon(directions, colMeans(values))
  open_plane(c(shown, list(mean)), c("First coordinate", "Second coordinate"), NULL, ...)
  for (corners in shown) graphics::polygon(corners, border = ink[["light"]])
  graphics::polygon(mean, border = ink[["dark"]], lwd = 3)
  if (length(x) > 1) {
    top_legend(c(if (length(x) > 30) "First 30 sets  " else "Sets  ", "Mean set"), col = rev(ink), lwd = c(1, 3))
  }
  invisible(x)
}

#' @export
plot.set_region <- function(x, ...) {
  check_plane(ncol(x$directions))
  if (!all(is.finite(bounds(x)))) abort("The region is unbounded, so it cannot be drawn.", .class = "unsupported")
  outer <- support_polygon(x$directions, x$outer)
  open_plane(list(outer), x$labels %||% c("First coordinate", "Second coordinate"), x[["same_unit"]], ...)
  graphics::polygon(outer, col = ink[["light"]], border = NA)
  graphics::polygon(support_polygon(x$directions, x$estimate), border = ink[["dark"]], lwd = 2)
  top_legend(c("Estimated set  ", paste0(100 * x$level, "% confidence region")), col = ink, lwd = c(2, 8))
  invisible(x)
}
