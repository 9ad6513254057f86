# Design matrices that hold their widest factors as codes. They have dimensions, rows, columns and cbind() as a matrix
# does, and the functions here take either kind.

# A factor with more levels than this is held as codes. Below it, dense columns are about as fast.
most_dense_levels <- 100

# The `dense` columns, whose `places` count among all the `names`. Each of the `factors` has the `places` of its
# columns, and for each row the `codes` of the one column that is not zero (0 for none) and its `values` there.
# src/bind_core.cpp reads this, with the widest factor last. Without a factor, the result is a matrix.
level_design <- function(dense, places, factors, names) {
  factors <- lapply(factors, function(factor) replace(factor, "size", length(factor$places)))
  sizes <- vapply(factors, `[[`, 0L, "size")
  if (sum(sizes) == 0) {
    return(structure(dense[, order(places), drop = FALSE], dimnames = list(NULL, names)))
  }
  factors <- factors[setdiff(order(sizes), which(sizes == 0))]
  structure(list(dense = unname(dense), places = places, factors = factors, names = names), class = "semicausal_levels")
}

is_sparse <- function(z) inherits(z, "semicausal_levels")

# The indicators of a factor's levels, but for the first `skipped` ones.
level_columns <- function(x, name, skipped) {
  kept <- seq_len(nlevels(x) - skipped)
  factor <- list(codes = pmax(as.integer(x) - skipped, 0L), values = rep(1, length(x)), places = kept)
  level_design(matrix(0, length(x), 0), integer(), list(factor), paste0(name, levels(x)[skipped + kept]))
}

# The places of the columns that are held as codes.
level_places <- function(z) if (is_sparse(z)) unlist(lapply(z$factors, `[[`, "places")) else integer()

# The places of all columns, in the order in which they are stored.
stored_places <- function(z) if (is_sparse(z)) c(z$places, level_places(z)) else seq_len(ncol(z))

# The numbers that are held for each row.
stored_columns <- function(z) if (is_sparse(z)) ncol(z$dense) + length(z$factors) else ncol(z)

stored_cells <- function(z) as.double(nrow(z)) * stored_columns(z)

#' @export
dim.semicausal_levels <- function(x) c(nrow(x$dense), length(x$names))

#' @export
dimnames.semicausal_levels <- function(x) list(NULL, x$names)

#' @export
`[.semicausal_levels` <- function(x, i, j, drop = TRUE) {
  if (!missing(j)) x <- pick_level_columns(x, if (is.character(j)) match(j, x$names) else seq_along(x$names)[j])
  if (!is_sparse(x)) {
    return(x[i, , drop = drop])
  }
  if (!missing(i)) {
    x$dense <- x$dense[i, , drop = FALSE]
    x$factors <- lapply(x$factors, function(own) replace(own, c("codes", "values"), list(own$codes[i], own$values[i])))
  }
  x
}

pick_level_columns <- function(z, picked) {
  if (identical(picked, seq_along(z$names))) {
    return(z)
  }
  moved <- match(seq_along(z$names), picked)
  factors <- lapply(z$factors, function(factor) {
    kept <- !is.na(moved[factor$places])
    codes <- c(0L, cumsum(kept) * kept)[factor$codes + 1L]
    list(codes = codes, values = factor$values, places = moved[factor$places[kept]])
  })
  kept <- !is.na(moved[z$places])
  level_design(z$dense[, kept, drop = FALSE], moved[z$places[kept]], factors, z$names[picked])
}

#' @export
cbind.semicausal_levels <- function(..., deparse.level = 1) { # nolint: object_name_linter.
  parts <- Filter(Negate(is.null), list(...))
  n <- nrow(Find(is_sparse, parts))
  parts <- unname(Map(function(part, name) {
    if (is.null(dim(part))) part <- matrix(as.double(part), n, 1, dimnames = list(NULL, name))
    if (is_sparse(part)) {
      return(unclass(part))
    }
    list(dense = part, places = seq_len(ncol(part)), names = colnames(part) %||% character(ncol(part)))
  }, parts, names(parts) %||% ""))
  field <- function(name) lapply(parts, `[[`, name)
  before <- cumsum(c(0L, lengths(field("names"))))[seq_along(parts)]
  factors <- Map(function(factors, before) {
    lapply(factors, function(factor) replace(factor, "places", list(factor$places + before)))
  }, field("factors"), before)
  places <- unlist(Map(`+`, field("places"), before))
  level_design(do.call(cbind, field("dense")), places, do.call(c, factors), unlist(field("names")))
}

