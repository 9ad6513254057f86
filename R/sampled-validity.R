#' The populations that an estimate carries over to
#'
#' Finds the populations whose effect is shown to be within a relative `tolerance` of the effect in a `benchmark`
#' population. Noisy data make the set smaller, so a population outside it is undecided, and is not shown to differ.
#'
#' @section The set:
#' Let \eqn{\tau(p)} be the effect in the population with the shares \eqn{p}, and \eqn{p_0} the benchmark's shares. A
#' population is valid at the tolerance \eqn{\epsilon} if
#' \deqn{|\tau(p) - \tau(p_0)| \le \epsilon\,|\tau(p_0)|.}{|tau(p) - tau(p0)| <= tolerance * |tau(p0)|.}
#' Each population is presumed not to be valid, and enters the set only if a test rejects that. With probability at
#' least `level` in large samples, the set then holds no population that is not valid. Song and Yu (2022) call it an
#' anti-confidence set.
#'
#' The tests are made together by a step-down procedure, which repeats them on the populations that remain until no
#' more enter. Its critical values come from a bootstrap in two steps, which share the error rate by Bonferroni's rule.
#' One set of draws serves all tolerances.
#'
#' @section Assumptions, and when not to use it:
#' The assumptions of [effect_sampled()] must hold. The populations differ only in the shares of their strata: within a
#' stratum, covariates and outcomes have the same distribution in all of them. The set therefore says nothing about a
#' place or time where the treatment works differently. Do not use it if the benchmark's effect is close to zero, since
#' a fraction of that effect then leaves no room and hardly any population can be shown to be valid.
#'
#' @inheritParams robust_confint
#' @inheritParams effect_kernel
#' @param benchmark One population, in the form of the `shares` of
#'   [effect_sampled()]. The default is the fit's first.
#' @param tolerance One or more fractions of the benchmark's effect.
#' @param shares The populations to judge. With strata, treated shares stand for
#'   populations that have the benchmark's mix of strata within each arm; a list
#'   of data frames gives any others.
#' @param beta The part of the error rate spent on the bootstrap's first step.
#' @return An object of class `external_validity`. `as.data.frame()` and `tidy()` give a row
#'   for each tolerance and population, the benchmark included: `tolerance`, the
#'   treated `share`, `valid`, the `population`'s name and its `effect`. `summary()` has in `$ranges`, for each
#'   tolerance, the effects that it allows and the number and range of the valid shares. `plot()`
#'   draws the valid shares against the tolerance.
#' @inherit effect_sampled references
#' @examples
#' set.seed(1)
#' people <- data.frame(d = rep(0:1, 500), x = runif(1000) < c(0.3, 0.6))
#' people$y <- people$d * (1 + people$x) + rnorm(1000)
#' fit <- effect_sampled(y ~ d | x, people, shares = 0.1)
#' scope <- external_validity(fit, tolerance = seq(0.05, 0.3, by = 0.05), seed = 1)
#' scope
#' # The effect is 1.30 where 10% are treated. It is shown to be within 20% of that wherever 1% to
#' # 38% are treated. At a tolerance of 15% or less, the data are too few to vouch for any other
#' # population.
#' plot(scope)
#' @export
external_validity <- function(fit, benchmark = NULL, tolerance = 0.1, shares = seq(0.01, 0.99, by = 0.01),
                              level = fit$level, beta = min(0.01, (1 - level) / 5), draws = 1000,
                              seed = NULL, threads = NULL) {
  with_concerns({
    check_fit(fit, "semicausal_sampled", "effect_sampled()")
    run <- runtime(threads)
    level <- check_level(level)
    beta <- check_number(beta, 0, 1 - level)
    if (!is.numeric(tolerance) || !length(tolerance) %in% 1:1000 || !all(is.finite(tolerance) & tolerance >= 0)) {
      abort("`tolerance` must be 1 to 1000 numbers that are not negative, not {describe(tolerance)}.")
    }
    base <- if (is.null(benchmark)) fit$shares[, 1] else read_one_population(benchmark, fit$strata, "benchmark")
    shares <- compared_populations(shares, base, fit$strata)
    draws <- check_count(draws, 2, min(1e6, 5e7 %/% ncol(shares)))
    own <- which.min(colSums(abs(shares - base)))

    warn_weak_basis(fit, shares, "this set")
    effects <- sampled_effect(fit, shares)
    drawn <- sampled_draws(fit, shares, draws, check_seed(seed), run)
    drawn <- drawn[usable_draws(drawn, sampled_failure), , drop = FALSE]
    valid <- cpp_step_down(effects, drawn, own, tolerance, 1 - level, beta, run)
    table <- data.frame(
      tolerance = rep(as.double(tolerance), each = ncol(shares)), share = unname(treated_share(shares)),
      valid = c(valid), population = colnames(shares), effect = unname(effects)
    )
    structure(
      list(
        format = format_version, table = table, benchmark = table[own, c("share", "effect")],
        estimand = fit$estimand, level = level, draws = nrow(drawn), concerns = fit[["concerns"]]
      ),
      class = "external_validity"
    )
  })
}

