# The arm means and influence values of each population of a treatment-based sample.

# What the rows bring to any population: their `size` and `ratio` of src/sampled/features.h, and
# their `fitted` outcomes. A row stands in for its own arm's fit where no weight needs that.
sampled_rows <- function(study, features) {
  sign <- 2 * study$treated - 1
  fitted_from <- function(residual, size) study$y - ifelse(size != 0, sign * residual / size, 0)
  own <- fitted_from(features[, "ratio_residual"], features[, "ratio"])
  other <- fitted_from(features[, "effect"], features[, "size"])
  list(
    size = features[, "size"], ratio = features[, "ratio"],
    fitted = cbind(ifelse(study$treated, other, own), ifelse(study$treated, own, other))
  )
}

# What a row's size and ratio are multiplied by in each stratum and population.
stratum_factors <- function(fit, shares) lapply(population_shares(shares, fit), `/`, expected_sizes(fit))

# Each row's weight in a population (`member`), and in its own arm.
sampled_weighting <- function(fit, rows, population) {
  factors <- stratum_factors(fit, fit$shares[, population, drop = FALSE])
  member <- factors$own[fit$strata$stratum] * rows$size
  list(member = member, weights = member + factors$other[fit$strata$stratum] * rows$ratio)
}

# All three estimators have the doubly robust one's influence.
sampled_arm_means <- function(fit, rows, weighting, population) {
  influence <- weighted_arm_means(fit$y, fit$arm, weighting$member, weighting$weights, rows$fitted, FALSE)$influence
  new_arm_means(
    vapply(sampled_means(sample_totals(fit), fit$shares[, population, drop = FALSE], fit), c, 0),
    if (is.null(fit[["design"]])) centre_in_strata(influence, fit$strata$stratum) else influence, fit$arm
  )
}

# The `cells` of fit_wilson(): both arms of every population.
sampled_cells <- function(fit, rows) {
  size <- rows$size
  ratio <- rows$ratio
  sums <- rowsum(cbind(size, ratio, size^2, 2 * size * ratio, ratio^2), fit$strata$stratum)
  factors <- stratum_factors(fit, fit$shares)
  by_arm <- function(values) c(rowsum(values, as.integer(fit$strata$table$treated)))
  totals <- by_arm(factors$own * sums[, 1] + factors$other * sums[, 2])
  squares <- by_arm(factors$own^2 * sums[, 3] + factors$own * factors$other * sums[, 4] + factors$other^2 * sums[, 5])
  list(means = c(do.call(rbind, sampled_means(sample_totals(fit), fit$shares, fit))), sizes = totals^2 / squares)
}

arm_parts.semicausal_sampled <- function(fit, population) { # nolint: object_name_linter.
  rows <- fit$row_features
  weighting <- sampled_weighting(fit, rows, population)
  smoothed <- any(fit$bandwidth > 0)
  new_arm_parts(sampled_arm_means(fit, rows, weighting, population), weighting$member, weighting$weights, rows$fitted,
    normalise = FALSE, strata = if (is.null(fit[["design"]])) fit$strata$stratum,
    no_subgroups = if (fit$estimator != "aipw" && (smoothed || !is.null(fit[["design"]]))) smoothing_bias_reason,
    residuals = function() {
      ifelse(rows$ratio != 0, fit$y - own_columns(rows$fitted, fit$arm), NA)
    }
  )
}
