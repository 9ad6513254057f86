#' Convex sets, and samples of them
#'
#' These functions make one set or a sample of sets, in any dimension. A set is
#' known by its support function, the largest value of p'x over its points x in
#' each direction p, so a set that is not convex stands for its convex hull.
#' Samples can be subset with `[`, joined with `c()` and plotted in two
#' dimensions.
#'
#' `set_mean()` is the mean set (the Aumann or Minkowski mean), whose support
#' function is the mean of theirs. For an [interval_lm()] or [effect_bounds()]
#' fit it is the estimate of the identified set.
#'
#' @param lower,upper The ends of intervals. Matrices give boxes, one in each row.
#' @param points A matrix with a point in each row, or a list of such matrices.
#' @param center One centre, or a matrix with a centre in each row. For
#'   `set_ball()`, a list of matrices gives a union of balls for each.
#' @param radius The radii, recycled over the balls; for unions, also a list.
#' @param axes The half-axes: one vector, or a matrix with a row for each set.
#' @param angle In two dimensions, the angle of the first axis, in radians.
#' @param shape In place of `axes`, the matrix A of the ellipsoid whose support
#'   function is the root of p'Ap, or a list of them.
#' @param values Support values, with a row for each set and a column for each
#'   direction. Such sets are known in these directions only.
#' @param directions A matrix with a direction in each row; their lengths scale
#'   the support. A vector is one direction for `support()`, and angles in the
#'   plane for `set_support()`.
#' @param x Sets.
#' @return An object of class `semicausal_sets`. `support()` gives a matrix with a
#'   row for each set and a column for each direction.
#' @seealso [set_test()], [set_region()]
#' @examples
#' support(set_interval(c(1, 2), c(3, 5)), cbind(c(-1, 1)))
#'
#' shapes <- c(
#'   set_ball(c(0, 0), 1),
#'   set_ellipse(c(1, 1), axes = c(2, 0.5), angle = pi / 6),
#'   set_polytope(rbind(c(0, 0), c(2, 0), c(1, 3)))
#' )
#' support(set_mean(shapes), diag(2))
#' plot(shapes)
#' @name sets
NULL

#' @rdname sets
#' @export
set_interval <- function(lower, upper) {
  lower <- as.matrix(finite_numbers(lower, "lower"))
  upper <- as.matrix(finite_numbers(upper, "upper"))
  if (!identical(dim(lower), dim(upper))) {
    abort(
      "`lower` and `upper` must have the same shape,",
      "but are {paste(dim(lower), collapse = ' x ')} and {paste(dim(upper), collapse = ' x ')}."
    )
  }
  check_ordered_ends(lower, upper, "`lower`", "`upper`")
  warn_missing_code(c(lower), "lower")
  new_sets(list(kind = "box", lower = lower, upper = upper), nrow(lower), ncol(lower))
}

check_ordered_ends <- function(lower, upper, lower_name, upper_name, rows = seq_len(NROW(lower))) {
  reversed <- rowSums(as.matrix(lower > upper)) > 0
  if (any(reversed)) {
    abort(
      "The bounds are reversed: {lower_name} is above {upper_name}",
      "in {sum(reversed)} row{?s} ({listing(rows[reversed])}).",
      .class = "column"
    )
  }
}

#' @rdname sets
#' @export
set_polytope <- function(points) {
  if (!is_plain_list(points)) points <- list(points)
  hull_sets(points, 0, "points")
}

#' @rdname sets
#' @export
set_ball <- function(center, radius) {
  if (is_plain_list(center)) {
    return(hull_sets(center, radius, "center"))
  }
  center <- as_rows(center, "center")
  n <- max(nrow(center), length(radius))
  part <- list(
    kind = "hull", centers = recycle_rows(center, n, "center"), radii = check_radii(radius, n), owner = seq_len(n)
  )
  new_sets(part, n, ncol(center))
}

