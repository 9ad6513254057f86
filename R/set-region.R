#' A confidence region for a mean set
#'
#' Gives a region that holds the whole mean set of a sample of sets, or the whole identified set of a fit, with
#' probability at least `level`.
#'
#' @section The region:
#' The region inverts the test of equality in [set_test()], whose page defines the support of a set. Let
#' \eqn{\ell(p, s)} be that test's statistic for the mean support \eqn{s} in the direction \eqn{p}, and \eqn{c} the
#' bootstrap critical value of its maximum over the directions. The `inner` and `outer` limits in a direction are the
#' smallest and largest \eqn{s} with \eqn{\ell(p, s) \le c}, and the region is
#' \deqn{\{x : p'x \le \mathrm{outer}(p) \mbox{ for every direction } p\}.}{
#' {x : p'x <= outer(p) for every direction p}.}
#' With probability `level`, the mean set's support lies between the two limits in every direction. The limits solve
#' the likelihood ratio exactly, without a quadratic approximation.
#'
#' @section Assumptions, and when not to use it:
#' As for [set_test()], the observations must be independent and from one distribution, the sets must be bounded, and
#' the coverage is that of large samples. With very few distinct sets the region can be unbounded, which draws a
#' warning. The region covers all coordinates together, so it is wider than you need for one of them. For that, use
#' `transform`, or `confint()` on a fit.
#'
#' @section The plot:
#' A plot has equal scales on its axes if the coordinates share a unit. Those of plain sets are taken to do so unless
#' one range is over ten times the other. In a regression, the intercept and the coefficients of categories do. Give
#' `asp = NA` or `asp = 1` to decide yourself.
#'
#' @inheritParams set_test
#' @inheritParams effect_kernel
#' @param x A sample of [sets], a function of `data` that returns one, or a fit of
#'   [interval_lm()] or [effect_bounds()].
#' @return An object of class `set_region`, with the `directions`, and in each the
#'   `estimate`, `inner` and `outer` support; and the `critical` value. In two
#'   dimensions it has a `plot()`. [bounds()] gives the range of the outer region in each coordinate.
#'   `summary()` and `tidy()` put that range (`conf.low`, `conf.high`) beside the estimated set's (`lower`, `upper`).
#' @inherit set_test references
#' @examples
#' set.seed(1)
#' balls <- set_ball(matrix(rnorm(60), 30), runif(30, 0.5, 1.5))
#' region <- set_region(balls, seed = 1)
#' plot(region)
#' tidy(region)
#' # In the first coordinate the estimated mean set runs from -0.92 to 1.09, and the 95% region from
#' # -1.49 to 1.56. A region for that coordinate alone is narrower, from -1.33 to 1.44.
#' bounds(set_region(balls, transform = 1, seed = 1))
#' @export
set_region <- function(x, level = 0.95, method = c("marked", "euclidean", "wald"), directions = NULL,
                       transform = NULL, data = NULL, draws = 999, seed = NULL, threads = NULL, cluster = NULL) {
  with_concerns({
    check_support("set_region", cluster)
    level <- check_level(level)
    options <- list(
      method = check_choice(method), side = "two.sided", draws = check_draws(draws), seed = check_seed(seed),
      run = runtime(threads)
    )
    if (!is.function(x)) refuse_arguments(match.call(), "data", "unless `x` is a function")
    tested <- tested_mean(x, NULL, list(data = data), directions, transform, options$method)
    found <- if (is_conditional(x)) {
      refuse_arguments(match.call(), c("method", "draws"), "to a fit with `conditional`")
      outer <- c(support(conditional_region(x$inequalities, level), tested$inner))
      list(
        estimate = c(support(x$set, tested$inner)), inner = rep(-Inf, length(outer)), outer = outer,
        critical = NA_real_, method = "inequalities"
      )
    } else {
      bootstrap_region(tested, level, options)
    }
    if (inherits(x, "effect_bounds")) found$outer <- possible_support(found$outer, c(tested$inner), x)
    is_fit <- inherits(x, "semicausal_bounds")
    picked <- if (is_fit && !is.matrix(transform)) transform %||% TRUE
    structure(
      c(list(format = format_version, directions = tested$directions), found, list(
        level = level, labels = if (!is.null(picked)) rownames(x$bounds)[picked],
        extent = if (is_fit) combination_bounds(x$set, tested$map),
        same_unit = if (inherits(x, "interval_lm")) !is.null(picked) && all(in_outcome_unit(x)[picked])
      )),
      class = "set_region"
    )
  })
}

bootstrap_region <- function(tested, level, options) {
  sample <- tested$sample()
  critical <- critical_value(tested$draws(sample, options), level)
  if (is.infinite(critical)) {
    warn(
      "The region is unbounded: there are so few distinct sets that",
      "many draws miss the sample's mean. Try `method = \"wald\"`.",
      .class = "bootstrap"
    )
  }
  limits <- cpp_support_limits(
    sample$values, sample$weights, rep(critical, ncol(sample$values)), options$method, options$run
  )
  limits <- guard_limits(limits, tested, level)
  list(
    estimate = mean_support(sample), inner = limits[, 1], outer = limits[, 2], critical = critical,
    method = options$method
  )
}
