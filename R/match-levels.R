# The two steps of matching and weighting that take a sparse design's widest factor apart from its other columns.

# The points among which src/core/neighbours.cpp finds those nearest by the Mahalanobis or Euclidean distance between
# the design's rows. The first is that between residuals within the levels, plus a term for each of two unlike levels.
neighbour_points <- function(scored, metric) {
  if (!is_sparse(scored$x)) {
    return(if (metric == "mahalanobis") mahalanobis_points(scored) else scored$x)
  }
  parts <- split_widest(scored$x)
  level <- parts$factor$codes + 1L
  points <- parts$rest
  apart <- as.double(level > 1)
  if (metric == "mahalanobis") {
    sizes <- tabulate(level)
    points <- points - (group_sums(points, level, length(sizes)) / sizes)[level, , drop = FALSE]
    columns <- independent_columns(cpp_gram(points, numeric()) / length(level))
    points <- points[, columns$kept, drop = FALSE]
    if (ncol(points) > 0) points <- cpp_multiply(points, backsolve(columns$root, diag(ncol(points))))
    apart <- length(level) / sizes[level]
  }
  structure(if (ncol(points) > 0) points else matrix(0, length(level), 1), level = level, apart = apart)
}

# Of the leverage in absorbed_share(), what the widest factor's columns take in all `gradients`, and the `rest` of their
# columns net of those. The units that `id` numbers count by their `shares`.
level_leverage <- function(gradients, id, shares) {
  parts <- lapply(gradients, function(own) if (is_sparse(own)) split_widest(own) else list(rest = own))
  rest <- do.call(cbind, lapply(parts, `[[`, "rest"))
  # The stages have the same factor, so its columns are made orthogonal one level at a time.
  factors <- Filter(length, lapply(parts, `[[`, "factor"))
  codes <- factors[[1]]$codes
  sums <- function(values, y) cpp_code_sums(codes, factors[[1]]$size, values, as.matrix(y))
  net <- function(y, unit) cpp_add_coded(as.matrix(y), codes, -unit, sums(unit, y))
  pair <- id + max(id) * as.double(codes)
  first <- match(pair, pair)
  units <- list()
  leverage <- 0
  for (factor in factors) {
    values <- c(Reduce(net, units, factor$values))
    squares <- c(sums(values, values))
    is_new <- squares > least_new_share * c(sums(factor$values, factor$values))
    unit <- values * c(0, ifelse(is_new, 1 / sqrt(squares), 0))[codes + 1L]
    leverage <- leverage + sum(shares[id] * cpp_code_sums(first, length(id), unit, matrix(1, length(id)))^2)
    units <- c(units, list(unit))
  }
  list(leverage = leverage, rest = Reduce(net, units, rest), least = least_new_share * colSums(rest^2))
}
