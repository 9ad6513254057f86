check_directions <- function(directions, dimension) {
  if (ncol(directions) != dimension) {
    abort("The directions have the dimension {ncol(directions)}, but the sets have the dimension {dimension}.")
  }
  if (any(rowSums(directions != 0) == 0)) abort("A direction must not be zero.")
}

# The directions that the sets are limited to, if they are.
known_directions <- function(x) {
  for (part in x$parts) {
    directions <- if (part$kind == "mean") known_directions(part$sets) else part$directions
    if (!is.null(directions)) {
      return(directions)
    }
  }
  NULL
}

# Unit vectors spread evenly, with the axes among them above two dimensions.
even_directions <- function(dimension, count) {
  if (dimension == 1) {
    return(cbind(c(1, -1)))
  }
  if (dimension == 2) {
    return(cbind(cospi(2 * (seq_len(count) - 1) / count), sinpi(2 * (seq_len(count) - 1) / count)))
  }
  extra <- ceiling(max(0, count / 2 - dimension))
  half <- rbind(diag(dimension), stats::qnorm(kronecker_points(seq_len(extra), dimension)))
  half <- half / sqrt(rowSums(half^2))
  rbind(half, -half)
}

# Even directions after each coordinate is divided by its spread, so that they
# follow a change of units. `map` takes a direction to the sets' own space.
scaled_directions <- function(x, count, map = diag(x$dimension)) {
  if (nrow(map) == 1) {
    return(even_directions(1, count))
  }
  axes <- support(x, rbind(map, -map))
  spread <- rowSums(matrix(colMeans((axes - rep(colMeans(axes), each = nrow(axes)))^2), ncol = 2))
  width <- rowSums(matrix(colMeans(axes), ncol = 2))^2
  scale <- sqrt(ifelse(spread > 1e-20 * width, spread, ifelse(width > 0, width, 1)))
  t(t(even_directions(nrow(map), count)) / scale)
}

test_directions <- function(directions, x, sets, null_set, map, method) {
  dimension <- nrow(map)
  if (is.matrix(directions)) {
    directions <- finite_numbers(directions, "directions")
    check_directions(directions, dimension)
  } else {
    default <- if (method == "sieve") 5 else 50 * dimension
    count <- check_count(directions %||% default, 2, 10000, "directions")
    known <- if (dimension == ncol(map)) known_directions(sets) %||% if (!is.null(null_set)) known_directions(null_set)
    if (!is.null(known) && (method == "sieve" || !is.null(directions))) {
      known <- known[unique(1 + floor(nrow(known) * (seq_len(count) - 1) / count)), , drop = FALSE]
    }
    directions <- if (!is.null(known)) {
      known %*% solve(map)
    } else if (inherits(x, "interval_lm")) {
      regression_directions(x, map, count)
    } else {
      scaled_directions(sets, count, map)
    }
  }
  if (method == "wald") directions / sqrt(rowSums(directions^2)) else directions
}

# The rows of the model matrix for new data.
new_combinations <- function(fit, newdata, envir) {
  if (!inherits(fit, "interval_lm")) abort("`newdata` applies only to a result of `interval_lm()`.")
  x <- design_rows(fit$design, newdata, envir)$x
  cbind(1, t(t(x) * fit$design$scale + fit$design$centre))
}

# Directions that are even in the metric of the covariates' moments.
regression_directions <- function(fit, map, count) {
  even_directions(nrow(map), count) %*% t(solve(qr.R(qr(t(map %*% fit$to_raw), tol = 0))))
}
