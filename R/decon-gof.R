#' Goodness of fit under measurement error
#'
#' Tests whether the true values behind noisy readings follow a parametric family, such as the normal or the gamma
#' (Adusumilli 2018).
#'
#' @section The test:
#' The parameters \eqn{\hat\theta} are chosen to match the mean and variance of the readings, less those of the error.
#' The statistic is the largest gap, over the points `at`, between the fitted distribution function and the estimate
#' \eqn{\hat F} of [decon_cdf()] before it is made monotone:
#' \deqn{K = \max_t |\hat F(t) - F(t; \hat\theta)|.}{K = max |F_hat(t) - F(t; theta_hat)|.}
#'
#' The p-value is from a parametric bootstrap. Each draw takes true values from the fitted family and adds errors, and
#' is then refitted and deconvolved at the same bandwidth. For repeated measurements the errors are drawn from the
#' scaled differences between readings. Draws are rounded as the data are, and keep the association between the sampling
#' weights and the ranks of the values.
#'
#' @section Assumptions, and when not to use it:
#' The subjects must be independent, and the error must be added to the true value and be independent of it. A wrongly
#' stated `error` can make the test reject a family that is right. Errors whose size differs by row are taken to be
#' unrelated to the true values, with a warning if they plainly are not. In that case, compare the family with the band
#' of [decon_cdf()] instead. A large error hides the shape of the distribution, so a large p-value is then weak evidence
#' for the family.
#'
#' @inheritParams decon_cdf
#' @param family `"normal"`, `"logistic"`, `"uniform"`, `"lognormal"`, `"gamma"` or
#'   `"exponential"`. Any other is a list of three functions: `fit(mean, variance)`,
#'   which returns the parameters, `cdf(q, parameters)` and `random(n, parameters)`.
#' @param at The points to compare at, with the default of [decon_cdf()].
#' @return An object of class `htest`, with the parameters as its `estimate`.
#' @inherit decon_cdf references
#' @examples
#' set.seed(1)
#' x <- rgamma(400, 2) + rnorm(400, 0, 0.5)
#' decon_gof_test(x, error_normal(0.5), "normal", draws = 199)
#' decon_gof_test(x, error_normal(0.5), "gamma", draws = 199)
#' # The best normal distribution misses the estimated one by up to 0.11 in probability, and is
#' # rejected (p < 0.005). The gamma, which is the true family, misses by 0.03 and is not rejected
#' # (p = 0.68).
#' @export
decon_gof_test <- function(x, error = NULL, family = "normal", bandwidth = NULL, at = NULL, id = NULL,
                           symmetric = TRUE, draws = 999, seed = NULL, threads = NULL, cluster = NULL,
                           weights = NULL, rounding = NULL, kernel = NULL) {
  check_support("decon_gof_test", cluster)
  call <- match.call()
  if (!is.null(error)) refuse_arguments(call, "symmetric", "when `error` is given")
  options <- list(draws = check_draws(draws), seed = check_seed(seed), run = runtime(threads))
  name <- if (is.character(family)) check_choice(family, names(distribution_families)) else "given"
  if (is.character(family)) family <- distribution_families[[name]]
  if (!is.list(family) || !all(vapply(c("fit", "cdf", "random"), function(part) is.function(family[[part]]), NA))) {
    abort("`family` must be a name, or a list of the functions `fit`, `cdf` and `random`.")
  }
  sample <- noisy_sample(sample_request(x, error, id, symmetric, bandwidth, kernel, weights, rounding), options$run)
  at <- if (is.null(at)) default_points(list(sample)) else check_points(at)
  # The draws share the estimate's smoothing bias, but have no heaps.
  check_heaps(sample, "x", options$run)
  warn_tied_errors(sample)
  parameters <- fit_family(family, sample)
  statistic <- max(abs(estimate_cdf(sample, at, options$run) - family$cdf(at, parameters)))
  if (!is.finite(statistic)) {
    abort("The {name} family cannot have the mean and variance of `x` less those of the error.")
  }
  seconds <- 1e-7 * options$draws * length(sample$readings$values)
  drawn <- bootstrap_draws(redraw_family, options, seconds, sample, family, parameters, at)
  if (mean(!is.finite(drawn)) > 0.2) {
    abort(
      "The {name} family could not be fitted to {sum(!is.finite(drawn))}",
      "of its own {length(drawn)} samples, so it does not suit `x`.",
      .class = "convergence"
    )
  }
  drawn <- drawn[usable_draws(cbind(drawn), "the family could not be fitted to them")]
  new_test(
    list(
      statistic = c(K = statistic), parameter = c(bandwidth = sample$bandwidth),
      p.value = bootstrap_p_value(statistic, drawn), estimate = parameters,
      alternative = paste("the true values are not from the", name, "family"),
      method = "Deconvolution test of goodness of fit", data.name = deparse1(call$x, nlines = 1)
    ),
    1 / (1 + length(drawn))
  )
}

# The draws give each row a true value at random, so they lack the bias that a tie with its error brings. There is a
# warning beyond this rank correlation of the two.
largest_error_tie <- 0.4