hull_sets <- function(clouds, radius, name) {
  if (length(clouds) == 0) abort("`{name}` is an empty list.")
  clouds <- lapply(clouds, function(cloud) if (is.matrix(cloud)) cloud else as_rows(cloud, name))
  dimension <- same_dimension(vapply(clouds, ncol, 0L))
  sizes <- vapply(clouds, nrow, 0L)
  if (any(sizes == 0)) abort("Set {listing(which(sizes == 0))} of `{name}` has no points, but sets must not be empty.")
  if (is.list(radius)) {
    if (length(radius) != length(clouds)) abort("A list for `radius` needs an element for each set.")
    radius <- unlist(Map(check_radii, radius, sizes))
  } else {
    radius <- rep(check_radii(radius, length(clouds)), sizes)
  }
  centers <- finite_numbers(do.call(rbind, clouds), name)
  new_sets(
    list(kind = "hull", centers = centers, radii = radius, owner = rep(seq_along(sizes), sizes)),
    length(sizes), dimension
  )
}

check_radii <- function(radius, n) {
  radius <- finite_numbers(radius, "radius")
  if (any(radius < 0)) abort("`radius` must not be negative, unlike {listing(radius[radius < 0])}.")
  c(recycle_rows(cbind(c(radius)), n, "radius"))
}

#' @rdname sets
#' @export
set_ellipse <- function(center, axes = NULL, angle = 0, shape = NULL) {
  center <- as_rows(center, "center")
  d <- ncol(center)
  if (is.null(axes) == is.null(shape)) abort("Give either `axes` or `shape`.")
  if (is.null(axes) || d != 2) refuse_arguments(match.call(), "angle", "without `axes` in two dimensions")
  shapes <- if (is.null(axes)) {
    shape_rows(shape, d)
  } else {
    axes_rows(as_rows(axes, "axes"), finite_numbers(angle, "angle"), d)
  }
  n <- max(nrow(center), nrow(shapes))
  new_sets(
    list(kind = "ellipse", centers = recycle_rows(center, n, "center"), shapes = recycle_rows(shapes, n, "axes")), n, d
  )
}

# Both give each ellipsoid's matrix as one row.
shape_rows <- function(shape, d) {
  do.call(rbind, lapply(if (is_plain_list(shape)) shape else list(shape), function(a) {
    a <- unname(as.matrix(finite_numbers(a, "shape")))
    same_dimension(c(d, dim(a)))
    if (!isSymmetric(a) || min(eigen(a, TRUE, TRUE)$values) < -1e-12 * max(abs(a))) {
      abort("`shape` must be symmetric and positive semidefinite.")
    }
    c(a)
  }))
}

axes_rows <- function(axes, angle, d) {
  same_dimension(c(d, ncol(axes)))
  if (any(axes < 0)) abort("`axes` must not be negative, unlike {listing(axes[axes < 0])}.")
  n <- max(nrow(axes), length(angle))
  squares <- recycle_rows(axes, n, "axes")^2
  if (d != 2) {
    return(squares %*% diag(d^2)[seq(1, d^2, by = d + 1), , drop = FALSE])
  }
  angle <- c(recycle_rows(cbind(angle), n, "angle"))
  shear <- (squares[, 1] - squares[, 2]) * sin(angle) * cos(angle)
  along <- cbind(cos(angle), sin(angle))^2
  cbind(rowSums(squares * along), shear, shear, rowSums(squares[, 2:1] * along), deparse.level = 0)
}

#' @rdname sets
#' @export
set_support <- function(values, directions) {
  directions <- finite_numbers(directions, "directions")
  if (!is.matrix(directions)) directions <- cbind(cos(directions), sin(directions))
  values <- as_rows(values, "values")
  if (ncol(values) != nrow(directions)) {
    abort("`values` has {ncol(values)} value{?s} for each set, but `directions` has {nrow(directions)}.")
  }
  check_directions(directions, ncol(directions))
  new_sets(list(kind = "table", values = values, directions = directions), nrow(values), ncol(directions))
}

# A vector is one row.
as_rows <- function(x, name) {
  x <- finite_numbers(x, name)
  if (is.matrix(x)) x else matrix(x, 1)
}

recycle_rows <- function(x, n, name) {
  if (!nrow(x) %in% c(1, n)) abort("`{name}` has {nrow(x)} entries, but there are {n} sets.")
  x[rep_len(seq_len(nrow(x)), n), , drop = FALSE]
}

same_dimension <- function(dimensions) {
  if (any(dimensions != dimensions[1])) {
    abort("Sets must have the same dimension, but there are the dimensions {listing(unique(dimensions))}.")
  }
  dimensions[[1]]
}
