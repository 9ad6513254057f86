#' Test a hypothesis on a mean set
#'
#' When each observation is a set, such as an interval or a region, this tests whether their mean set equals, contains
#' or lies within a given set (Adusumilli 2018). It also tests the identified set of an [interval_lm()] or
#' [effect_bounds()] fit, which is the set of parameter values that the data cannot tell apart.
#'
#' @section The test:
#' The support of a set in the direction \eqn{p} is the largest value of \eqn{p'x} over its points \eqn{x}: how far the
#' set reaches that way. The mean set has the mean support in every direction. Let \eqn{s_i(p)} be the support of
#' observation \eqn{i}, and \eqn{s_0(p)} that of `null`. The empirical likelihood ratio statistic measures how unequal
#' the weights \eqn{w_i} on the observations must be to give the mean \eqn{s_0(p)}:
#' \deqn{\ell(p) = \min_w \left\{-2 \sum_i \log(n w_i) : \sum_i w_i = 1,\ \sum_i w_i s_i(p) = s_0(p)\right\}.}{
#' l(p) = min of -2 sum log(n w_i), subject to sum w_i = 1 and sum w_i s_i(p) = s_0(p).}
#'
#' * `"marked"` is its largest value over the directions, \eqn{K = \max_p \ell(p)}. It is `Inf` if the null is outside
#'   the range of the data.
#' * `"euclidean"` replaces \eqn{\ell(p)} by \eqn{(\sum_i e_i)^2 / \sum_i e_i^2}, where \eqn{e_i = s_i(p) - s_0(p)}.
#' * `"wald"` replaces it by \eqn{(\sum_i e_i)^2 / n}, which gives \eqn{n} times the squared Hausdorff distance between
#'   the mean set and the null. Unlike the others, it depends on the units.
#' * `"sieve"` is one likelihood ratio for a few directions together, and tests equality only. Directions that others
#'   determine are dropped from its degrees of freedom. On a fit, it is the likelihood ratio for the mean of the bounds'
#'   influence functions, which allows for the estimated moments of the covariates.
#'
#' A one-sided test counts only the directions in which the mean support is on the wrong side of the null's. The first
#' three statistics take their p-value from a bootstrap in which the sample's mean set stands for the null. A direction
#' in which the sets do not vary counts as 0 if it agrees with the null, and rejects otherwise. Default directions are
#' evenly spread after each coordinate is scaled by its spread, so a change of units leaves the statistic as it is.
#'
#' @section Assumptions, and when not to use it:
#' The observations must be independent and from one distribution, and the sets must be bounded. Do not use it for
#' clustered data. Only convex hulls are compared, and only in the chosen directions, so the test cannot see holes or
#' dents. The p-values are large-sample approximations, and those of the one-sided tests are conservative unless the two
#' sets nearly coincide. If you have noisy measurements of one set, and not a sample of sets, use [shape_test()].
#'
#' @section Nuisance parameters and estimated sets:
#' `null` may be a function of parameters that `nuisance(data)` estimates, and `x` a
#' function of `data`, or of `data` and the parameters. The bootstrap then calls
#' them on each resample. The sieve statistic then has a penalty that restores its
#' chi-squared distribution, with the variance of the estimated parts from the jackknife (in 500 groups above 500
#' rows).
#'
#' With `moments`, the parameters are profiled out instead, from the
#' start that `nuisance` gives. The marked test then needs as many equations as
#' parameters, and bootstraps the linearised statistic.
#'
#' @inheritParams effect_kernel
#' @param x A sample of [sets], a function that returns one, or a fit of
#'   [interval_lm()] or [effect_bounds()].
#' @param null One set, a point, or a function of the nuisance parameters that
#'   returns either. In one dimension, two numbers are an interval.
#' @param method The statistic.
#' @param alternative `"two.sided"` tests equality. `"less"` tests that the mean set
#'   contains `null`, against its being too small somewhere, and is the default for
#'   a point. `"greater"` tests that it lies within `null`.
#' @param directions The number of directions, or a matrix with one in each row. The
#'   default is 100 in the plane and 50 for each dimension above; for the sieve, 5
#'   in the plane and the axes above.
#' @param transform A matrix R, to test R times the mean set, or the numbers of the
#'   coordinates to project on. `null` is transformed too, unless it has R's lower
#'   dimension.
#' @param data What the functions are called on: a data frame, matrix, vector or
#'   sets with an element for each observation. The default is `x`. Of an Arrow table or a lazy database table, all
#'   columns are fetched, so select those that the functions use.
#' @param nuisance A function of `data` that estimates the nuisance parameters.
#' @param moments A function of `data` and the parameters that returns their
#'   estimating equations, with a row for each observation.
#' @param calibration The sieve's null distribution. The normal one is rough for few
#'   directions.
#' @return An object of class `htest`.
#' @references Adusumilli, K. (2018). *Essays on inference in econometric models*,
#'   chapter 2, written with T. Otsu. PhD thesis, London School of Economics.
#' @seealso [set_region()], [shape_test()]
#' @examples
#' set.seed(1)
#' balls <- set_ball(matrix(rnorm(200, 0, 0.3), 100), runif(100, 0.5, 1.5))
#' set_test(balls, set_ball(c(0, 0), 1))
#' set_test(balls, c(0.9, 0.9))
#' # The data agree with the mean set being the unit disc (p = 0.73), as it is. They reject that it
#' # contains the point (0.9, 0.9), which lies outside that disc (p < 0.001).
#'
#' # Is the mean a ball about the origin, of any radius?
#' set_test(balls, function(radius) set_ball(c(0, 0), radius), "sieve",
#'   nuisance = function(data) mean(support(data, rbind(c(1, 1) / sqrt(2))))
#' )
#' @export
set_test <- function(x, null, method = c("marked", "euclidean", "sieve", "wald"),
                     alternative = c("two.sided", "less", "greater"), directions = NULL, transform = NULL,
                     data = NULL, nuisance = NULL, moments = NULL, calibration = c("chisq", "normal"),
                     draws = 999, seed = NULL, threads = NULL, cluster = NULL) {
  check_support("set_test", cluster)
  call <- match.call()
  method <- check_choice(method)
  side <- if (!missing(alternative)) check_choice(alternative)
  refuse_arguments(call, if (method == "sieve") "draws" else "calibration", paste0("to `method = \"", method, "\"`"))
  if (missing(null) || is.null(null)) abort("Give the set or point to test as `null`.")
  options <- list(method = method, draws = check_draws(draws), seed = check_seed(seed), run = runtime(threads))
  if (inherits(x, "semicausal_bounds")) refuse_arguments(call, c("data", "nuisance", "moments"), "to a fit")
  tested <- tested_mean(
    x, null, list(data = data, nuisance = nuisance, moments = moments), directions, transform, method
  )
  options$side <- side %||% if (tested$is_point) "less" else "two.sided"
  result <- if (is_conditional(x)) {
    refuse_arguments(call, c("method", "draws"), "to a fit with `conditional`")
    conditional_test(tested, options$side)
  } else if (method == "sieve") {
    if (options$side != "two.sided") {
      abort("The sieve tests equality only. Use the marked test for inclusion or a point.", .class = "unsupported")
    }
    sieve_test(tested, check_choice(calibration))
  } else {
    supremum_test(tested, options)
  }
  result$p.value <- max(result$p.value, guard_p_value(tested, options$side))
  null <- if (tested$is_point) "the point" else "the null set"
  result$alternative <- paste("the mean set", switch(options$side,
    two.sided = "differs from", less = "does not contain", greater = "is not within"
  ), null)
  result$data.name <- deparse1(call$x, nlines = 1)
  new_test(result, if ("draws" %in% names(result$parameter)) 1 / (1 + result$parameter[["draws"]]) else 0)
}

supremum_test <- function(tested, options) {
  if (!is.null(tested$moments)) {
    result <- profile_supremum(tested, options)
  } else {
    sample <- tested$sample()
    result <- list(
      statistic = cpp_marked(sample$values, sample$weights, tested$target, options$method, options$side),
      draws = tested$draws(sample, options)
    )
  }
  name <- c(marked = "Marked empirical likelihood", euclidean = "Marked Euclidean likelihood", wald = "Wald")
  list(
    statistic = stats::setNames(result$statistic, if (options$method == "wald") "W" else "K"),
    parameter = c(directions = nrow(tested$directions), draws = length(result$draws)),
    p.value = bootstrap_p_value(result$statistic, result$draws),
    method = paste0(name[[options$method]], " test of a mean set", if (!is.null(tested$moments)) ", profiled")
  )
}
