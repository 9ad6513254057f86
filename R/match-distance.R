# Matching on the Mahalanobis distance between covariates.

# Rows of a standard design, turned so that their Euclidean distance is the Mahalanobis distance.
mahalanobis_points <- function(design) {
  if (ncol(design$z) == 1) design$z else cpp_multiply(design$z, rbind(0, solve(design$root)))
}

# Adds the `points` that src/bind_match.cpp matches on, from the `design` of the same rows. Among points, a caliper on
# the score is like one on a covariate.
with_points <- function(scored, design = scored) {
  if (!on_covariates(scored$scheme)) {
    return(c(scored, list(points = matrix(0, length(scored$y), 0))))
  }
  if (is.finite(scored$scheme$caliper)) {
    scored$restrictions$values <- cbind(scored$restrictions$values, scored$scores)
    scored$restrictions$widths <- c(scored$restrictions$widths, scored$scheme$caliper)
  }
  c(scored, list(points = mahalanobis_points(design)))
}

# The fields of fit_separable(), for a score that serves only the diagnostics and its caliper. No row is left out.
fit_beside_points <- function(x, treated, link, name) {
  design <- narrow_design(x, "the distance")
  fit <- tryCatch(suppressMessages(fit_weakly(design$z, treated, link, name, 1)), semicausal_separation = function(e) {
    abort(
      "Separation: the covariates tell `{name}` exactly in every row, so no unit has its like in the other arm.",
      "Leave out any covariate that records or decides the treatment.",
      .class = "separation"
    )
  })
  c(design, fit, list(rows = seq_along(treated), separated = integer()))
}

# Each unit's part in the bias of the other arm's mean: how its matches differ from it in the part of the fitted
# outcomes that is `left` after any correction. The columns are centred.
match_gaps <- function(scored, effect, left, run) {
  if (all(left == 0)) {
    return(left)
  }
  matched <- cpp_match_comparisons(with_y(scored, own_columns(left, scored$arm)), run)$matches
  units <- effect$member * cbind(scored$treated, !scored$treated)
  gaps <- matched - left
  centres <- colSums(units * gaps) / pmax(colSums(units), 1e-300)
  # Units that share a match, or are each other's, have related gaps.
  sharing <- sum(effect$weights^2) / sum(effect$weights)
  sqrt(sharing) * units * sweep(gaps, 2, centres) / sum(effect$member)
}
