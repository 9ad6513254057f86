#' A distribution function under measurement error
#'
#' Estimates the distribution of a true value \eqn{X} from readings \eqn{W = X + e} that carry an error \eqn{e}, with a
#' confidence band that holds at all the points together (Adusumilli 2018). Removing the error from a distribution is
#' called deconvolution.
#'
#' @section The estimate:
#' The characteristic function (the Fourier transform) of the readings is that of the true values times that of the
#' error. The estimate therefore divides the sample's, \eqn{\hat\phi_W}, by the error's, \eqn{\phi_e}, and transforms
#' back:
#' \deqn{\hat F(t) = \frac12 - \frac1\pi \int_0^{1/h} \mathrm{Im}\left[e^{-i\omega t}
#'   \frac{\hat\phi_W(\omega)}{\phi_e(\omega)}\right] \frac{K(h\omega)}{\omega} d\omega.}{
#'   F(t) = 1/2 - (1/pi) integral of Im[exp(-iwt) phi_W(w) / phi_e(w)] K(hw) / w, over 0 < w < 1/h.}
#' The kernel \eqn{K} and the bandwidth \eqn{h} damp the high frequencies, where the division magnifies noise. The
#' default band's half-width is the `level` quantile of the largest gap between a bootstrap estimate and \eqn{\hat F},
#' plus an allowance for bias. The computing time is linear in the number of readings.
#'
#' @section Assumptions, and when not to use it:
#' The subjects must be independent. The error must be added to the true value and be independent of it, and its
#' distribution must be known or estimable from repeated readings. Repeated readings must measure the same true value
#' with independent errors. The band does not allow for a wrongly stated `error`, so try several sizes if you are
#' unsure. If the error is proportional to the value, take logarithms first.
#'
#' The true distribution must be smooth. Do not use it for a variable with a mass at one value, such as earnings with
#' zeros, or for categories that are misclassified.
#'
#' @section Kernel, bandwidth and bias:
#' The default kernel \eqn{K(u) = (1 - u^8)^3} has a flat top, so it hardly biases a smooth distribution.
#' Its bandwidth \eqn{h} is as small as a limit on the added noise allows, and depends only on the error and the
#' sample size. Where the true density has an edge or a sharp peak, some bias remains and the raw estimate dips.
#' The whole band is widened in proportion to that dip.
#'
#' A peak that stands on a wider distribution leaves no dip. So the band also takes the smoothest mixture of normals
#' that agrees with the readings, and finds the bias that the kernel would give it. It extends by up to 4.5 times that
#' bias, only near the peak and on the side where the truth would lie. An edge, such as the zero of a duration, can be
#' hidden by noise. So in each tail the band extends to 0 or 1 wherever the estimate could be a smoothed edge.
#'
#' There is a warning if the allowance for the dip is most of the band, or if it exceeds a standard error while 18% of
#' the estimated distribution lies within one bandwidth. A peak that is close to a mass at one value looks like a wider
#' one in the readings, and the band can then miss it without a warning.
#'
#' `kernel = "paper"` gives the estimator of Adusumilli (2018).
#' Its kernel is \eqn{(1 - u^2)^3}, and it has no allowance for bias or rounding. Its bandwidth starts at 1.5 times
#' the normal reference rule and steps down in twentieths, until a step changes the estimate three times as much as the
#' first one did. Its bands are too narrow for skewed data and large samples.
#' `plot(fit, "bandwidth")` shows how either rule chose its bandwidth.
#'
#' @section Rounding and heaping:
#' If all the values lie on a grid, they are taken to be rounded to its nearest point, and the rounding is treated as
#' part of the error. Add half a step to values that were rounded down, such as ages. A coarse step keeps the
#' bandwidth wide, and the band allows for the bias. There is a warning if that allowance exceeds nine standard errors
#' at an edge or a peak, or exceeds one while the step is over 1.1 standard deviations of the readings. If only some
#' values are rounded, they form heaps, which draw a warning when they could move the estimate. `rounding` then rounds
#' all alike.
#'
#' @section Repeated measurements, and errors that differ by row:
#' With several readings of each subject, the error's distribution is estimated from their differences. Subjects count
#' equally, however many readings they have. The default kernel deconvolves the means of pairs of readings, which
#' carry less error. With `symmetric = FALSE`, the phase of the error's characteristic function comes from Kotlarski's
#' identity, and the error is taken to have mean zero. An estimated characteristic function is kept above its own
#' standard error. The bootstrap resamples subjects, and estimates the error anew in each draw.
#'
#' Subjects with one reading are deconvolved apart from the others. So are up to eight classes of rows whose errors
#' have different known sizes. The estimate is therefore right even if high values are measured more often, or less
#' precisely. Noisier classes get a larger bandwidth.
#'
#' @section The Gumbel band:
#' This band needs no draws. It needs single readings, and a known error whose characteristic function falls like a
#' power, such as the Laplace. Its width follows the standard error at each point, with a critical value from Rice's
#' formula. `band = "gumbel_limit"` uses the limiting variance of Adusumilli (2018) instead, and is far too narrow.
#'
#' @inheritParams effect_kernel
#' @param x The measurements: a vector, or a matrix or data frame with a row of
#'   repeated readings for each subject and `NA` where one is absent.
#' @param error The distribution of the error, from [error_laplace()] and its companions.
#'   Repeated measurements need none.
#' @param bandwidth The bandwidth, in the units of `x`. A bare number selects `kernel = "paper"`, unless `kernel`
#'   is given. A fit's `$bandwidth` is named after the flat-top kernel, and keeps it.
#' @param at The points to estimate at, over which the band is uniform. The default
#'   is 201 even points over the middle 99% of the data. Tails that reach very far get
#'   their percentiles instead.
#' @param band The kind of band.
#' @param id For repeated measurements in one vector, the subject of each.
#' @param symmetric Whether an error that is estimated from repeated measurements is
#'   taken to be symmetric.
#' @param weights Sampling weights, with one for each row of `x`. The bootstrap takes the subjects to be sampled
#'   independently. `"readings"` weights each subject by its number of readings, as the paper does.
#' @param rounding The step that the values are rounded to, or 0 for none. The default detects it.
#' @param kernel `"flat_top"` or `"paper"`.
#' @return An object of class `decon_cdf`, with the `$bandwidth`, the `$rounding`, and the `$allowance` for bias that
#'   the band has at every point. `as.data.frame()` gives the points `at`; the `raw` estimate; the `estimate`,
#'   which is its running maximum within 0 and 1; and the band's `lower` and `upper`. See
#'   [quantile.decon_cdf()] for quantiles, the density and plots.
#' @references Adusumilli, K. (2018). *Essays on inference in econometric models*,
#'   chapter 3. PhD thesis, London School of Economics.
#' @seealso [decon_test()], [decon_gof_test()]
#' @examples
#' set.seed(1)
#' truth <- rgamma(500, 4)
#' readings <- truth + rnorm(500)
#' fit <- decon_cdf(readings, error_normal(1))
#' fit
#' # A tenth of the true values are estimated to lie below 1.61 (band 0.42 to 2.26). The true quantile
#' # is 1.74. The error spreads the readings out, so their own 10% quantile is too low.
#' quantile(readings, 0.1)
#' plot(fit)
#'
#' # Two readings of each subject show the error's distribution
#' decon_cdf(truth + matrix(rnorm(1000), 500))
#' @export
decon_cdf <- function(x, error = NULL, bandwidth = NULL, at = NULL, band = c("bootstrap", "gumbel", "none"),
                      id = NULL, symmetric = TRUE, level = 0.95, draws = 999, seed = NULL,
                      threads = NULL, cluster = NULL, weights = NULL, rounding = NULL, kernel = NULL) {
  with_concerns({
    check_support("decon_cdf", cluster)
    call <- match.call()
    limit <- identical(band, "gumbel_limit")
    band <- if (limit) "gumbel" else check_choice(band)
    level <- check_level(level)
    if (band != "bootstrap") refuse_arguments(call, "draws", "without `band = \"bootstrap\"`")
    if (!is.null(error)) refuse_arguments(call, "symmetric", "when `error` is given")
    options <- list(draws = check_draws(draws), seed = check_seed(seed), run = runtime(threads))
    request <- sample_request(x, error, id, symmetric, bandwidth, kernel %||% if (limit) "paper", weights, rounding)
    if (limit) check_limit_band(request)
    sample <- noisy_sample(request, options$run)
    at <- if (is.null(at)) default_points(list(sample)) else check_points(at)
    raw <- estimate_cdf(sample, at, options$run)
    bias <- smoothing_bias(sample, at, "x", options$run)
    fit <- structure(
      list(
        format = format_version, call = call, name = deparse1(call$x, nlines = 1), sample = sample,
        bandwidth = stats::setNames(sample$bandwidth, if (sample$kernel != "paper") sample$kernel),
        band = band, level = level, table = data.frame(at, estimate = monotone_cdf(raw, at), raw),
        draws = if (band == "bootstrap") row_maxima(abs(cdf_errors(sample, at, raw, options))),
        gumbel = if (band == "gumbel" && !limit) gumbel_scale(sample, at, options$run),
        allowance = bias$allowance, rounding = sample$grid$step %||% 0, edges = bias$edges,
        peaks = if (band != "none" && !is.null(bias$find_peaks)) bias$find_peaks()
      ),
      class = "decon_cdf"
    )
    fit$width <- band_width(fit, level)
    fit$table[c("lower", "upper")] <- band_ends(fit, fit$width)
    fit
  })
}

