# `parts` each hold sets of one kind, and `index` picks among all their sets.
new_sets <- function(part, n, dimension) {
  structure(list(parts = list(part), index = seq_len(n), count = n, dimension = dimension), class = "semicausal_sets")
}

check_sets <- function(x, name = deparse(substitute(x))) check_fit(x, "semicausal_sets", "set_*()", name)

#' @export
length.semicausal_sets <- function(x) length(x$index)

#' @export
`[.semicausal_sets` <- function(x, i) {
  index <- x$index[i]
  if (anyNA(index) || length(index) == 0) abort("Pick at least one of the {length(x)} sets, and no others.")
  x$index <- index
  x
}

#' @export
c.semicausal_sets <- function(...) {
  samples <- list(...)
  for (sample in samples) check_sets(sample, "...")
  joined <- samples[[1]]
  same_dimension(vapply(samples, `[[`, 0, "dimension"))
  counts <- vapply(samples, `[[`, 0, "count")
  joined$parts <- do.call(c, lapply(samples, `[[`, "parts"))
  joined$index <- unlist(Map(function(sample, before) sample$index + before, samples, cumsum(counts) - counts))
  joined$count <- sum(counts)
  joined
}

#' @export
print.semicausal_sets <- function(x, digits = 4, ...) {
  cat(with_commas(length(x)), if (length(x) == 1) " set" else " sets", " of dimension ", x$dimension, "\n", sep = "")
  if (is.null(known_directions(x))) {
    cat(if (length(x) == 1) "Its extent:\n" else "The extent of their mean:\n")
    print(bounds(x), digits = digits)
  }
  invisible(x)
}

#' @export
summary.semicausal_sets <- function(object, ...) object

#' @rdname sets
#' @export
support <- function(x, directions) {
  check_sets(x)
  directions <- finite_numbers(directions, "directions")
  if (!is.matrix(directions)) directions <- if (x$dimension == 1) cbind(directions) else rbind(directions)
  check_directions(directions, x$dimension)
  if (as.double(x$count) * nrow(directions) > 2e8) {
    abort("{with_commas(x$count)} sets times {nrow(directions)} directions is above the limit of 200,000,000 values.")
  }
  values <- do.call(rbind, lapply(x$parts, part_support, t(unname(directions))))
  if (identical(x$index, seq_len(x$count))) values else values[x$index, , drop = FALSE]
}

check_directions <- function(directions, dimension) {
  if (ncol(directions) != dimension) {
    abort("The directions have the dimension {ncol(directions)}, but the sets have the dimension {dimension}.")
  }
  if (any(rowSums(directions != 0) == 0)) abort("A direction must not be zero.")
}

# `p` has a direction in each column.
part_support <- function(part, p) {
  switch(part$kind,
    box = cpp_multiply(cbind(part$lower, part$upper), rbind(pmin(p, 0), pmax(p, 0))),
    hull = cpp_largest_by(cpp_multiply(cbind(part$centers, part$radii), rbind(p, sqrt(colSums(p^2)))), part$owner),
    ellipse = cpp_multiply(part$centers, p) +
      sqrt(pmax(cpp_multiply(part$shapes, matrix(apply(p, 2, tcrossprod), ncol = ncol(p))), 0)),
    table = table_support(part, p),
    mean = rbind(colMeans(support(part$sets, t(p)))),
    zonotope = part$center %*% p + colSums(abs(cpp_multiply(part$generators, p)))
  )
}

table_support <- function(part, p) {
  lengths <- sqrt(rowSums(part$directions^2))
  asked <- sqrt(colSums(p^2))
  cosines <- crossprod(p, t(part$directions / lengths)) / asked
  nearest <- max.col(cosines, "first")
  if (any(cosines[cbind(seq_along(nearest), nearest)] < 1 - 1e-12)) {
    abort("Sets from `set_support()` are known only in the directions that they were given in.")
  }
  part$values[, nearest, drop = FALSE] * rep(asked / lengths[nearest], each = nrow(part$values))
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

#' @rdname sets
#' @export
set_mean <- function(x) {
  if (inherits(x, "semicausal_bounds")) {
    return(x$set)
  }
  check_sets(x)
  new_sets(list(kind = "mean", sets = x), 1L, x$dimension)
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

# The distinct rows of a matrix: their `first` rows and `weights`, and each
# row's `group`. They are sorted, so the input's order does not matter.
distinct_rows <- function(values) {
  keys <- lapply(seq_len(ncol(values)), function(j) values[, j])
  order <- do.call(base::order, c(keys, method = "radix"))
  same <- seq_len(length(order) - 1)
  for (key in keys) same <- same[key[order[same]] == key[order[same + 1]]]
  starts <- replace(rep(TRUE, length(order)), same + 1, FALSE)
  sorted <- cumsum(starts)
  list(first = order[starts], weights = as.double(tabulate(sorted)), group = sorted)
}
