#' Scores, weights and covariate balance
#'
#' `propensity()` and `weights()` give the estimated probability of treatment
#' and the weight of each row. `balance()` compares the covariates of the two
#' arms before and after weighting.
#'
#' A standardised difference is the treated mean less the control mean, divided
#' by an unweighted standard deviation: that of the treated for the ATT, of the
#' controls for the ATC, and the root of their mean variance for the ATE. Where
#' that is zero, the whole sample's is used. A factor gives a row for each
#' level, or for its second level if it has two. Differences beyond 0.1 in
#' absolute value are commonly taken as a sign of imbalance. A number with missing
#' values is compared where it is known, and has a further row for being missing.
#'
#' Sampling weights count both before and after, and are part of `weights()`. With three
#' or more arms, `propensity()` has a column for each, and `balance()` compares each `arm`
#' with the control.
#'
#' @param object A result of an `effect_*()` function.
#' @param ... Not used.
#' @return `propensity()` and `weights()` give a vector in the order of the
#'   input rows. Rows dropped for missing values are absent, or `NA` if the fit
#'   had `na.action = na.exclude`.
#'
#'   `balance()` gives a data frame with the columns `covariate`; the means
#'   `treated` and `control` after weighting; the standardised differences
#'   `before` and `after`; and the ratios of the treated to the control variance
#'   `ratio_before` and `ratio_after`, which are `NA` for two-valued covariates
#'   and where the controls do not vary.
#' @examples
#' fit <- effect_kernel(death ~ rhc | race + age, data = study_data("rhc"))
#' summary(propensity(fit))
#' summary(weights(fit))
#' balance(fit)
#' @export
balance <- function(object, ...) UseMethod("balance")

#' @rdname balance
#' @export
propensity <- function(object, ...) UseMethod("propensity")

#' @export
propensity.semicausal_fit <- function(object, ...) {
  check_dots(...)
  stats::naresid(object$na.action, fit_field(object, "propensity"))
}

#' @rdname balance
#' @export
weights.semicausal_fit <- function(object, ...) {
  check_dots(...)
  stats::naresid(object$na.action, fit_field(object, "weights"))
}

#' @export
balance.semicausal_fit <- function(object, ...) {
  check_dots(...)
  fit_field(object, "weights")
  balance_table(object)
}

fit_field <- function(fit, name) {
  fit[[name]] %||% abort("This kind of fit has no {name}.", .class = "unsupported")
}

# With three or more arms, a table of each against the control.
balance_table <- function(fit) {
  arms <- levels(fit_arm(fit))
  if (length(arms) == 2) {
    return(pair_balance(fit, 1:2))
  }
  do.call(rbind, lapply(seq_along(arms)[-1], function(k) {
    table <- pair_balance(fit, c(1, k))
    cbind(table[1], arm = rep(arms[k], nrow(table)), table[-1])
  }))
}

pair_balance <- function(fit, pair) {
  covariates <- split_matrices(fit$covariates)
  arm <- fit_arm(fit)
  weights <- list(before = row_weights(fit), after = fit$weights)
  marks <- lapply(Filter(anyNA, covariates), function(x) as.double(is.na(x)))
  columns <- c(covariates, stats::setNames(marks, paste0(names(marks), ": ", missing_level, recycle0 = TRUE)))
  tables <- Map(function(x, name) {
    moments <- lapply(weights, if (is.factor(x)) level_moments else number_moments, x, arm)
    moments <- lapply(moments, lapply, function(values) values[, pair, drop = FALSE])
    table <- compare_moments(moments$before, moments$after, tabulate(arm)[pair], fit$estimand)
    if (is.factor(x) || is_two_valued(x)) table[, c("ratio_before", "ratio_after")] <- NA
    rownames(table) <- if (is.factor(x)) paste0(name, ": ", levels(x)) else name
    if (nlevels(x) == 2) table[2, , drop = FALSE] else table
  }, columns, names(columns))
  measures <- c("treated", "control", "before", "after", "ratio_before", "ratio_after")
  empty <- matrix(0, 0, length(measures), dimnames = list(NULL, measures))
  table <- do.call(rbind, c(list(empty), unname(tables)))
  data.frame(covariate = as.character(rownames(table)), table, row.names = NULL)
}

is_two_valued <- function(x) length(unique(stats::na.omit(utils::head(x, 100)))) <= 2 && length(setdiff(x, NA)) <= 2

# The `mean` and `variance` in each arm, as matrices with a column for each arm.
number_moments <- function(weights, x, arm) lapply(cpp_arm_moments(x, arm, nlevels(arm), weights), rbind)

# The same for each level's indicator.
level_moments <- function(weights, x, arm) {
  totals <- cpp_level_totals(x, nlevels(x), arm, nlevels(arm), weights)
  sizes <- rep(colSums(totals$weights), each = nlevels(x))
  mean <- totals$weights / sizes
  list(mean = mean, variance = mean * (1 - mean) / (1 - rep(totals$squares, each = nlevels(x)) / sizes^2))
}

compare_moments <- function(before, after, sizes, estimand) {
  gap <- function(moments) moments$mean[, 2] - moments$mean[, 1]
  ratio <- function(moments) {
    ratios <- moments$variance[, 2] / moments$variance[, 1]
    replace(ratios, !is.finite(ratios), NA)
  }
  variance <- rowMeans(before$variance[, switch(estimand, ATT = 2, ATC = 1, 1:2), drop = FALSE])
  whole <- (before$variance %*% (sizes - 1) + gap(before)^2 * prod(sizes) / sum(sizes)) / (sum(sizes) - 1)
  spread <- sqrt(ifelse(variance > 0, variance, whole))
  cbind(
    treated = after$mean[, 2], control = after$mean[, 1], before = gap(before) / spread, after = gap(after) / spread,
    ratio_before = ratio(before), ratio_after = ratio(after)
  )
}
