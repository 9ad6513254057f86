# The contour plot of hidden_confounding().

#' @export
as_figure.hidden_confounding <- function(x, type = c("estimate", "interval"), ...) { # nolint: object_name_linter.
  type <- check_choice(type)
  given <- check_graphical(list(...))
  marks <- x$bounds[!is.na(x$bounds$change), ]
  reach <- function(shares) 100 * c(0, min(0.98, max(0.02, 2.2 * x$robustness[["estimate"]], 1.3 * shares)))
  limits <- list(x = given[["xlim"]] %||% reach(marks$treatment), y = given[["ylim"]] %||% reach(marks$outcome))
  ends <- vapply(limits, max, 0)
  grid <- lapply(pmin(pmax((1 + axis_padding) * ends, 1e-6), 99), function(end) end * seq(0, 1, length.out = 121)^2)
  values <- outer(grid$x, grid$y, function(treatment, outcome) {
    bound_end(x, outcome / 100, treatment / 100, null_side(x), (type == "interval") * bound_critical(x))
  })
  contours <- function(levels) {
    if (diff(range(values)) > 0) grDevices::contourLines(grid$x, grid$y, values, levels = levels)
  }
  others <- contours(setdiff(pretty(values, 8), x$null))
  null <- contours(x$null)
  joined <- function(paths, side) unlist(lapply(paths, function(path) c(path[[side]], NA)))
  bound <- paste(if (null_side(x) < 0) "Lower" else "Upper", if (type == "estimate") "bound" else "confidence limit")
  key <- if (length(null) > 0) "Other values" else bound
  shares <- 100 * rbind(x$robustness[[type]], cbind(marks$treatment, marks$outcome))
  layers <- c(
    list(
      line_layer(joined(others, "x"), joined(others, "y"), NA, key, col = "grey55"),
      line_layer(joined(null, "x"), joined(null, "y")), point_layer(shares[1, 1], shares[1, 2], key = "", size = 1.2),
      point_layer(shares[-1, 1], shares[-1, 2], 2, size = 1.2), contour_labels(c(others, null), ends)
    ),
    point_labels(shares, c("Robustness value", sub("^As strong as ", "", marks$term)), ends)
  )
  panel <- new_panel(
    layers, new_axis("Share of the treatment explained (%)", limits$x),
    new_axis("Share of the outcome explained (%)", limits$y)
  )
  series <- new_series(c(paste(bound, "is", x$null), "Observed covariate"), lwd = 3, pch = c(19, 17))
  new_figure(list(panel), series[seq_len(1 + (nrow(marks) > 0)), ], given)
}

# Each contour is labelled where it crosses a steep ray from the origin, away from the points near the diagonal.
contour_labels <- function(paths, ends) {
  places <- vapply(paths, function(path) {
    x <- path$x / ends[1]
    y <- path$y / ends[2]
    best <- which.min(abs(pmin(0.35 + 1.2 * x, 0.95) - y) + (pmax(x, y) > 0.98))
    c(x[best], y[best], path$level)
  }, numeric(3))
  places <- places[, pmax(places[1, ], places[2, ]) <= 0.98, drop = FALSE]
  labels <- tick_text(zapsmall(places[3, ]))
  text_layer(places[1, ] * ends[1], places[2, ] * ends[2], labels, "boxes", size = 0.9, pad = 0.2)
}

# Labels beside the `points`. One that would run into a lower one moves up, and a thin line leads to it.
point_labels <- function(points, labels, ends) {
  x <- points[, 1] / ends[1]
  y <- points[, 2] / ends[2]
  widths <- 0.016 * nchar(labels)
  side <- ifelse(x + widths > 1, -1, 1)
  # A label starts beyond the points that it would cover.
  from <- side * vapply(seq_along(x), FUN.VALUE = 0, function(k) {
    ahead <- sort(side[k] * x[abs(y - y[k]) < 0.1 & side[k] * (x - x[k]) >= 0])
    ahead[which(diff(c(ahead, Inf)) > widths[k] + 0.05)[1]]
  })
  from <- from + side * ifelse(duplicated(from) | duplicated(from, fromLast = TRUE), 0.05, 0.025)
  left <- pmin(from, from + side * widths)
  sorted <- order(y)
  for (k in seq_along(sorted)[-1]) {
    own <- sorted[k]
    lower <- sorted[seq_len(k - 1)]
    near <- lower[left[lower] < left[own] + widths[own] & left[own] < left[lower] + widths[lower]]
    y[own] <- max(y[own], y[near] + 0.08)
  }
  moved <- y > points[, 2] / ends[2] + 0.02 | abs(from - x) > 0.03
  c(
    list(interval_layer(points[moved, 1], points[moved, 2], from[moved] * ends[1], y[moved] * ends[2], NA, lwd = 0.5)),
    lapply(split(seq_along(side), side), function(own) {
      text_layer(from[own] * ends[1], y[own] * ends[2], labels[own], adj = (1 - side[own[1]]) / 2, col = "black")
    })
  )
}
