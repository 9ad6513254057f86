# The equations of an arm's coefficients. A sparse design has too many for a covariance matrix, so each quantity's
# gradient by them is turned into its influence, row by row.

solve_covariates <- function(jacobian, right) {
  if (!is.matrix(jacobian)) {
    return(solve_low_rank(jacobian, right))
  }
  if (rcond(jacobian) < 1e-13) {
    abort(
      "The covariates are collinear with the propensity score, so the instruments add nothing to them.",
      .class = "identification"
    )
  }
  solve(jacobian, right)
}

# The cross products whose `factor` is given, less left' right and its transpose, in the form of Woodbury's identity.
low_rank_jacobian <- function(factor, left, right) {
  sides <- cbind(t(left), t(right))
  solved <- factor_solve(factor, sides)
  products <- cpp_cross(sides, solved)
  # The two sides are brought to the same size, so that the core is ill conditioned only if the whole is.
  own <- seq_len(nrow(left))
  balance <- (diag(products)[-own] / diag(products)[own])^0.25
  balance[!is.finite(balance) | balance == 0] <- 1
  balance <- c(balance, 1 / balance)
  core <- diag(ncol(sides))[c(own + nrow(left), own), ] - products * outer(balance, balance)
  list(factor = factor, solved = solved * rep(balance, each = nrow(solved)), core = core)
}

solve_low_rank <- function(jacobian, right) {
  factor_solve(jacobian$factor, right) +
    cpp_multiply(jacobian$solved, solve_covariates(jacobian$core, cpp_cross(jacobian$solved, right)))
}

# Each row's influence, through one arm's coefficients, on quantities with these `gradients` by them.
coefficient_influence <- function(arm, gradients, series) {
  if (nrow(gradients) == 0) {
    return(0)
  }
  loadings <- solve_covariates(arm$jacobian, gradients)
  centring <- array(arm$means %*% loadings, c(series$degree + 1, series$folds, ncol(loadings)))
  centring <- matrix(aperm(centring, c(1, 3, 2)), series$degree + 1)
  arm$residuals * (design_times(arm$x, loadings) - cpp_series_at(series, series$p, centring, FALSE))
}

# The sum of that over the `arms`, whose gradients are stacked.
beta_influence <- function(arms, gradients, series) {
  owner <- rep(seq_along(arms), vapply(arms, function(arm) ncol(arm$x), 0L))
  each <- lapply(seq_along(arms), function(k) {
    coefficient_influence(arms[[k]], gradients[owner == k, , drop = FALSE], series)
  })
  Reduce(`+`, each)
}

# The cross products of `columns` over rows, or over the clusters of `units` with their `factors`.
unit_products <- function(columns, units) {
  cpp_gram(if (length(units$cluster) > 0) rowsum(columns, units$cluster) else columns, units$factors)
}
