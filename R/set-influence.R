# Intervals for interval_lm() from the influence function of each bound, which need no draws.

# For each distinct row and direction: the `loadings` of its outcome in the mean support, its `residuals` from the
# least-squares fit that attains that support, and their product, the influence `values`.
regression_influence <- function(fit, directions) {
  rows <- fit$distinct
  shares <- rows$weights / fit$size
  whitened <- t(directions %*% fit$to_raw)
  solved <- cpp_multiply(rows$x, solve(cpp_gram(rows$x, shares), tol = 0))
  loadings <- cpp_multiply(solved, whitened)
  # A row that the direction does not involve keeps its midpoint, whatever the sign of the rounding error.
  signs <- sign(loadings) * (abs(loadings) > 1e-10 * rep(sqrt(colSums(shares * loadings^2)), each = nrow(loadings)))
  y <- (rows$low + rows$high) / 2 + signs * (rows$high - rows$low) / 2
  beta <- crossprod(solved, shares * y)
  residuals <- y - cpp_multiply(rows$x, beta)
  list(
    estimate = drop(directions %*% fit$center) + colSums(whitened * beta), weights = rows$weights,
    loadings = loadings, residuals = residuals, values = loadings * residuals,
    leverage = rowSums(solved * rows$x) / fit$size
  )
}

# Influence values scaled for each row's leverage (HC2), with a mean of zero.
unbiased_influence <- function(influence) {
  values <- influence$values / sqrt(pmax(1 - influence$leverage, 1e-8))
  values - rep(colSums(influence$weights * values) / sum(influence$weights), each = nrow(values))
}

influence_errors <- function(values, weights) sqrt(colSums(weights * values^2)) / sum(weights)

# The limits are those of the likelihood ratio for the mean influence, which follows the skew of a capped bracket.
regression_imbens_manski <- function(fit, combinations, level, run) {
  influence <- regression_influence(fit, both_ways(combinations))
  values <- unbiased_influence(influence)
  tails <- imbens_manski_tails(influence$estimate, influence_errors(values, influence$weights), level)
  critical <- stats::qt(tails, df.residual(fit), lower.tail = FALSE)^2
  outer_ends(influence$estimate + cpp_support_limits(values, influence$weights, critical, "marked", run)[, 2])
}

# For directions in opposite pairs, with these `supports` and standard `errors`.
imbens_manski_tails <- function(supports, errors, level) {
  rep(unlist(Map(imbens_manski_tail, rowSums(as_pairs(supports)), row_maxima(as_pairs(errors)), level)), each = 2)
}

# The chance of a miss that each end may have. It is half of 1 - level for a point, and all of it for a wide set.
imbens_manski_tail <- function(width, error, level) {
  gap <- if (width > 0) width / error else 0
  excess <- function(tail) tail + stats::pnorm(stats::qnorm(tail) - gap) - (1 - level)
  min(0.5, stats::uniroot(excess, c(0.49 * (1 - level), min(1, 1.01 * (1 - level))), tol = 1e-12)$root)
}
