# Weights that balance the covariates in the whole sample need not balance them within a subgroup.

# The level of the test, over all subgroups. Neighbouring points of a curve are alike, and count as this many in all.
subgroup_level <- 0.02
curve_tests <- 6

# Warns of the groups in `by` whose weights leave a bias, by the outcomes that `parts$unadjusted()` predicts. `local`
# are their means, of which some are `lacking`.
warn_subgroup_bias <- function(fit, parts, by, smoother, local, lacking) {
  fitted <- parts$unadjusted()
  # With outcomes of zero, a mean is its weighted fitted values less those of its population.
  parts[c("values", "fitted")] <- list(numeric(nrow(fitted)), -fitted)
  biases <- local_means(fit, parts, by$group, by$size, smoother)
  control <- seq_len(by$size)
  treated <- control + by$size
  error <- function(spread) {
    variances <- diag(spread$vcov)[control] + diag(spread$vcov)[treated] - 2 * spread$vcov[cbind(control, treated)]
    sqrt(pmax(variances, 0))
  }
  bias <- biases$estimate[treated] - biases$estimate[control]
  sizes <- pmin(local$sizes[control], local$sizes[treated])
  judged <- which(!lacking[control] & !lacking[treated] & sizes >= thinnest_arm & (by[["shown"]] %||% TRUE))
  tests <- if (is.null(by[["at"]])) length(judged) else curve_tests
  df <- pmax(pmin(sizes - 1, spread_df(local$spread, treated, control)), 1)
  critical <- stats::qt(subgroup_level / 2 / max(tests, 1), df, lower.tail = FALSE)
  share <- abs(bias) / error(local$spread)
  is_rounding <- abs(bias) < 1e-8 * max(abs(fitted))
  biased <- intersect(judged, which(share > largest_bias & abs(bias) > critical * error(biases$spread) & !is_rounding))
  if (length(biased) > 0) {
    warn(
      "Imbalance: the weights do not balance the covariates where `{by$name}` is {listing(labels[biased])}, which",
      "biases the effect at {labels[worst]} by about {signif(bias[worst], 2)}, or {signif(share[worst], 2)} standard",
      "errors. Add the products of `{by$name}` with the covariates to the formula, or refit with",
      "`bias_correct = learn_stack()`.",
      labels = by[["labels"]] %||% signif(by$at, 3), worst = biased[which.max(share[biased])], .class = "imbalance"
    )
  }
}
