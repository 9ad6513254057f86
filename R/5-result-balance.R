#' Propensity scores, weights and covariate balance
#'
#' `propensity()` and `weights()` give the estimated probability of treatment
#' and the weight of each row. `balance()` compares the covariates of the two
#' arms before and after weighting.
#'
#' A standardised difference is the treated mean less the control mean, divided
#' by an unweighted standard deviation: that of the treated for the ATT, of the
#' controls for the ATC, and the square root of the mean of the two variances for the ATE. Where
#' that is zero, the whole sample's is used. A factor gives a row for each
#' level, or for its second level if it has two. Differences beyond 0.1 in
#' absolute value are commonly taken as a sign of imbalance. A numeric covariate with missing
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
  if ("semicausal_overlap" %in% names(object[["concerns"]])) {
    inform("The arms of this fit overlap poorly, which balanced means can hide. See its printout, and `plot()`.")
  }
  balance_table(object)
}

fit_field <- function(fit, name) {
  fit[[name]] %||% abort("This kind of fit has no {name}.", .class = "unsupported")
}

# With three or more arms, a table of each against the control.
balance_table <- function(fit, columns = balance_columns(fit), run = runtime(1)) {
  arm <- fit_arm(fit)
  weights <- list(before = row_weights(fit), after = fit$weights)
  moments <- lapply(weights, covariate_moments, columns = columns, arm = arm, run = run)
  two_valued <- vapply(columns, function(x) is.factor(x) || is_two_valued(x), NA)
  tables <- lapply(seq_len(nlevels(arm))[-1], function(k) {
    pair <- lapply(moments, lapply, function(values) values[, c(1, k), drop = FALSE])
    table <- compare_moments(pair$before, pair$after, tabulate(arm)[c(1, k)], fit$estimand)
    lines <- vapply(columns, function(x) length(shown_levels(x)), 0L)
    table[rep(two_valued, lines), c("ratio_before", "ratio_after")] <- NA
    labels <- list(covariate = as.character(rownames(table)), arm = rep(levels(arm)[k], nrow(table)))
    data.frame(labels[seq_len(1 + (nlevels(arm) > 2))], table, row.names = NULL)
  })
  do.call(rbind, tables)
}

# Each covariate, and whether it is missing where it can be.
balance_columns <- function(fit) {
  covariates <- split_matrices(study_covariates(fit))
  marks <- lapply(Filter(any_missing, covariates), function(x) as.double(is.na(x)))
  c(covariates, stats::setNames(marks, paste0(names(marks), ": ", missing_level, recycle0 = TRUE)))
}

shown_levels <- function(x) if (nlevels(x) > 2) seq_len(nlevels(x)) else max(1L, nlevels(x))

# The `mean` and `variance`, with a row for each row of the balance table and a column for each arm.
covariate_moments <- function(columns, weights, arm, run = runtime(1)) {
  is_factor <- vapply(columns, is.factor, NA)
  numbers <- cpp_arm_moments(lapply(columns[!is_factor], as.double), arm, nlevels(arm), weights, run)
  factors <- lapply(columns[is_factor], level_moments, weights = weights, arm = arm)
  shown <- lapply(columns[is_factor], shown_levels)
  labels <- Map(function(x, name, own) paste0(name, ": ", levels(x)[own]), columns[is_factor], names(shown), shown)
  places <- order(c(which(!is_factor), rep(which(is_factor), lengths(shown))))
  lapply(c(mean = "mean", variance = "variance"), function(name) {
    levels <- Map(function(own, rows) own[[name]][rows, , drop = FALSE], factors, shown)
    values <- do.call(rbind, c(numbers[name], unname(levels)))
    rownames(values) <- c(names(columns)[!is_factor], unlist(labels, use.names = FALSE))
    values[places, , drop = FALSE]
  })
}

# The `mean` and `variance` of each level's indicator, as matrices with a column for each arm.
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
  table <- cbind(
    treated = after$mean[, 2], control = after$mean[, 1], before = gap(before) / spread, after = gap(after) / spread,
    ratio_before = ratio(before), ratio_after = ratio(after)
  )
  rownames(table) <- rownames(before$mean)
  table
}
