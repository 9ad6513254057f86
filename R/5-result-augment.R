#' Influence values, and the data with a fit's weights
#'
#' `influence()` gives each row's value of the estimated influence function \eqn{\phi}. The error of
#' an estimate is about the mean of \eqn{\phi}, so its variance is \eqn{\sum \phi_i^2 / n^2}{sum(phi^2) / n^2}, and
#' leaving a row out would change it by about \eqn{-\phi_i / n}. With sampling weights the mean is a
#' weighted one: `survey::svymean()` of the values gives the standard error. Small samples, blocks and finite
#' populations have the further terms that [semicausal_fit] describes.
#'
#' `augment()` adds these and the weights to the data, for plots and for other packages.
#'
#' @section The matched data:
#' After matching, the rows with a positive `.weight` are the matched data set, and `.pair` numbers its
#' matched sets. Without replacement, a set is one unit with its matches. Units that share a match, or that tie
#' for one, are in the same set, so with replacement a set can be larger, and with several `matches` very large.
#'
#' Give both columns to the model that you fit, as in
#' `survival::coxph(Surv(time, died) ~ trt, matched, weights = .weight, cluster = .pair)` or
#' `survey::svydesign(~.pair, weights = ~.weight, data = matched)`. The treatment's coefficient in a weighted `lm()` is
#' the estimate of [effect_match()]. The standard errors of such models take the matching and the propensity score as
#' given.
#'
#' @section A hazard ratio:
#' For a time to an event, prefer [effect_survival()], whose risks do not need the hazards to be proportional. If you
#' must report a hazard ratio, give `.weight` to a Cox model with a robust variance, as in the last example. The weights
#' may come from a design without an outcome, or from any fit. They allow for confounding, but not for censoring that
#' depends on the covariates.
#'
#' @param model,x A result of an `effect_*()` function.
#' @param data The data of the fit. The default is to find them through its call. All columns of a lazy table are
#'   fetched.
#' @param ... Not used.
#' @return `influence()` gives a matrix with a column for each coefficient, and rows as
#'   [weights()][balance] has them.
#'
#'   `augment()` gives every row of `data` with the further columns `.weight`, `.propensity`,
#'   `.influence`, `.pair` and `.subclass`, as far as the fit has them. They are `NA` in rows that were dropped. A row
#'   that found no match has a `.weight` of 0 and no `.pair`. Where there are
#'   several, the arm or the coefficient is added to the name, as in `.propensity_B`.
#' @examples
#' nsw <- study_data("nsw")
#' fit <- effect_weight(re78 ~ trt | age + educ + re75, nsw, inference = "asymptotic")
#' sqrt(sum(influence(fit)^2)) / nobs(fit)
#' head(augment(fit))
#'
#' fit <- effect_match(re78 ~ trt | age + educ + re75, nsw, "ATT", inference = "none")
#' matched <- subset(augment(fit), .weight > 0)
#' coef(lm(re78 ~ trt, matched, weights = .weight))
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' # A weighted hazard ratio
#' design <- effect_weight(~ hormon | age + meno + nodes + pgr + er, survival::gbsg)
#' survival::coxph(survival::Surv(rfstime, status) ~ hormon, augment(design),
#'   weights = .weight, robust = TRUE
#' )
#' @export
influence.semicausal_fit <- function(model, ...) {
  check_dots(...)
  stats::naresid(model$na.action, influence_values(model))
}

influence_values <- function(fit) {
  require_outcome(fit)
  columns <- lapply(seq_len(population_count(fit)), function(population) {
    contrast_arms(fit_parts(fit, "`influence()`", population)$means)$influence
  })
  values <- do.call(cbind, columns) * nobs(fit) / row_weights(fit)
  structure(values, dimnames = list(NULL, names(coef(fit))))
}

#' @importFrom generics augment
#' @export
generics::augment

#' @rdname influence.semicausal_fit
#' @export
augment.semicausal_fit <- function(x, data = NULL, ...) {
  check_dots(...)
  columns <- Filter(Negate(is.null), list(
    .weight = x[["weights"]], .propensity = x[["propensity"]],
    .influence = if (!is.null(x[["arm_means"]]$influence)) influence_values(x)
  ))
  columns <- c(columns, row_columns(x))
  if (length(columns) == 0) abort("This kind of fit has no values for single rows.", .class = "unsupported")
  data <- require_data(x, data, parent.frame(), wanted = NULL)
  if (!is.data.frame(data)) data <- as.data.frame(data, optional = TRUE)
  place <- match(seq_len(nrow(data)), x$rows)
  for (name in names(columns)) {
    values <- as.matrix(columns[[name]])
    names <- if (ncol(values) == 1) name else paste(name, colnames(values), sep = "_")
    for (k in seq_along(names)) data[[names[k]]] <- values[place, k]
  }
  data
}
