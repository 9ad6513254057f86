# Lower and upper ends, and the directions that give them.

bounds_matrix <- function(ends, names) matrix(ends, ncol = 2, dimnames = list(names, c("lower", "upper")))

as_pairs <- function(values) matrix(values, ncol = 2, byrow = TRUE)

# The directions -c and c for each row c, and the ends of intervals from the supports in them.
both_ways <- function(rows) rows[rep(seq_len(nrow(rows)), each = 2), , drop = FALSE] * c(-1, 1)

outer_ends <- function(supports) as_pairs(supports * c(-1, 1))

hull_ends <- function(a, b) cbind(pmin(a[, 1], b[, 1]), pmax(a[, 2], b[, 2]))

#' Work with a partially identified fit
#'
#' The results of [interval_lm()] and [effect_bounds()] have `bounds()` in place of
#' `coef()` and `vcov()`. They also work with `print()`, `summary()`, `nobs()`, `update()`, `plot()`,
#' `glance()`, [set_test()] and [set_region()].
#'
#' The default intervals cover both bounds, and so every value that the data cannot rule out. The parameter itself is
#' only one of these values, and cannot be near both bounds at once if they are far apart. With
#' `method = "imbens_manski"` the interval covers the parameter, and is shorter: each bound moves out by about
#' \eqn{c} standard errors, where
#' \deqn{\Phi(c + \Delta / s) - \Phi(-c) = \mathrm{level},}{pnorm(c + Delta / s) - pnorm(-c) = level,}
#' \eqn{\Delta} is the distance between the bounds and \eqn{s} the larger standard error. At 95%, \eqn{c} falls from
#' 1.96 for a point to 1.645 for wide bounds.
#'
#' @references Imbens, G. W. and Manski, C. F. (2004). Confidence intervals for partially identified parameters.
#'   *Econometrica*, 72, 1845-1857.
#' @param object,x A fit. `bounds()` also takes [sets], for the extent of their mean,
#'   and a [set_region()].
#' @param newdata For [interval_lm()], covariates at which to predict.
#' @param parm The rows to give, by name or number. The default is all.
#' @param method The method of the intervals: one that the fitting function takes. The default is the fit's.
#' @inheritParams semicausal_fit
#' @inheritParams kernel_bw
#' @param ... Not used.
#' @return `bounds()` gives a matrix with the columns `lower` and `upper`, and a row
#'   for each term or each row of `newdata`; `confint()` has the same rows. `tidy()`
#'   gives a data frame with `term`, `lower`, `upper`, `conf.low` and `conf.high`.
#'   Its `estimate` is `NA`, for the packages that need such a column.
#' @examples
#' cars$low <- 10 * floor(cars$dist / 10)
#' fit <- interval_lm(cbind(low, low + 10) ~ speed, cars, seed = 1)
#' bounds(fit)
#' bounds(fit, data.frame(speed = c(10, 20)))
#' confint(fit, newdata = data.frame(speed = c(10, 20)), method = "profile")
#' @export
bounds <- function(object, ...) UseMethod("bounds")
