#' @export
print.set_region <- function(x, digits = 4, ...) {
  print_region_heading(x, digits)
  extent <- tryCatch(bounds(x), semicausal_error = function(e) NULL)
  if (!is.null(extent)) {
    cat("\nIts extent:\n")
    print(extent, digits = digits)
  }
  print_concerns(x)
  invisible(x)
}

print_region_heading <- function(x, digits) {
  cat(100 * x$level, "% confidence region for a mean set of dimension ", ncol(x$directions), "\n", sep = "")
  print_fields(c(
    Method = paste0(x$method, ", ", nrow(x$directions), " directions"),
    `Critical value` = if (!is.na(x$critical)) format(x$critical, digits = digits)
  ))
}

#' @export
bounds.set_region <- function(object, ...) { # nolint: object_name_linter.
  check_dots(...)
  bounds_matrix(region_extent(object$directions, object$outer), object$labels)
}

# The range in each coordinate of the points x with p'x <= value for all the `directions` p.
region_extent <- function(directions, values) {
  dimension <- ncol(directions)
  if (dimension == 2) {
    extent <- function(box) t(apply(support_polygon(directions, values, box), 2, range))
    # A side that grows with the box that it was cut from is open.
    near <- extent(1e3)
    return(ifelse(abs(extent(2e3)) > 1.5 * abs(near) & abs(near) > 1e-6 * max(abs(near)), sign(near) * Inf, near))
  }
  axes <- t(both_ways(diag(dimension)))
  outer_ends(c(tryCatch(
    table_support(list(values = rbind(values), directions = directions), axes),
    semicausal_error = function(e) slab_support(opposite_slabs(directions, values), axes)
  )))
}

# The default directions come in opposite pairs, which make slabs.
opposite_slabs <- function(directions, values) {
  half <- seq_len(nrow(directions) %/% 2)
  normals <- directions[half, , drop = FALSE]
  parts <- qr(normals)
  paired <- isTRUE(all.equal(-normals, directions[-half, , drop = FALSE]))
  if (!paired || parts$rank < ncol(normals) || !all(is.finite(values))) {
    abort(
      "The region has no limits along the axes.",
      "Use `transform` to pick one or two coordinates, or `confint()` on a fit.",
      .class = "unsupported"
    )
  }
  center <- qr.coef(parts, (values[half] - values[-half]) / 2)
  shift <- drop(normals %*% center)
  list(
    normals = qr.Q(parts), lower = -values[-half] - shift, upper = values[half] - shift, center = center,
    to_raw = solve(qr.R(parts), tol = 0)
  )
}

#' @rdname set_region
#' @param by Whether `tidy()` gives a row for each `"coordinate"`, or for each `"direction"` with its support.
#' @param ... Not used.
#' @export
tidy.set_region <- function(x, by = c("coordinate", "direction"), ...) {
  if (!isTRUE(all.equal(list(...)[["conf.level"]] %||% x$level, x$level))) {
    abort("This region has the level {x$level}. For another, call `set_region()` again.")
  }
  labels <- x$labels %||% paste0("x", seq_len(ncol(x$directions)))
  if (check_choice(by) == "direction") {
    directions <- stats::setNames(as.data.frame(x$directions), paste0("direction.", labels))
    return(cbind(directions, estimate = x$estimate, conf.low = x$inner, conf.high = x$outer))
  }
  estimate <- x[["extent"]] %||% region_extent(x$directions, x$estimate)
  outer <- bounds(x)
  data.frame(
    term = labels, estimate = NA_real_, lower = estimate[, 1], upper = estimate[, 2], conf.low = outer[, 1],
    conf.high = outer[, 2], row.names = NULL
  )
}

#' @export
summary.set_region <- function(object, ...) {
  check_dots(...)
  table <- tidy(object)
  extent <- as.matrix(table[c("lower", "upper", "conf.low", "conf.high")])
  structure(list(region = object, bounds = `rownames<-`(extent, table$term)), class = "summary.set_region")
}

#' @export
print.summary.set_region <- function(x, digits = 4, ...) {
  print_region_heading(x$region, digits)
  cat("\nThe range of the estimated set and of the region, in each coordinate:\n")
  print(x$bounds, digits = digits)
  print_concerns(x$region)
  invisible(x)
}
