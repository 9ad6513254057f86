# The warning that matching, weights or subclasses have not reached balance.

# Balanced arms are found to differ in some covariate with this chance.
imbalance_level <- 0.01

# Warns of differences that are large, and beyond chance. Where units are compared with others of unequal score, that is
# checked too, and so is the `bias` that it causes. Says whether it warned.
warn_imbalance <- function(fit, bias = 0) {
  columns <- balance_columns(fit)
  if (!inherits(fit, "semicausal_weight") && !on_covariates(fit[["scheme"]]) && stats::sd(fit$propensity) > 1e-8) {
    columns <- c(columns, list(`the propensity score` = fit$propensity))
  }
  worst <- unbalanced_terms(fit, columns)
  share <- abs(bias) / sqrt(fit[["vcov"]][1] %||% NA)
  found <- if (nrow(worst) > 0) {
    paste0(
      "the arms still differ in ", listing(sprintf("%s (%.2f)", worst$covariate, worst$after), 3),
      ", in standard deviations, so the estimate is biased if ",
      if (nrow(worst) > 1) "these affect" else "this affects", " the outcome."
    )
  } else if (isTRUE(share > largest_bias)) {
    paste0(
      "the arms still differ in the propensity score, which biases the estimate by about ", signif(bias, 2), ", or ",
      signif(share, 2), " standard errors."
    )
  }
  if (!is.null(found)) warn("Imbalance: {found} {imbalance_remedy(fit, nrow(worst) > 0)}", .class = "imbalance")
  !is.null(found)
}

unbalanced_terms <- function(fit, columns) {
  table <- balance_table(fit, columns)
  large <- which(abs(table$after) > largest_balanced)
  if (length(large) > 0) {
    critical <- stats::qnorm(imbalance_level / 2 / nrow(table), lower.tail = FALSE)
    beyond <- abs(table$treated - table$control) > critical * chance_gaps(fit, columns)
    # With a few heavy rows, chance explains any difference, but a gross one biases the estimate all the same.
    large <- large[which((beyond | abs(table$after) > 1)[large])]
  }
  table[large[order(-abs(table$after[large]))], ]
}

# The standard deviation that each difference of weighted means would have by chance alone. A rare
# category takes its variance from both arms, or from its own heavy rows if that is more.
chance_gaps <- function(fit, columns) {
  arm <- fit_arm(fit)
  plain <- covariate_moments(columns, fit$weights, arm)
  heavy <- covariate_moments(columns, fit$weights^2, arm)
  variances <- pmax(heavy$variance + (heavy$mean - plain$mean)^2, rowMeans(plain$variance), na.rm = TRUE)
  sqrt(drop(variances %*% (1 / effective_sizes(fit$weights, arm))) * cluster_crowding(fit))
}

imbalance_remedy <- function(fit, in_covariates) {
  robust <- "or use `effect_aipw()`, which adjusts for them twice."
  if (on_covariates(fit[["scheme"]])) {
    "Name these covariates in `exact` or `caliper`, or use `bias_correct = TRUE`."
  } else if (is.null(fit$link) && in_covariates) {
    # No term of the formula changes a score that was given or learnt.
    "Leave out `propensity`, so that a logit balances them, or use `effect_aipw()`."
  } else if (inherits(fit, "semicausal_subclass")) {
    "Use more `subclasses`, or `effect_weight()`."
  } else if (inherits(fit, "semicausal_weight")) {
    paste("Add squares or products of these covariates to the formula,", robust)
  } else if (fit$scheme$method != "nearest" && !is.finite(fit$scheme$caliper)) {
    "Too few close matches were left. Use `replace = TRUE`, or `caliper = 0.1` to drop the units that have none."
  } else if (in_covariates) {
    paste("Name these covariates in `exact` or `caliper`, add their squares or products to the formula,", robust)
  } else {
    "Use `bias_correct = TRUE`, or a narrower `caliper`."
  }
}
