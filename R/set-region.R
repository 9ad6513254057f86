#' A confidence region for a mean set
#'
#' Inverts the test of equality in [set_test()]. In each direction it finds the
#' mean supports that the test accepts. With probability `level`, the mean set's
#' support lies between the `inner` and the `outer` limit in every direction, so
#' the outer region alone holds the set with at least that probability.
#'
#' The limits solve the likelihood ratio exactly, without a quadratic approximation. A plot has equal scales on its
#' axes if the coordinates share a unit: those of plain sets, unless one range is over ten times the other, and those
#' of an intercept or of categories. Give `asp = NA` or `asp = 1` to decide yourself.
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
#' plot(set_region(balls))
#' tidy(set_region(balls))
#' bounds(set_region(balls, transform = 1))
#' @export
set_region <- function(x, level = 0.95, method = c("marked", "euclidean", "wald"), directions = NULL,
                       transform = NULL, data = NULL, draws = 999, seed = NULL, threads = NULL, cluster = NULL) {
  check_support("set_region", cluster)
  level <- check_level(level)
  options <- list(
    method = check_choice(method), side = "two.sided", draws = check_draws(draws), seed = check_seed(seed),
    run = runtime(threads)
  )
  if (!is.function(x)) refuse_arguments(match.call(), "data", "unless `x` is a function")
  problem <- set_problem(x, NULL, list(data = data), directions, transform, options$method)
  found <- if (is_conditional(x)) {
    refuse_arguments(match.call(), c("method", "draws"), "to a fit with `conditional`")
    outer <- c(support(conditional_region(x$inequalities, level), problem$inner))
    list(
      estimate = c(support(x$set, problem$inner)), inner = rep(-Inf, length(outer)), outer = outer,
      critical = NA_real_, method = "inequalities"
    )
  } else {
    bootstrap_region(problem, level, options)
  }
  is_fit <- inherits(x, "semicausal_bounds")
  picked <- if (is_fit && !is.matrix(transform)) transform %||% TRUE
  structure(
    c(list(format = format_version, directions = problem$directions), found, list(
      level = level, labels = if (!is.null(picked)) rownames(x$bounds)[picked],
      extent = if (is_fit) combination_bounds(x$set, problem$map),
      same_unit = if (inherits(x, "interval_lm")) !is.null(picked) && all(in_outcome_unit(x)[picked])
    )),
    class = "set_region"
  )
}

bootstrap_region <- function(problem, level, options) {
  sample <- problem$sample()
  critical <- critical_value(problem$draws(sample, options), level)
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
  limits <- guard_limits(limits, problem, level)
  list(
    estimate = mean_support(sample), inner = limits[, 1], outer = limits[, 2], critical = critical,
    method = options$method
  )
}
