#' A confidence region for a mean set
#'
#' Inverts the test of equality in [set_test()]. In each direction it finds the
#' mean supports that the test accepts. With probability `level`, the mean set's
#' support lies between the `inner` and the `outer` limit in every direction, so
#' the outer region alone holds the set with at least that probability.
#'
#' The limits solve the likelihood ratio exactly, where section 2.2.1.2 uses its
#' quadratic approximation.
#'
#' @inheritParams set_test
#' @inheritParams effect_kernel
#' @param x A sample of [sets], a function of `data` that returns one, or a fit of
#'   [interval_lm()] or [effect_bounds()].
#' @return An object of class `set_region`, with the `directions`, and in each the
#'   `estimate`, `inner` and `outer` support; and the `critical` value. In two
#'   dimensions it has a `plot()`, and in one [bounds()] gives the interval.
#' @inherit set_test references
#' @examples
#' set.seed(1)
#' balls <- set_ball(matrix(rnorm(60), 30), runif(30, 0.5, 1.5))
#' plot(set_region(balls))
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
  structure(
    list(
      format = format_version, directions = problem$directions, estimate = mean_support(sample), inner = limits[, 1],
      outer = limits[, 2], critical = critical, level = level, method = options$method,
      labels = if (inherits(x, "semicausal_bounds") && !is.matrix(transform)) rownames(x$bounds)[transform %||% TRUE]
    ),
    class = "set_region"
  )
}

#' @export
print.set_region <- function(x, digits = 4, ...) {
  cat(100 * x$level, "% confidence region for a mean set of dimension ", ncol(x$directions), "\n", sep = "")
  print_fields(c(
    Method = paste0(x$method, ", ", nrow(x$directions), " directions"),
    `Critical value` = format(x$critical, digits = digits)
  ))
  extent <- tryCatch(bounds(x), semicausal_error = function(e) NULL)
  if (!is.null(extent)) {
    cat("\nIts extent:\n")
    print(extent, digits = digits)
  }
  invisible(x)
}

#' @export
bounds.set_region <- function(object, ...) { # nolint: object_name_linter.
  check_dots(...)
  dimension <- ncol(object$directions)
  ends <- if (dimension == 2) {
    extent <- function(box) t(apply(support_polygon(object$directions, object$outer, box), 2, range))
    # A side that grows with the box that it was cut from is open.
    near <- extent(1e3)
    ifelse(abs(extent(2e3)) > 1.5 * abs(near) & abs(near) > 1e-6 * max(abs(near)), sign(near) * Inf, near)
  } else {
    part <- list(values = rbind(object$outer), directions = object$directions)
    tryCatch(cbind(-c(table_support(part, -diag(dimension))), c(table_support(part, diag(dimension)))),
      semicausal_error = function(e) {
        abort(
          "The region has no limits along the axes.",
          "Use `transform` to pick one or two coordinates, or `confint()` on a fit."
        )
      }
    )
  }
  bounds_matrix(ends, object$labels)
}