check_limit_band <- function(request) {
  if (request$kernel != "paper" || !is.null(c(request$weights, request$rounding)) || length(request$error$sd) > 1) {
    abort(
      "`band = \"gumbel_limit\"` holds only for the paper's estimator. Use `band = \"gumbel\"`.",
      .class = "unsupported"
    )
  }
}

band_width <- function(fit, level) {
  (fit$allowance %||% 0) + switch(fit$band,
    none = NA_real_,
    bootstrap = critical_value(fit$draws, level),
    gumbel = if (is.null(fit$gumbel)) limit_width(fit$sample, fit$table$at, level) else gumbel_width(fit$gumbel, level)
  )
}

band_ends <- function(fit, width) {
  table <- fit$table
  unname(past_biases(pmax(table$estimate - width, 0), pmin(table$estimate + width, 1), table$at, fit))
}

noisy_sample <- function(request, run) {
  sample <- read_measurements(request)
  if (is.null(sample$law)) {
    abort("Single measurements need the distribution of their `error`, as in `error = error_normal(0.5)`.")
  }
  announce_rounding(sample, request)
  with_bandwidth(sample, request, run)
}

monotone_cdf <- function(raw, at) {
  order <- order(at)
  replace(raw, order, pmin(pmax(cummax(raw[order]), 0), 1))
}
