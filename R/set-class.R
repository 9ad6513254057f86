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
    abort(
      "{with_commas(x$count)} sets times {nrow(directions)} directions is above the limit of 200,000,000 values.",
      .class = "too_large"
    )
  }
  values <- do.call(rbind, lapply(x$parts, part_support, t(unname(directions))))
  if (identical(x$index, seq_len(x$count))) values else values[x$index, , drop = FALSE]
}

# `p` has a direction in each column.
part_support <- function(part, p) {
  switch(part$kind,
    box = cpp_multiply(cbind(part$lower, part$upper), rbind(pmin(p, 0), pmax(p, 0))),
    hull = cpp_largest_by(cpp_multiply(cbind(part$centers, part$radii), rbind(p, sqrt(colSums(p^2)))), part$owner),
    ellipse = cpp_multiply(part$centers, p) +
      sqrt(pmax(cpp_multiply(part$shapes, matrix(apply(p, 2, tcrossprod), ncol = ncol(p))), 0)),
    table = table_support(part, p),
    slabs = slab_support(part, p),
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
    abort("Sets from `set_support()` are known only in the directions that they were given in.", .class = "unsupported")
  }
  part$values[, nearest, drop = FALSE] * rep(asked / lengths[nearest], each = nrow(part$values))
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

# The distinct rows of a matrix: their `first` rows and `weights`, and the `group`
# of each row. All are in sorted order, so the input's order does not matter.
distinct_rows <- function(values) {
  keys <- lapply(seq_len(ncol(values)), function(j) values[, j])
  order <- do.call(base::order, c(keys, method = "radix"))
  same <- seq_len(length(order) - 1)
  for (key in keys) same <- same[key[order[same]] == key[order[same + 1]]]
  starts <- replace(rep(TRUE, length(order)), same + 1, FALSE)
  sorted <- cumsum(starts)
  list(first = order[starts], weights = as.double(tabulate(sorted)), group = sorted)
}

#' @export
bounds.semicausal_sets <- function(object, ...) { # nolint: object_name_linter.
  check_dots(...)
  axes <- diag(object$dimension)
  bounds_matrix(cbind(-colMeans(support(object, -axes)), colMeans(support(object, axes))), NULL)
}