#' @export
as.matrix.semicausal_levels <- function(x, ...) {
  dense <- matrix(0, nrow(x), ncol(x), dimnames = dimnames(x))
  dense[, x$places] <- x$dense
  for (factor in x$factors) {
    rows <- which(factor$codes > 0)
    dense[cbind(rows, factor$places[factor$codes[rows]])] <- factor$values[rows]
  }
  dense
}

# z %*% by, as a matrix.
design_times <- function(z, by) {
  by <- as.matrix(by)
  if (!is_sparse(z)) {
    return(cpp_multiply(z, by))
  }
  product <- cpp_multiply(z$dense, by[z$places, , drop = FALSE])
  for (own in z$factors) product <- cpp_add_coded(product, own$codes, own$values, by[own$places, , drop = FALSE])
  product
}

# t(z) %*% y, as a matrix.
design_cross <- function(z, y) {
  y <- as.matrix(y)
  if (!is_sparse(z)) {
    return(cpp_cross(z, y))
  }
  product <- matrix(0, ncol(z), ncol(y))
  product[z$places, ] <- cpp_cross(z$dense, y)
  for (own in z$factors) product[own$places, ] <- cpp_code_sums(own$codes, own$size, own$values, y)
  product
}

# That for each of `size` groups of rows.
group_cross <- function(z, y, group, size) {
  if (!is_sparse(z)) {
    return(cpp_group_cross(z, y, group, size))
  }
  members <- unname(split(seq_along(group), factor(group, seq_len(size))))
  lapply(members, function(rows) design_cross(z[rows, , drop = FALSE], y[rows, , drop = FALSE]))
}

# Each row of `z` times its number in `by`.
scale_rows <- function(z, by) {
  if (!is_sparse(z)) {
    return(z * by)
  }
  z$dense <- z$dense * by
  z$factors <- lapply(z$factors, function(factor) replace(factor, "values", list(factor$values * by)))
  z
}

# Each column less its `centre`, over its `scale`. Indicators stay sparse only if their centres are zero.
scale_columns <- function(x, centre, scale) {
  if (any(centre[level_places(x)] != 0)) x <- as.matrix(x)
  if (!is_sparse(x)) {
    for (j in seq_len(ncol(x))) x[, j] <- (x[, j] - centre[j]) / scale[j]
    return(x)
  }
  x$dense <- scale_columns(x$dense, centre[x$places], scale[x$places])
  x$factors <- lapply(x$factors, function(own) {
    replace(own, "values", list(own$values / c(1, unname(scale[own$places]))[own$codes + 1L]))
  })
  x
}

# Vectors that sort the rows as the columns of a raw design would, one after another.
column_keys <- function(x) {
  if (!is_sparse(x)) {
    return(lapply(seq_len(ncol(x)), function(j) x[, j]))
  }
  keys <- lapply(x$factors, function(factor) (factor$codes > 0) * (factor$size + 1L - factor$codes))
  c(column_keys(x$dense), keys)[order(c(x$places, vapply(x$factors, function(factor) factor$places[1], 0)))]
}

# The widest `factor` of a sparse design, and the `rest` of its columns as a matrix.
split_widest <- function(z) {
  factor <- z$factors[[length(z$factors)]]
  check_dense_size(nrow(z), ncol(z) - factor$size)
  list(factor = factor, rest = as.matrix(z[, -factor$places, drop = FALSE]))
}

# The most numbers that the other columns of a sparse design may expand to.
most_dense_cells <- 4e8

check_dense_size <- function(rows, columns) {
  if (as.double(rows) * columns > most_dense_cells) {
    abort(
      "Beside the widest factor, the formula has {with_commas(columns)} columns, which is too many at this size.",
      "Merge some levels of the other factors, or leave out interactions.",
      .class = "too_large"
    )
  }
}
