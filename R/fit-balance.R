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
#' absolute value are commonly taken as a sign of imbalance.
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
  weights <- fit_field(object, "weights")
  columns <- indicator_columns(object$covariates)
  table <- vapply(columns, balance_row, numeric(6), object$treated, weights, object$estimand)
  rownames(table) <- c("treated", "control", "before", "after", "ratio_before", "ratio_after")
  data.frame(covariate = as.character(names(columns)), t(table), row.names = NULL)
}

fit_field <- function(fit, name) {
  fit[[name]] %||% abort("This kind of fit has no {name}.")
}

# One numeric vector for each covariate, matrix column or factor level.
indicator_columns <- function(covariates) {
  covariates <- split_matrices(covariates)
  columns <- Map(function(x, name) {
    if (!is.factor(x)) {
      return(stats::setNames(list(x), name))
    }
    shown <- if (nlevels(x) == 2) 2 else seq_len(nlevels(x))
    stats::setNames(
      lapply(shown, function(level) as.integer(x) == level),
      paste0(name, ": ", levels(x)[shown])
    )
  }, covariates, names(covariates))
  do.call(c, unname(columns))
}

balance_row <- function(x, treated, weights, estimand) {
  by_arm <- function(w) {
    cbind(weighted_moments(x[treated], w[treated]), weighted_moments(x[!treated], w[!treated]))
  }
  before <- by_arm(rep(1, length(x)))
  after <- by_arm(weights)
  variance <- mean(before[2, switch(estimand, ATT = 1, ATC = 2, 1:2)])
  if (variance == 0) variance <- stats::var(x)
  ratios <- c(before[2, 1] / before[2, 2], after[2, 1] / after[2, 2])
  ratios[!is.finite(ratios) | all(x == min(x) | x == max(x))] <- NA
  c(after[1, ], -c(diff(before[1, ]), diff(after[1, ])) / sqrt(variance), ratios)
}

# The mean, and the variance that is unbiased for weights of reliability.
weighted_moments <- function(x, weights) {
  shares <- weights / sum(weights)
  mean <- x[1] + sum(shares * (x - x[1]))
  c(mean, sum(shares * (x - mean)^2) / (1 - sum(shares^2)))
}

# Scales each arm's weights to sum to the size of the estimand's population.
normalise_weights <- function(weights, treated, estimand) {
  size <- switch(estimand, ATT = sum(treated), ATC = sum(!treated), length(treated))
  weights * size / ifelse(treated, sum(weights[treated]), sum(weights[!treated]))
}
