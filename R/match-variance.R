# The variances of matching. Both functions named `*_inference()` give the `inference`, and each row's `influence` for
# the diagnostics.

# From the differences between units and their matches.
compared_inference <- function(study, scored, effect, request, run) {
  df <- matching_df(study, scored, effect)
  terms <- (if (on_covariates(scored$scheme)) covariate_terms else score_terms)(scored, effect, run)
  inference <- score_inference(scored, effect, request, function() list(terms$variance(), df), run)
  if (request$kind == "bootstrap") inference <- widen_bootstrap(inference, list(vcov = NA, df = df))
  list(inference = inference, influence = terms$influence)
}

# From the residuals of a model of the outcome, given the matches (Otsu and Rai 2017; Lin, Ding and Han 2023).
modelled_inference <- function(study, scored, effect, request, run) {
  influence <- modelled_influence(scored, effect, run)
  means <- new_arm_means(effect$means, restore_rows(scored, influence), study$arm)
  weighting <- lapply(effect[c("member", "weights")], restore_rows, scored = scored)
  study <- with_fitting(study, weighting)
  spread <- contrast_spread(study, means, weighting, scored$order)
  inference <- linear_inference(scored, effect, influence, spread, request, run)
  if (request$kind == "bootstrap") inference <- widen_bootstrap(inference, spread)
  if (request$kind == "asymptotic") inference$arm_vcov <- means_spread(study, means, weighting)$vcov
  list(inference = inference, influence = drop(contrast_influence(influence)))
}

# Each row's part in the error of each arm's mean. Matches balance whatever is constant in a stratum of `exact`, so the
# model gets a level for each. The gaps that no correction has taken off add to the error too.
modelled_influence <- function(scored, effect, run) {
  fitted <- effect$fitted
  residuals <- scored$y - own_columns(fitted, scored$arm)
  if (scored$restrictions$exact) {
    id <- cluster_numbers(replace(scored$restrictions$stratum, effect$weights == 0, 0L))
    shares <- effect$weights / pmax(rowsum(effect$weights, id)[id], 1e-300)
    levels <- rowsum(shares * residuals, id)[id]
    fitted <- fitted + levels
    residuals <- (residuals - levels) / sqrt(pmax(1 - rowsum(shares^2, id)[id], 0.5))
  }
  values <- own_columns(fitted, scored$arm) + residuals
  influence <- weighted_arm_means(values, scored$arm, effect$member, effect$weights, fitted)$influence
  left <- effect$fitted - (effect$removed %||% 0)
  if (on_covariates(scored$scheme)) influence + match_gaps(scored, effect, left, run) else influence
}

# Matching has no influence to correct, but few rows still leave its variance few degrees of freedom. The variance of
# Mahalanobis matching rests on the matched rows alone.
matching_df <- function(study, scored, effect) {
  counted <- if (on_covariates(scored$scheme)) scored$arm[effect$weights > 0] else study$arm
  if (min(tabulate(counted)) < many_matched_rows) {
    shares <- unit_shares(independent_units(study), study$arm, restore_rows(scored, effect$weights))
    effective_df(c(shares, kept = 1), 1:2)
  }
}

# The `influence` has the squares of the variance for a known score: each unit's matched difference, and its own noise
# for as far as it is a match more than once.
score_terms <- function(scored, effect, run) {
  sign <- 2 * scored$treated - 1
  reuse <- sqrt(pmax(0, effect$weights^2 - effect$weights))
  difference <- effect$member * (sign * (scored$y - cpp_match_comparisons(scored, run)$matches) - effect$estimate)
  noise <- (scored$y - cpp_match_surroundings(scored, run)$means) / sqrt(2)
  list(
    influence = (difference + sign * reuse * noise) / sum(effect$member),
    variance = function() score_variance(scored, run)
  )
}

# Abadie and Imbens (2016).
score_variance <- function(scored, run) {
  if (scored$known) {
    return(cpp_match_variance(replace(scored, "x", list(scored$x[, 0])), 0 * scored$y, run)$known)
  }
  link <- link_ratios(scored$z, scored$theta, scored$link)
  # Only the ATT and the ATC look for neighbours on the covariates.
  scored$x <- if (scored$estimand == "ATE") scored$x[, 0] else neighbour_points(scored, "euclidean")
  parts <- cpp_match_variance(scored, link$density, with_progress(run, "Nearest neighbours"))
  information <- design_gram(scored$z, link$up * link$down)
  quadratic <- function(loadings) {
    vector <- design_cross(scored$z, loadings)
    sum(vector * gram_solve(information, vector))
  }
  variance <- parts$known - quadratic(parts$c) + quadratic(parts$d)
  if (isTRUE(variance < 0)) {
    abort(
      "The Abadie-Imbens variance is negative ({signif(variance, 3)}): its correction for",
      "the estimated score is unreliable under poor overlap or in small samples.",
      "Use `inference = \"bootstrap\"`.",
      .class = "overlap"
    )
  }
  variance
}

# The same two for Mahalanobis matching (Abadie and Imbens 2006, theorem 7). A row that is alone in its arm and stratum
# is given half the variance of the matched differences.
covariate_terms <- function(scored, effect, run) {
  side <- 2 * scored$treated - 1
  removed <- effect$removed %||% matrix(0, length(side), 2)
  compared <- cpp_match_comparisons(with_y(scored, scored$y - own_columns(removed, scored$arm)), run)
  differences <- side * (scored$y - other_columns(removed, scored$arm) - compared$matches) - effect$estimate
  size <- sum(effect$member)
  around <- cpp_match_surroundings(scored, run)
  variances <- replace(around$variances, is.na(around$variances), sum(effect$member * differences^2) / size / 2)
  reuse <- pmax(effect$weights^2 - effect$member^2 - compared$squares, 0)
  noise <- sign(scored$y - around$means) * sqrt(reuse * variances)
  list(
    influence = (effect$member * differences + side * noise) / size,
    variance = function() sum(effect$member * differences^2, reuse * variances) / size^2
  )
}
