#' Compare two distributions under measurement error
#'
#' Tests whether the true values behind two noisy samples have the same distribution, or whether the first dominates
#' the second (Adusumilli 2018). To dominate, to first order, is to have at least as large a share above every
#' threshold, so that the first distribution function is nowhere higher than the second.
#'
#' The size of the error is seldom known. `decon_table()` repeats the tests over several distributions of the error and
#' several signal-to-noise ratios.
#'
#' @section The test:
#' Let \eqn{\hat F_x} and \eqn{\hat F_y} be the estimates of [decon_cdf()], before they are made monotone. The
#' statistics for equality and for dominance are the largest gaps over the points `at`:
#' \deqn{S = \max_t |\hat F_x(t) - \hat F_y(t)|, \qquad D = \max_t \{\hat F_x(t) - \hat F_y(t)\}.}{
#' S = max |F_x(t) - F_y(t)|,   D = max (F_x(t) - F_y(t)).}
#' A negative \eqn{D} counts as 0. The p-value compares the statistic with bootstrap draws of it, in which each estimate
#' is replaced by its deviation from the sample's. If neither sample has an error, this is the test of Barrett and
#' Donald (2003).
#'
#' Before it is compared with the draws, the statistic is reduced by the allowance for bias of [decon_cdf()]. To keep
#' its power, the test allows for peaks only if the bandwidth is wide beside the distribution or is set by rounding. A
#' narrow peak can therefore make it reject too often when the samples' errors differ. A sample that has no error but
#' is rounded is compared with a deconvolved one halfway between its steps.
#'
#' @section Assumptions, and when not to use it:
#' Each sample with an error must meet the assumptions of [decon_cdf()]. The two samples must be independent, so do not
#' use it for the same subjects measured on two occasions. A large p-value does not show dominance, which is the null
#' hypothesis. The evidence that `x` dominates is that the test rejects with the samples swapped, and does not reject
#' as they stand.
#'
#' @inheritParams decon_cdf
#' @param x,y The two samples, as for [decon_cdf()].
#' @param error_x,error_y The distributions of their errors. A vector without one is taken to be free of error.
#' @param id_x,id_y For repeated measurements in one vector, the subject of each.
#' @param null The null hypothesis: `"dominates"` is that `x` dominates `y`.
#' @param bandwidth_x,bandwidth_y The bandwidths. The default is the rule of
#'   [decon_cdf()].
#' @param weights_x,weights_y,rounding_x,rounding_y Each sample's `weights` and `rounding`, as for [decon_cdf()].
#' @param at The points to compare at. The default is 201 points over the middle 99%
#'   of both samples; without errors, their values, thinned to at most 2,000.
#' @param errors,snr The distributions of the error and the signal-to-noise ratios, for both samples. The ratio is
#'   the standard deviation of the true values over that of the error.
#' @return `decon_test()` gives an `htest`. `decon_table()` gives a data frame of
#'   p-values, with a row for each null hypothesis, and a column for no error and for
#'   each distribution and ratio.
#' @references Adusumilli, K. (2018). *Essays on inference in econometric models*,
#'   chapter 3. PhD thesis, London School of Economics.
#'
#'   Barrett, G. F. and Donald, S. G. (2003). Consistent tests for stochastic
#'   dominance. *Econometrica*, 71, 71-104.
#' @examples
#' set.seed(1)
#' north <- rnorm(400) + rnorm(400, 0, 0.4)
#' south <- rnorm(400, 0.4) + rnorm(400, 0, 0.4)
#' decon_test(north, south, error_normal(0.4), error_normal(0.4), null = "dominates")
#' # At some threshold, the share of true values below it is 15 points higher in the north. That
#' # rejects the hypothesis that the north dominates (p = 0.003).
#'
#' decon_table(north, south, snr = c(2, 4), draws = 199)
#' # Under each error that was tried, the data agree only with the south dominating the north.
#' @export
decon_test <- function(x, y, error_x = NULL, error_y = NULL, null = c("equal", "dominates"), bandwidth_x = NULL,
                       bandwidth_y = NULL, at = NULL, id_x = NULL, id_y = NULL, symmetric = TRUE, draws = 999,
                       seed = NULL, threads = NULL, cluster = NULL, weights_x = NULL, weights_y = NULL,
                       rounding_x = NULL, rounding_y = NULL, kernel = NULL) {
  check_support("decon_test", cluster)
  name <- paste(deparse1(substitute(x), nlines = 1), "and", deparse1(substitute(y), nlines = 1))
  null <- check_choice(null)
  options <- list(draws = check_draws(draws), seed = stream_seed(check_seed(seed)), run = runtime(threads))
  # Both samples take one kernel, so that their biases cancel.
  if ("paper" %in% vapply(list(bandwidth_x, bandwidth_y), check_decon_kernel, "", kernel = kernel)) kernel <- "paper"
  requests <- list(
    sample_request(x, error_x, id_x, symmetric, bandwidth_x, kernel, weights_x, rounding_x, "x", "_x"),
    sample_request(y, error_y, id_y, symmetric, bandwidth_y, kernel, weights_y, rounding_y, "y", "_y")
  )
  samples <- lapply(requests, read_measurements)
  if (any_error(samples)) Map(announce_rounding, samples, requests)
  samples <- Map(with_bandwidth, samples, requests, list(options$run))
  if (!"repeated" %in% c(samples[[1]]$law$kind, samples[[2]]$law$kind)) {
    refuse_arguments(match.call(), "symmetric", "unless an error is estimated from repeated measurements")
  }
  result <- compare_samples(samples, at, options)[, if (null == "equal") "equal" else "x dominates y"]
  bandwidths <- c(`bandwidth x` = samples[[1]]$bandwidth, `bandwidth y` = samples[[2]]$bandwidth)
  new_test(
    list(
      statistic = stats::setNames(result[[1]], if (null == "equal") "S" else "D"),
      parameter = bandwidths, p.value = result[[2]],
      alternative = if (null == "equal") "the distributions differ" else "the first does not dominate the second",
      method = paste(
        if (is.null(bandwidths)) "Barrett-Donald test of" else "Deconvolution test of",
        if (null == "equal") "equal distributions" else "first-order dominance"
      ),
      data.name = name
    ),
    1 / (1 + options$draws)
  )
}

