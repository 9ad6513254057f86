# The balance that matching, weights or subclasses reach: its part of the summary, and its warning.

# A standardised difference above this is commonly taken as imbalance.
largest_balanced <- 0.1

# A bias of this many standard errors leaves a 95% interval a coverage of 88%.
largest_bias <- 0.75

# The tables `balance` and `sizes` of a summary.
balance_summary <- function(fit) {
  arm <- fit_arm(fit)
  used <- tabulate(arm[fit$weights > 0], 2)
  sizes <- rbind(tabulate(arm, 2), used, tabulate(arm, 2) - used, effective_sizes(fit$weights, arm))[, 2:1]
  kinds <- if (inherits(fit, "semicausal_match")) c("Matched", "Unmatched") else c("With a weight", "Without")
  dimnames(sizes) <- list(c("All", kinds, "Effective"), c("Treated", "Control"))
  list(balance = balance_table(fit), sizes = sizes)
}

print_balance <- function(x, digits = 2, most = 20) {
  cat("\nSample sizes:\n")
  print(with_commas(round(x$sizes)), quote = FALSE, right = TRUE)
  table <- x$balance
  if (nrow(table) == 0) {
    return(invisible())
  }
  hidden <- nrow(table) - most
  if (hidden > 0) table <- table[order(-abs(table$after))[seq_len(most)], ]
  fixed <- function(values) ifelse(is.na(values), "", formatC(round(values, digits) + 0, digits, format = "f"))
  alike <- function(a, b) format(zapsmall(c(a, b), 4), digits = 3, big.mark = ",", trim = TRUE)
  means <- Map(alike, table$treated, table$control)
  shown <- cbind(
    Treated = vapply(means, `[`, "", 1), Control = vapply(means, `[`, "", 2), Before = fixed(table$before),
    After = fixed(table$after), ` ` = ifelse(abs(table$after) > largest_balanced, "*", ""),
    `Variance ratio` = fixed(table$ratio_after)
  )
  rownames(shown) <- cli::ansi_strip(cli::ansi_strtrim(table$covariate, max(20, getOption("width") - 50)))
  cat("\nBalance (weighted means, and standardised differences before and after):\n")
  print(shown, quote = FALSE, right = TRUE)
  notes <- c(
    if (any(abs(table$after) > largest_balanced)) paste0("* The difference is above ", largest_balanced, "."),
    if (hidden > 0) paste("These are the", most, "worst of", most + hidden, "terms; balance() has all.")
  )
  if (length(notes) > 0) cat(strwrap(paste(notes, collapse = " ")), sep = "\n")
}

# Warns of differences that are large, and beyond chance at the 1% level over all covariates. Where
# units are compared with others of unequal score, that is checked too, and so is the `bias` that it causes.
warn_imbalance <- function(fit, bias = 0) {
  columns <- balance_columns(fit)
  if (!inherits(fit, "semicausal_weight") && stats::sd(fit$propensity) > 1e-8) {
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
}

unbalanced_terms <- function(fit, columns) {
  table <- balance_table(fit, columns)
  large <- which(abs(table$after) > largest_balanced)
  if (length(large) > 0) {
    critical <- stats::qnorm(0.005 / nrow(table), lower.tail = FALSE)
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
  # No term of the formula changes a score that was given or learnt.
  if (is.null(fit$link) && in_covariates) {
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
