# Estimates and variances at any shares, from moments that are free of them.
# Matrices of shares have a row for each stratum and a column for each population.

# The three features on which a row's influence depends.
influence_features <- c("effect", "ratio_residual", "size")

# Each stratum's `totals` of the features and its rows, and their `spread`: the
# covariances, or with known design shares the second moments (Song, Theorem 3).
stratum_moments <- function(features, strata, design) {
  totals <- cbind(rowsum(features[, colnames(features) != "score"], strata$stratum), rows = strata$sizes)
  values <- features[, influence_features]
  if (is.null(design)) values <- centre_in_strata(values, strata$stratum)
  spread <- lapply(split(seq_len(nrow(values)), strata$stratum), function(rows) {
    influence_variance(values[rows, , drop = FALSE]) / length(rows)
  })
  list(totals = totals, spread = unname(spread))
}

# The shares of the strata that are in the estimand's population (`own`), and
# for each stratum those of the same stratum's other arm (`other`).
population_shares <- function(shares, fit) {
  own <- shares * in_population(fit$strata$table$treated, fit$estimand)
  list(own = own, other = own[counterparts(fit$strata), , drop = FALSE])
}

# For each arm, its mean in each sample (rows) and population (columns). `totals` has a
# row for each sample, and the features of src/sampled/features.h for one stratum after another.
sampled_means <- function(totals, shares, fit) {
  feature <- function(name) unname(totals[, colnames(totals) == name, drop = FALSE])
  rows <- feature("rows")
  if (!is.null(fit$design)) rows <- outer(rowSums(rows), fit$design)
  shares <- population_shares(shares, fit)
  # The population's total of one feature, as the chosen strata estimate it.
  own <- function(name, strata = TRUE) (feature(name) / rows) %*% (shares$own * strata)
  other <- function(name, strata) (feature(name) / rows) %*% (shares$other * strata)
  members <- own("size")
  lapply(c(FALSE, TRUE), function(treated) {
    in_arm <- fit$strata$table$treated == treated
    sign <- if (treated) 1 else -1
    weight <- own("size", in_arm) + other("ratio", in_arm)
    if (fit$estimator == "aipw") {
      fitted <- own("outcome") + sign * own("effect", !in_arm)
      cpp_mean_from_totals(members, fitted, weight, sign * other("ratio_residual", in_arm), FALSE)
    } else {
      outcomes <- own("outcome", in_arm) + other("ratio_outcome", in_arm)
      cpp_mean_from_totals(members, 0 * members, weight, outcomes, fit$estimator == "hajek")
    }
  })
}

sampled_estimates <- function(totals, shares, fit) {
  means <- sampled_means(totals, shares, fit)
  means[[2]] - means[[1]]
}

sample_totals <- function(fit) {
  totals <- fit$moments$totals
  matrix(t(totals), 1, dimnames = list(NULL, rep(colnames(totals), nrow(totals))))
}

sampled_effect <- function(fit, shares) drop(sampled_estimates(sample_totals(fit), shares, fit))

# For each stratum, how a row's influence on each population's estimate depends
# on its three features.
influence_loadings <- function(fit, shares) {
  effect <- sampled_effect(fit, shares)
  shares <- population_shares(shares, fit)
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
  error <- sqrt(colSums(stratum_noise(fit, shares) / expected_sizes(fit)) * (fit[["inflation"]] %||% 1))
  tails <- c(0.5, (1 - level) / 2, (1 + level) / 2)
  sampled_effect(fit, shares) + outer(error, stats::qt(tails, min(reference_df(fit))))
}

# Bootstrap draws of the effect in each population.
sampled_draws <- function(fit, shares, draws, seed, run) {
  seconds <- sum(vapply(fit$problem$tasks, cpp_kernel_seconds, 0, draws), 2e-8 * draws * length(fit$problem$y))
  options <- list(draws = draws, seed = seed, run = run)
  totals <- bootstrap_draws(cpp_sampled_bootstrap, options, seconds, with_strata(fit$problem, fit$strata))
  sampled_estimates(totals, shares, fit)
}

sampled_failure <- "a stratum or its overlap was empty"