# The statistic and the p-value, in a column for each of the three hypotheses.
compare_samples <- function(samples, at, options) {
  at <- sort(between_steps(if (is.null(at)) comparison_points(samples) else check_points(at), samples))
  estimates <- lapply(samples, estimate_cdf, at, options$run)
  errors <- Map(function(sample, raw, seed) cdf_errors(sample, at, raw, replace(options, "seed", seed)),
    samples, estimates, c(options$seed, part_seed(options$seed, 461845907L))
  )
  both <- seq_len(min(vapply(errors, nrow, 0L)))
  gaps <- rbind(estimates[[1]] - estimates[[2]], errors[[1]][both, , drop = FALSE] - errors[[2]][both, , drop = FALSE])
  statistics <- cbind(
    equal = row_maxima(abs(gaps)), `x dominates y` = row_maxima(gaps), `y dominates x` = row_maxima(-gaps)
  )
  statistics <- pmax(statistics, 0)
  excess <- pmax(statistics[1, ] - gap_allowances(samples, estimates, at, options$run), 0)
  rbind(statistics[1, ], mapply(bootstrap_p_value, excess, asplit(statistics[-1, , drop = FALSE], 2)))
}

any_error <- function(samples) !is.null(samples[[1]]$law) || !is.null(samples[[2]]$law)

# The bias that each hypothesis must allow for. Equal distributions have equal biases at equal bandwidths,
# and a bias falls at most like the fourth power of the bandwidth.
gap_allowances <- function(samples, estimates, at, run) {
  biases <- Map(smoothing_bias, samples, list(at), c("x", "y"), list(run))
  ends <- Map(function(estimate, bias) {
    # Elsewhere the allowance for peaks would cost smooth distributions up to two fifths of their power.
    past_biases(estimate, estimate, at, list(edges = bias$edges, peaks = if (isTRUE(bias$blurred)) bias$find_peaks()))
  }, estimates, biases)
  # How far the largest excess of sample `a` over sample `b` may be bias.
  overstated <- function(a, b) {
    max(estimates[[a]] - estimates[[b]]) - max(ends[[a]][, "lower"] - ends[[b]][, "upper"]) +
      max(biases[[1]]$allowance, biases[[2]]$allowance)
  }
  sides <- c(overstated(1, 2), overstated(2, 1))
  bandwidths <- vapply(samples, function(sample) (sample$bandwidth %||% 0) * range(sample$stretch %||% 1), numeric(2))
  c(if (max(bandwidths) > 0) max(sides) * (1 - (min(bandwidths) / max(bandwidths))^4) else 0, sides)
}

# Values that have no error but rounding show their distribution function exactly halfway between the steps.
between_steps <- function(at, samples) {
  exact <- Filter(function(sample) is.null(sample$law) && !is.null(sample$grid), samples)
  if (length(exact) == 0 || !any_error(samples)) {
    return(at)
  }
  grid <- exact[[1]]$grid
  unique(grid$origin + grid$step * (floor((at - grid$origin) / grid$step) + 0.5))
}

comparison_points <- function(samples) {
  if (any_error(samples)) {
    return(default_points(samples))
  }
  values <- sort(c(samples[[1]]$readings$values, samples[[2]]$readings$values))
  if (length(unique(values)) > 2000) values <- values[spread_rows(length(values), 2000)]
  unique(values)
}

#' @rdname decon_test
#' @export
decon_table <- function(x, y, errors = c("laplace", "normal"), snr = 2:4, at = NULL, draws = 999, seed = NULL,
                        threads = NULL, cluster = NULL, weights_x = NULL, weights_y = NULL, rounding_x = NULL,
                        rounding_y = NULL, kernel = NULL) {
  check_support("decon_table", cluster)
  options <- list(draws = check_draws(draws), seed = stream_seed(check_seed(seed)), run = runtime(threads))
  makers <- list(laplace = error_laplace, normal = error_normal)
  for (law in errors) check_choice(law, names(makers), "errors")
  if (NCOL(x) > 1 || NCOL(y) > 1) abort("Repeated measurements show their own error. Use `decon_test()` for them.")
  if (length(snr) > 50) abort("`snr` has {length(snr)} values, but the limit is 50.", .class = "too_large")
  cells <- expand.grid(snr = snr, law = errors, stringsAsFactors = FALSE)
  laws <- Map(function(law, snr) makers[[law]](snr = snr), cells$law, cells$snr)
  requests <- list(
    sample_request(x, kernel = kernel, weights = weights_x, rounding = rounding_x, name = "x", suffix = "_x"),
    sample_request(y, kernel = kernel, weights = weights_y, rounding = rounding_y, name = "y", suffix = "_y")
  )
  samples <- lapply(requests, read_measurements)
  Map(announce_rounding, samples, requests)
  laws <- c(list(none = NULL), stats::setNames(laws, paste0(cells$law, "_", cells$snr)))
  columns <- without_repeated_warnings(lapply(laws, function(law) {
    noisy <- if (is.null(law)) samples else lapply(samples, with_law, law, "errors")
    compare_samples(Map(with_bandwidth, noisy, requests, list(options$run)), at, options)[2, ]
  }))
  data.frame(null = names(columns[[1]]), columns, row.names = NULL, check.names = FALSE)
}
