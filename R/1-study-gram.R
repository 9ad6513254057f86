# The cross products of a design's columns. Those of a sparse design are an arrow, as the columns of its widest factor
# share no row. The functions here take an arrow or a matrix.

# The `parts` are the `diagonal` of the widest factor, the `corner` of the other columns, and what lies `across` the
# two, with a row for each level. `places` has those of the corner's columns and then of the factor's.
new_arrow <- function(parts, places) if (is.matrix(parts)) parts else c(parts, list(places = places))

corner_places <- function(gram) gram$places[seq_len(ncol(gram$corner))]

diagonal_places <- function(gram) gram$places[ncol(gram$corner) + seq_along(gram$diagonal)]

# No `weights` means ones.
design_gram <- function(z, weights = numeric()) {
  if (!is_sparse(z)) {
    return(cpp_gram(z, weights))
  }
  rest <- ncol(z) - z$factors[[length(z$factors)]]$size
  # Several matrices of this size are held at once.
  check_dense_size(8 * ncol(z), rest)
  if (length(weights) == 0) weights <- rep(1, nrow(z))
  new_arrow(cpp_level_gram(z, weights, cpp_gram(z$dense, weights)), stored_places(z))
}

# The cross products of the `kept` columns.
gram_part <- function(gram, kept) {
  if (is.matrix(gram)) {
    return(gram[kept, kept, drop = FALSE])
  }
  corner <- match(corner_places(gram), kept)
  diagonal <- match(diagonal_places(gram), kept)
  if (all(is.na(diagonal))) {
    return(gram_part(gram$corner, match(kept, corner_places(gram))))
  }
  parts <- list(
    corner = gram_part(gram$corner, !is.na(corner)),
    across = gram$across[!is.na(diagonal), !is.na(corner), drop = FALSE], diagonal = gram$diagonal[!is.na(diagonal)]
  )
  new_arrow(parts, c(corner[!is.na(corner)], diagonal[!is.na(diagonal)]))
}

gram_times <- function(gram, by) {
  if (is.matrix(gram)) {
    return(gram %*% by)
  }
  rest <- by[corner_places(gram), , drop = FALSE]
  own <- by[diagonal_places(gram), , drop = FALSE]
  by[corner_places(gram), ] <- gram$corner %*% rest + cpp_cross(gram$across, own)
  by[diagonal_places(gram), ] <- gram$across %*% rest + gram$diagonal * own
  by
}

# With this `share` added to the diagonal.
with_ridge <- function(gram, share) {
  if (is.matrix(gram)) {
    return(gram + diag(share * diag(gram), nrow(gram)))
  }
  replace(gram, c("corner", "diagonal"), list(with_ridge(gram$corner, share), (1 + share) * gram$diagonal))
}

# A column is collinear if the others leave it no more than this share of its square.
least_new_share <- 1e-11

# A Cholesky factorisation that passes over each column with no more than its
# `least` variance left.
independent_columns <- function(gram, least = least_new_share * diag(gram)) {
  root <- matrix(0, nrow(gram), ncol(gram))
  kept <- integer()
  for (j in seq_len(ncol(gram))) {
    k <- length(kept)
    above <- if (k > 0) backsolve(root, gram[kept, j], k, transpose = TRUE)
    left <- gram[j, j] - sum(above^2)
    if (left > least[j]) {
      root[seq_len(k + 1), k + 1] <- c(above, sqrt(left))
      kept <- c(kept, j)
    }
  }
  list(kept = kept, root = root[seq_along(kept), seq_along(kept), drop = FALSE])
}

# What factor_solve() needs, and the columns that are `kept` because earlier ones do not determine them.
gram_factor <- function(gram) {
  if (is.matrix(gram)) {
    columns <- independent_columns(gram)
    return(c(columns, list(rest = columns$kept)))
  }
  factor <- eliminate_levels(gram)
  collinear <- setdiff(corner_places(gram)[diag(gram$corner) > 0], factor$rest)
  if (length(collinear) == 0) {
    return(factor)
  }
  # The levels went first, whatever their place in the formula.
  picks <- unit_columns(length(gram$places), collinear)
  norms <- in_input_order(sqrt(c(diag(gram$corner), gram$diagonal)), gram$places)
  dropped <- last_involved(norms * (picks - factor_solve(factor, gram_times(gram, picks))))
  kept <- setdiff(which(norms > 0), dropped)
  factor <- gram_factor(gram_part(gram, kept))
  for (name in intersect(c("kept", "rest", "levels"), names(factor))) factor[[name]] <- kept[factor[[name]]]
  factor
}

# The `root` is that of the Schur complement, for the `rest` of the columns. `ratios` are their slopes on the `levels`.
eliminate_levels <- function(gram) {
  seen <- gram$diagonal > 0
  across <- gram$across[seen, , drop = FALSE]
  diagonal <- gram$diagonal[seen]
  columns <- independent_columns(gram$corner - cpp_gram(across, 1 / diagonal), least_new_share * diag(gram$corner))
  rest <- corner_places(gram)[columns$kept]
  levels <- diagonal_places(gram)[seen]
  list(
    kept = sort(c(rest, levels)), rest = rest, root = columns$root, levels = levels, diagonal = diagonal,
    ratios = across[, columns$kept, drop = FALSE] / diagonal
  )
}

# Some columns of the identity matrix of this `size`.
unit_columns <- function(size, places) {
  replace(matrix(0, size, length(places)), cbind(places, seq_along(places)), 1)
}

# Each column of `relations` combines a design's columns to zero. Once no two end in the same place, those places are
# the columns that earlier ones determine.
last_involved <- function(relations) {
  clean <- function(relation) relation / max(abs(relation)) * (abs(relation) > 1e-6 * max(abs(relation)))
  relations <- lapply(asplit(relations, 2), clean)
  end <- function(relation) max(which(relation != 0))
  ends <- vapply(relations, end, 0L)
  while (anyDuplicated(ends)) {
    place <- max(ends[duplicated(ends)])
    tied <- which(ends == place)
    pivot <- tied[which.max(abs(vapply(relations[tied], `[`, 0, place)))]
    for (k in setdiff(tied, pivot)) {
      left <- relations[[k]] - relations[[k]][place] / relations[[pivot]][place] * relations[[pivot]]
      relations[[k]] <- clean(replace(left, place, 0))
      ends[k] <- end(relations[[k]])
    }
  }
  ends
}

# A column that was not kept gets zeros.
factor_solve <- function(factor, right) {
  solution <- matrix(0, nrow(right), ncol(right))
  rest <- right[factor$rest, , drop = FALSE]
  has_levels <- length(factor[["levels"]]) > 0
  if (has_levels) {
    own <- right[factor$levels, , drop = FALSE]
    rest <- rest - cpp_cross(factor$ratios, own)
  }
  if (nrow(rest) > 0) rest <- backsolve(factor$root, backsolve(factor$root, rest, transpose = TRUE))
  solution[factor$rest, ] <- rest
  if (has_levels) solution[factor$levels, ] <- own / factor$diagonal - cpp_multiply(factor$ratios, rest)
  solution
}

# For cross products that are known to have full rank.
gram_solve <- function(gram, right) {
  if (is.matrix(gram)) solve(gram, right, tol = 0) else factor_solve(eliminate_levels(gram), right)
}

# A column that these rows cannot tell from the earlier ones gets no coefficient.
least_squares <- function(z, y, weights) {
  c(factor_solve(gram_factor(design_gram(z, weights)), design_cross(z, y * weights)))
}

least_squares_fit <- function(z, y, weights = rep(1, length(y))) c(design_times(z, least_squares(z, y, weights)))
