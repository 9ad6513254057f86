# The corrections of R/4-transform-units.R for estimates that are slopes of a regression, and not means of arms.

# For an estimator that sums its own influence in the clusters `id`: the `factors` of each one's square, and the `df`
# unless those are the usual ones. It counts as the slope of a line in the centred `regressor`.
cluster_corrections <- function(id, regressor, small_sample = TRUE) {
  if (is.null(id)) {
    return(NULL)
  }
  count <- max(id)
  if (!small_sample || !has_few_units(id, 1)) {
    return(list(factors = rep(count / (count - 1), count)))
  }
  shares <- unit_shares(list(id = id, count = count), gl(1, length(id)), 1)
  sums <- rowsum(cbind(regressor, regressor^2), id)
  # Only a regressor that is shared within a cluster lets the slope absorb that cluster's error.
  kept <- pmax(1 - sums[, 1]^2 / tabulate(id) / sum(sums[, 2]), 0.1)
  shares_of_slope <- list(shares = shares$shares, squares = sums[, 2, drop = FALSE], kept = mean(kept))
  list(factors = unname(1 / c(deflations(shares)) / kept), df = effective_df(shares_of_slope, 1))
}

# The `influence` of the rows on the coefficients of a regression on `terms`, changed so that each cluster's total is
# what leaving that cluster out would do to them. `spreads` are the clusters' parts in their variance under equal noise.
jackknife_influence <- function(terms, residuals, id) {
  gram <- cpp_gram(terms, numeric())
  grams <- cpp_group_cross(terms, terms, id, max(id))
  influence <- terms * residuals
  for (rows in split(seq_along(id), id)) {
    # The ridge serves a cluster that determines a term by itself.
    influence[rows, ] <- influence[rows, , drop = FALSE] %*% solve(gram - 0.99 * grams[[id[rows[1]]]], tol = 0)
  }
  inverse <- solve(gram, tol = 0)
  list(influence = influence, spreads = lapply(grams, function(own) inverse %*% own %*% inverse))
}

# The degrees of freedom of each combination of those coefficients, with a row of `loadings` each.
jackknife_df <- function(spreads, loadings) {
  variances <- vapply(spreads, function(own) rowSums(loadings %*% own * loadings), numeric(nrow(loadings)))
  apply(matrix(variances, nrow(loadings)), 1, effective_count)
}