# The populations in order of their treated share, with the benchmark among them.
compared_populations <- function(shares, base, strata) {
  if (is.list(shares)) {
    shares <- read_shares(shares, strata)
  } else {
    check_population_count(shares, "shares")
    treated <- check_treated_shares(shares, "shares")
    shares <- rescale_shares(base, treated)
    colnames(shares) <- signif(treated, 6)
  }
  if (all(colSums(abs(shares - base)) > 1e-9)) shares <- cbind(shares, benchmark = base)
  shares[, order(treated_share(shares)), drop = FALSE]
}

#' @export
as.data.frame.external_validity <- function(x, ...) x$table

# The count and the range of the valid shares at each tolerance.
validity_ranges <- function(x) {
  valid <- x$table[x$table$valid, ]
  tolerance <- sort(unique(valid$tolerance))
  shares <- split(valid$share, match(valid$tolerance, tolerance))
  data.frame(
    tolerance, populations = lengths(shares), lowest = vapply(shares, min, 0), highest = vapply(shares, max, 0)
  )
}

#' @export
print.external_validity <- function(x, digits = 4, ...) print_validity(x, validity_ranges(x), digits)

print_validity <- function(x, ranges, digits) {
  cat("Treated shares shown to have nearly the benchmark's effect\n")
  print_fields(c(
    Benchmark = paste0(
      "share ", format(x$benchmark$share, digits = digits), ", ", x$estimand,
      " ", format(x$benchmark$effect, digits = digits)
    ),
    Level = paste0(100 * x$level, "%, from ", with_commas(x$draws), " draws")
  ))
  cat("\n")
  print(ranges, digits = digits, row.names = FALSE)
  print_concerns(x)
  invisible(x)
}

#' @export
tidy.external_validity <- function(x, ...) x$table

#' @export
summary.external_validity <- function(object, ...) {
  check_dots(...)
  ranges <- validity_ranges(object)
  margins <- ranges$tolerance * abs(object$benchmark$effect)
  ranges <- cbind(ranges,
    undecided = length(unique(object$table$population)) - ranges$populations,
    effect_from = object$benchmark$effect - margins, effect_to = object$benchmark$effect + margins
  )
  structure(list(set = object, ranges = `rownames<-`(ranges, NULL)), class = "summary.external_validity")
}

#' @export
print.summary.external_validity <- function(x, digits = 4, ...) {
  print_validity(x$set, x$ranges, digits)
  cat("\n", paste0(strwrap(paste(
    "Each tolerance allows the effects from `effect_from` to `effect_to`. An undecided population is not shown to",
    "differ from the benchmark: the data are too few to tell."
  )), "\n"), sep = "")
  invisible(x)
}

#' @export
plot.external_validity <- function(x, ...) plot_result(x, ...)
