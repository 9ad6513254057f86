# Estimates and variances at any shares, from moments that are free of them.
# Matrices of shares have a row for each stratum and a column for each population.

# The three features on which a row's influence depends.
influence_features <- c("effect", "ratio_residual", "size")

# Each stratum's `totals` of the features and its rows, and their `spread`: the
# covariances, or with known design shares the second moments (Song, Theorem 3).
stratum_moments <- function(features, strata, design) {
  totals <- cbind(rowsum(features[, feature_names], strata$stratum), rows = strata$sizes)
  spread <- lapply(split(seq_len(nrow(features)), strata$stratum), function(rows) {
    x <- features[rows, influence_features]
    if (is.null(design)) x <- x - rep(colMeans(x), each = nrow(x))
    cpp_gram(x, numeric()) / nrow(x)
  })
  list(totals = totals, spread = unname(spread))
}

# The shares of the strata that are in the estimand's population (`own`), and
# for each stratum those of the same stratum's other arm (`other`).
population_shares <- function(shares, estimand) {
  own <- shares * in_population(seq_len(nrow(shares)) %% 2 == 0, estimand)
  list(own = own, other = own[seq_len(nrow(own)) + c(1, -1), , drop = FALSE])
}

# A row for each sample and a column for each population. `totals` is an array
# of samples by features by strata.
sampled_estimates <- function(totals, shares, fit) {
  feature <- function(name) matrix(totals[, match(name, c(feature_names, "rows")), ], dim(totals)[1])
  rows <- feature("rows")
  if (!is.null(fit$design)) rows <- outer(rowSums(rows), fit$design)
  shares <- population_shares(shares, fit$estimand)
  # The population's mean of one feature, as the strata of `arms` estimate it.
  average <- function(own, other = NULL, arms = 1) {
    total <- (feature(own) / rows) %*% (shares$own * arms)
    if (is.null(other)) total else total + (feature(other) / rows) %*% (shares$other * arms)
  }
  weighted <- function(arms) average("outcome", "ratio_outcome", arms)
  switch(fit$estimator,
    aipw = average("effect", "ratio_residual") / average("size"),
    ipw = weighted(c(-1, 1)) / average("size"),
    hajek = weighted(0:1) / average("size", "ratio", 0:1) - weighted(1:0) / average("size", "ratio", 1:0)
  )
}

sampled_effect <- function(fit, shares) {
  totals <- fit$moments$totals
  drop(sampled_estimates(array(t(totals), c(1, rev(dim(totals)))), shares, fit))
}

# For each stratum, how a row's influence on each population's estimate depends
# on its three features.
influence_loadings <- function(fit, shares) {
  effect <- sampled_effect(fit, shares)
  shares <- population_shares(shares, fit$estimand)
  size <- colSums(shares$own * fit$moments$totals[, "size"] / fit$strata$sizes)
  lapply(seq_along(fit$strata$sizes), function(s) {
    cbind(shares$own[s, ], shares$other[s, ], -shares$own[s, ] * effect) / size
  })
}

# J of Corollary 4.1: the variance is the sum of J over each stratum's rows.
stratum_noise <- function(fit, shares) {
  do.call(rbind, Map(function(loadings, spread) {
    pmax(0, rowSums(loadings %*% spread * loadings))
  }, influence_loadings(fit, shares), fit$moments$spread))
}

expected_sizes <- function(fit) {
  if (is.null(fit$design)) fit$strata$sizes else fit$design * sum(fit$strata$sizes)
}

sampled_covariance <- function(fit, shares) {
  Reduce(`+`, Map(function(loadings, spread, size) {
    tcrossprod(loadings %*% spread, loadings) / size
  }, influence_loadings(fit, shares), fit$moments$spread, expected_sizes(fit)))
}

# The columns estimate, lower and upper, with a row for each population.
sampled_intervals <- function(fit, shares, level) {
  error <- sqrt(colSums(stratum_noise(fit, shares) / expected_sizes(fit)))
  sampled_effect(fit, shares) + outer(error, stats::qnorm(c(0.5, (1 - level) / 2, (1 + level) / 2)))
}

# Bootstrap draws of the effect in each population.
sampled_draws <- function(fit, shares, draws, seed, run) {
  seconds <- sum(vapply(fit$problem$tasks, cpp_kernel_seconds, 0, draws), 2e-8 * draws * length(fit$problem$y))
  totals <- bootstrap_draws(cpp_sampled_bootstrap, list(draws = draws, seed = seed, run = run), seconds, fit$problem)
  sampled_estimates(array(totals, c(draws, length(feature_names) + 1, nrow(shares))), shares, fit)
}

sampled_failure <- "a stratum or its overlap was empty"
