# The 32-point Gauss-Legendre rule on [0, 1], by the method of Golub and Welsch.
# `partial` integrates from 0 to each node the polynomial through the nodes.
gauss_rule <- local({
  k <- 1:31
  jacobi <- matrix(0, 32, 32)
  jacobi[cbind(k + 1, k)] <- k / sqrt(4 * k^2 - 1)
  parts <- eigen(jacobi, symmetric = TRUE)
  x <- rev(parts$values)
  legendre <- cbind(1, x, matrix(0, 32, 31))
  for (j in k) legendre[, j + 2] <- ((2 * j + 1) * x * legendre[, j + 1] - j * legendre[, j]) / (j + 1)
  integrals <- cbind(x + 1, t(t(legendre[, k + 2] - legendre[, k]) / (2 * k + 1))) / 2
  list(
    nodes = (x + 1) / 2, weights = rev(parts$vectors[1, ]^2), partial = unname(integrals %*% solve(legendre[, 1:32]))
  )
})

# The rule repeated on equal parts of [0, 1].
composite_rule <- function(panels) {
  list(
    nodes = c(outer(gauss_rule$nodes, seq_len(panels) - 1, "+")) / panels,
    weights = rep(gauss_rule$weights, panels) / panels
  )
}

# The integral from 0 to each node, of functions with a row of values at the nodes.
running_integral <- function(values) {
  panels <- ncol(values) / 32
  before <- 0
  for (panel in seq_len(panels)) {
    own <- 32 * (panel - 1) + 1:32
    whole <- drop(values[, own, drop = FALSE] %*% gauss_rule$weights)
    values[, own] <- before + tcrossprod(values[, own, drop = FALSE], gauss_rule$partial)
    before <- before + whole
  }
  values / panels
}

# Evenly scattered points of the unit cube, one in each row. Point 0 is its centre.
kronecker_points <- function(index, dimension) {
  root <- 2
  for (step in 1:40) root <- (1 + root)^(1 / (dimension + 1))
  (0.5 + outer(index, root^seq_len(dimension), "/")) %% 1
}