warn_tied_errors <- function(sample) {
  sd <- sample$law$row_sd
  tie <- if (length(unique(sd)) > 1) stats::cor(sd, sample$readings$values, method = "spearman") else 0
  if (abs(tie) > largest_error_tie) {
    warn(
      "The error's `sd` goes with the value of `x` (rank correlation {signif(tie, 2)}). The test takes them to be",
      "unrelated, and may reject too often. Compare the family with the band of `decon_cdf()` instead.",
      .class = "misfit"
    )
  }
}

# A family from R's own functions, whose arguments are named as the parameters.
stats_family <- function(name, fit, positive = FALSE) {
  apply_to <- function(prefix) {
    function(first, parameters) {
      do.call(getExportedValue("stats", paste0(prefix, name)), c(list(first), as.list(parameters)))
    }
  }
  list(
    fit = function(mean, variance) fit(if (positive && mean <= 0) NaN else mean, variance),
    cdf = apply_to("p"), random = apply_to("r")
  )
}

distribution_families <- list(
  normal = stats_family("norm", function(m, v) c(mean = m, sd = sqrt(v))),
  logistic = stats_family("logis", function(m, v) c(location = m, scale = sqrt(3 * v) / pi)),
  uniform = stats_family("unif", function(m, v) c(min = m - sqrt(3 * v), max = m + sqrt(3 * v))),
  lognormal = stats_family(
    "lnorm", function(m, v) c(meanlog = log(m) - log1p(v / m^2) / 2, sdlog = sqrt(log1p(v / m^2))), TRUE
  ),
  gamma = stats_family("gamma", function(m, v) c(shape = m^2 / v, rate = m / v), TRUE),
  exponential = stats_family("exp", function(m, v) c(rate = 1 / m), TRUE)
)

fit_family <- function(family, sample) {
  moments <- reading_moments(sample$readings)
  variance <- moments[["variance"]] - error_variance(sample$law)
  family$fit(moments[["mean"]] - sample$law$mean, if (variance > 0) variance else NaN)
}

# The sample with readings that are drawn from the family. `draw_subjects()` gives true values and any new weights.
simulate_readings <- function(sample, draw_subjects) {
  readings <- sample$readings
  law <- sample$law
  subjects <- draw_subjects()
  grid <- sample$grid
  # Errors that were observed on the grid hold the rounding already. Where the readings of a pair were rounded
  # apart, its variance is known, and is taken out so that the draws can be rounded too.
  apart <- isTRUE(law$rounded) && !is.null(law$means)
  scale <- if (apart) sqrt(max(0, 1 - (grid$step / law$sd)^2 / 12)) else 1
  readings$values <- subjects$values[readings$owner] + scale * draw_errors(law, length(readings$owner))
  if (!all(is.finite(readings$values))) abort("The family's `random` must return `n` finite numbers.")
  if (!is.null(subjects$weights)) readings$weights <- (subjects$weights / tabulate(readings$owner))[readings$owner]
  if (apart || isFALSE(law$rounded)) {
    readings$values <- grid$origin + grid$step * round((readings$values - grid$origin) / grid$step)
  }
  sample$readings <- readings
  if (is_estimated(law)) {
    drawn <- if (law$kind == "repeated") {
      repeated_law(sample, law$symmetric)
    } else {
      error_sample(draw_errors(law, length(law$readings$values)))
    }
    sample$law <- replace(law, names(drawn), drawn)
  }
  sample
}

# With sampling weights, a drawn subject takes the weight of a real one, and the family's quantile at that one's
# weighted rank. So the draws keep the tie between weights and values, on which the noise depends.
subject_drawer <- function(sample, family, parameters) {
  count <- sample$readings$subjects
  if (!sample$sampled) {
    return(function() list(values = family$random(count, parameters)))
  }
  sums <- rowsum(reading_weights(sample$readings) * cbind(1, sample$readings$values), sample$readings$owner)
  weights <- proportions(sums[order(sums[, 2] / sums[, 1]), 1])
  ranks <- cumsum(weights)
  grid <- sort(with_r_seed(1L, family$random(1e5, parameters)))[c(1:200, seq(201, 99800, by = 20), 99801:1e5)]
  quantiles <- stats::approxfun(family$cdf(grid, parameters), grid, rule = 2, ties = "ordered")
  function() {
    rows <- sample.int(count, replace = TRUE)
    list(values = quantiles(ranks[rows] - stats::runif(count) * weights[rows]), weights = unname(weights[rows]))
  }
}

# Draws share a quadrature in batches, whose size is a power of two up to 32.
redraw_family <- function(sample, family, parameters, at, seed, first, count, run) {
  size <- 2^max(0, min(5, floor(log2(2^21 / length(sample$readings$values)))))
  draw_subjects <- subject_drawer(sample, family, parameters)
  unlist(lapply(split(seq_len(count), (seq_len(count) - 1) %/% size), function(batch) {
    run$progress(batch[1] - 1)
    samples <- with_r_seed(
      part_seed(seed, first + batch[1]), lapply(batch, function(draw) simulate_readings(sample, draw_subjects))
    )
    fitted <- vapply(samples, function(drawn) family$cdf(at, fit_family(family, drawn)), at)
    gaps <- abs(
      deconvolve(samples, sample$bandwidth, at, no_draws(without_progress(run))) - t(matrix(fitted, length(at)))
    )
    apply(gaps, 1, max)
  }), use.names = FALSE)
}
