#' A distribution function under measurement error
#'
#' Estimates the distribution of a variable that is observed only with an added,
#' independent error, by deconvolution, with a band that holds at all the points
#' together (Adusumilli 2018, chapter 3). The kernel's Fourier transform is
#' \eqn{(1 - \omega^2)^3}. The cost is linear in the number of readings.
#'
#' @section Repeated measurements:
#' With several readings of each subject, the error's law is estimated from their
#' differences, and the subjects may have unequal numbers of readings. With
#' `symmetric = FALSE`, the phase of its characteristic function comes from
#' Kotlarski's identity, and the error is taken to have mean zero. An estimated
#' characteristic function is kept above its own standard error.
#'
#' The bootstrap resamples subjects and estimates the error anew. Section 3.3
#' resamples single readings, which ignores that they share a true value and gives
#' bands that are too narrow.
#'
#' @section Bandwidth:
#' The rule of section 3.5.2 starts at 1.5 times the normal reference bandwidth and
#' steps down in twentieths. It stops where a step changes the estimate three times
#' as much as the first one did. This undersmooths, as a band needs. If the error
#' is estimated, the steps also end where most of its characteristic function is noise.
#' `plot(fit, "bandwidth")` shows the steps.
#'
#' @section The Gumbel band:
#' This band needs no draws, but an error whose characteristic function falls like
#' a power, such as the Laplace. It converges very slowly: see
#' `vignette("evidence")`. Remark 7 is corrected for the factor
#' \eqn{n^{-1/2} h^{1/2 - \beta}} and the length of the interval, and the constant
#' in (C.25) is that of Rice's formula.
#'
#' @inheritParams effect_kernel
#' @param x The measurements: a vector, or a matrix or data frame with a row of
#'   repeated readings for each subject and `NA` where one is absent.
#' @param error The law of the error, from [error_laplace()] and its companions.
#'   Repeated measurements need none.
#' @param bandwidth The bandwidth, in the units of `x`. See the section on it.
#' @param at The points to estimate at, over which the band is uniform. The default
#'   is 201 even points over the middle 99% of the data. Tails that reach very far get
#'   their percentiles instead.
#' @param band The kind of band.
#' @param id For repeated measurements in one vector, the subject of each.
#' @param symmetric Whether an error that is estimated from repeated measurements is
#'   taken to be symmetric.
#' @return An object of class `decon_cdf`, with the `$bandwidth`. `as.data.frame()`
#'   gives the points `at`; the `raw` estimate (3.3); the `estimate`, which is its
#'   running maximum within 0 and 1; and the band's `lower` and `upper`. See
#'   [quantile.decon_cdf()] for quantiles, the density and plots.
#' @references Adusumilli, K. (2018). *Essays on inference in econometric models*,
#'   chapter 3. PhD thesis, London School of Economics.
#' @seealso [decon_test()], [decon_gof_test()]
#' @examples
#' set.seed(1)
#' truth <- rgamma(500, 4)
#' fit <- decon_cdf(truth + rnorm(500), error_normal(1))
#' fit
#' plot(fit)
#'
#' decon_cdf(truth + matrix(rnorm(1000), 500))
#' @export
decon_cdf <- function(x, error = NULL, bandwidth = NULL, at = NULL, band = c("bootstrap", "gumbel", "none"),
                      id = NULL, symmetric = TRUE, level = 0.95, draws = 999, seed = NULL,
                      threads = NULL, cluster = NULL) {
  check_support("decon_cdf", cluster)
  call <- match.call()
  band <- check_choice(band)
  level <- check_level(level)
  if (band != "bootstrap") refuse_arguments(call, "draws", "without `band = \"bootstrap\"`")
  if (!is.null(error)) refuse_arguments(call, "symmetric", "when `error` is given")
  options <- list(draws = check_draws(draws), seed = check_seed(seed), run = runtime(threads))
  sample <- noisy_sample(x, error, id, check_flag(symmetric), bandwidth, options$run)
  at <- if (is.null(at)) default_points(list(sample)) else check_points(at)
  raw <- estimate_cdf(sample, at, options$run)
  fit <- structure(
    list(
      format = format_version, call = call, name = deparse1(call$x, nlines = 1), sample = sample,
      bandwidth = sample$bandwidth, band = band, level = level,
      table = data.frame(at, estimate = monotone_cdf(raw, at), raw),
      draws = if (band == "bootstrap") row_maxima(abs(cdf_errors(sample, at, raw, options)))
    ),
    class = "decon_cdf"
  )
  fit$width <- band_width(fit, level)
  fit$table[c("lower", "upper")] <- band_ends(fit, fit$width)
  fit
}

band_width <- function(fit, level) {
  switch(fit$band,
    none = NA_real_,
    bootstrap = critical_value(fit$draws, level),
    gumbel = gumbel_width(fit$sample, fit$table$at, level)
  )
}

band_ends <- function(fit, width) cbind(pmax(fit$table$estimate - width, 0), pmin(fit$table$estimate + width, 1))

noisy_sample <- function(x, error, id, symmetric, bandwidth, run) {
  sample <- read_measurements(x, error, id, symmetric)
  if (is.null(sample$law)) {
    abort("Single measurements need the law of their `error`, as in `error = error_normal(0.5)`.")
  }
  with_bandwidth(sample, bandwidth, run)
}

monotone_cdf <- function(raw, at) {
  order <- order(at)
  replace(raw, order, pmin(pmax(cummax(raw[order]), 0), 1))
}

# Theorem 7, for an error whose transform falls like constant / frequency^power.
gumbel_width <- function(sample, at, level) {
  law <- sample$law
  values <- sample$readings$values
  if (is_estimated(law) || length(values) > sample$readings$subjects) {
    abort(
      "The Gumbel band needs single measurements and a known error. Use `band = \"bootstrap\"`.",
      .class = "unsupported"
    )
  }
  frequencies <- c(1e4, 1e5, 1e6) / sample$spread
  logs <- log(Mod(known_transform(law, frequencies)))
  power <- -diff(logs) / log(10)
  if (!isTRUE(abs(diff(power)) < 0.01 && power[2] > 0.5)) {
    abort(
      "The Gumbel band needs an ordinary smooth error, such as the Laplace. Use `band = \"bootstrap\"`.",
      .class = "unsupported"
    )
  }
  power <- power[2]
  h <- sample$bandwidth
  windows <- diff(range(at)) / h
  if (windows <= 2) abort("The Gumbel band needs points `at` that span more than two bandwidths.")
  energy <- function(degree) beta((degree + 1) / 2, 7) / (2 * pi)
  scale <- sqrt(energy(2 * power - 2) * h / length(values)) / exp(logs[3] + power * log(frequencies[3] * h))
  root <- sqrt(2 * log(windows))
  critical <- root + (log(sqrt(energy(2 * power) / energy(2 * power - 2)) / (2 * pi)) - log(-log(level) / 2)) / root
  observed <- stats::density(values, from = min(at) + law$mean, to = max(at) + law$mean)
  max(0, critical) * scale * sqrt(stats::approx(observed, xout = at + law$mean, rule = 2)$y)
}
