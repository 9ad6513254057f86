#' Distributions of measurement error
#'
#' The error is added to the true value and is independent of it.
#' `error_sample()` estimates its distribution from errors that were observed in a
#' separate study, and the bootstrap then resamples those too. Describe the error before any
#' rounding, which [decon_cdf()] allows for by itself.
#'
#' @param sd The standard deviation of the error: one number, or one for each row or each reading of the data.
#'   Rows with an exact value may have 0.
#' @param snr In place of `sd`, the standard deviation of the true values over that
#'   of the error. The data then fix `sd`.
#' @param e A sample of errors.
#' @param cf The characteristic function: a function of a vector of frequencies. It
#'   may be complex, for an asymmetric error, and must not vanish.
#' @param random A function of `n` that draws `n` errors. Only [decon_gof_test()]
#'   needs it.
#' @return An object of class `error_law`.
#' @examples
#' error_laplace(0.5)
#' error_normal(snr = 3)
#' error_normal(c(0.2, 0.5, 0.4))
#' # An exponential error, centred at zero
#' error_custom(function(w) exp(-0.5i * w) / (1 - 0.5i * w))
#' @export
error_laplace <- function(sd = NULL, snr = NULL) scaled_law("Laplace", sd, snr)

#' @rdname error_laplace
#' @export
error_normal <- function(sd = NULL, snr = NULL) scaled_law("normal", sd, snr)

scaled_law <- function(kind, sd, snr) {
  if (is.null(sd) == is.null(snr)) abort("Give either `sd` or `snr`.")
  new_law(kind, mean = 0, sd = if (!is.null(sd)) check_error_sd(sd), snr = if (!is.null(snr)) check_number(snr, 0))
}

check_error_sd <- function(sd) {
  if (length(sd) < 2) {
    return(check_number(sd, 0))
  }
  sd <- basic_column(if (is.data.frame(sd)) as.matrix(sd) else sd, "sd")
  if (!is.numeric(sd) || any(sd < 0 | is.infinite(sd), na.rm = TRUE) || !any(sd > 0, na.rm = TRUE)) {
    abort("`sd` must be finite numbers that are not negative and not all zero, not {describe(sd)}.")
  }
  as.double(sd)
}

# `row_sd` has the size of each reading's error, and `sd` becomes their root mean square.
with_row_errors <- function(law, sd, readings) {
  if (all(sd == 0)) abort("The error's `sd` is zero in every row that is used. Use `ecdf()`.")
  if (all(sd == sd[1])) {
    return(replace(law, "sd", sd[1]))
  }
  replace(law, c("sd", "row_sd"), list(sqrt(stats::weighted.mean(sd^2, reading_weights(readings))), sd))
}

# An error that has each of the `sizes` with a chance in proportion to its weight.
mixed_law <- function(law, sizes, weights) {
  mixture <- list(sizes = unname(sizes), shares = unname(proportions(weights)))
  replace(law, c("sd", "row_sd", "mixture"), list(sqrt(sum(mixture$shares * sizes^2)), NULL, mixture))
}

# The error of the mean of two readings.
pair_mean_law <- function(law) replace(law, c("sd", "averaged"), list(law$sd / sqrt(2), 2))

# Rounding to a `step` acts as a further, uniform error. Errors that were observed on the grid contain it already.
with_rounding <- function(law, grid) {
  if (is.null(grid)) {
    return(law)
  }
  observed <- law$kind == "repeated" || law$kind == "sample" && on_grid(law$readings$values, grid$step)
  replace(law, c("step", "rounded"), list(grid$step, observed))
}

rounding_variance <- function(law) if (isFALSE(law$rounded)) law$step^2 / 12 else 0

error_variance <- function(law) law$sd^2 + rounding_variance(law)

new_law <- function(kind, ...) structure(list(kind = kind, ...), class = "error_law")

#' @rdname error_laplace
#' @export
error_sample <- function(e) {
  e <- sort(c(finite_numbers(e, "e")))
  if (length(e) < 10) abort("`e` has {length(e)} error{?s}, but needs at least 10.", .class = "too_small")
  new_law("sample", mean = mean(e), sd = stats::sd(e), readings = new_readings(e - mean(e)))
}

#' @rdname error_laplace
#' @export
error_custom <- function(cf, random = NULL) {
  if (!is.function(cf)) abort("`cf` must be a function of the frequency, not {describe(cf)}.")
  if (!is.null(random) && !is.function(random)) abort("`random` must be a function of `n`, not {describe(random)}.")
  new_law("custom", cf = cf, random = random)
}

#' @export
print.error_law <- function(x, ...) {
  print_fields(c(Error = law_label(x)))
  invisible(x)
}

law_label <- function(law) {
  name <- switch(law$kind,
    sample = paste("estimated from", with_commas(length(law$readings$values)), "errors"),
    repeated = paste(if (law$symmetric) "symmetric," else "asymmetric,", "estimated from repeated measurements"),
    law$kind
  )
  sizes <- law$row_sd %||% law$sd
  toString(c(
    name,
    if (length(sizes) == 1) paste("sd", format(sizes, digits = 4)),
    if (length(sizes) > 1) paste("sd from", paste(signif(range(sizes, na.rm = TRUE), 4), collapse = " to ")),
    if (!is.null(law$snr)) paste("signal-to-noise ratio", law$snr)
  ))
}

is_estimated <- function(law) law$kind %in% c("sample", "repeated")

# Completes the law's `mean` and `sd`, given the spread of the data.
resolve_law <- function(law, spread) {
  if (!is.null(law$snr)) law$sd <- sqrt(max(0, spread^2 - rounding_variance(law)) / (1 + law$snr^2))
  if (law$kind == "custom") {
    value <- stated_transform(law, 1e-3 / spread)
    if (Mod(stated_transform(law, 1e-12 / spread) - 1) > 1e-6) {
      abort("`cf` must be 1 at zero, as every characteristic function is.")
    }
    law$mean <- Arg(value) * spread / 1e-3
    law$sd <- sqrt(max(0, -2 * log(Mod(value)))) * spread / 1e-3
  }
  if (is_estimated(law) && law$sd == 0) {
    abort("The estimated error is zero, so there is nothing to remove. Use `ecdf()`.")
  }
  if (error_variance(law) >= spread^2) {
    abort(
      "The error variance ({signif(error_variance(law), 3)}{part}) is at or above the variance of the data",
      "({signif(spread^2, 3)}), which leaves none for the true values. Check the error's size and units.{or}",
      or = if (rounding_variance(law) > 0) " If the values are exact counts, set the rounding to 0." else "",
      part = if (rounding_variance(law) > 0) paste(", with rounding to steps of", law$step) else "",
      .class = "identification"
    )
  }
  law
}

known_transform <- function(law, frequencies) stated_transform(law, frequencies) * rounding_transform(law, frequencies)

rounding_transform <- function(law, frequencies) {
  if (is.null(law$step)) 1 else sin(law$step * frequencies / 2) / (law$step * frequencies / 2)
}

stated_transform <- function(law, frequencies) {
  scaled <- function(standard) {
    drop(standard(outer(frequencies, law$mixture$sizes %||% law$sd)) %*% (law$mixture$shares %||% 1))
  }
  values <- switch(law$kind,
    Laplace = scaled(function(w) 1 / (1 + w^2 / 2)),
    normal = scaled(function(w) exp(-w^2 / 2)),
    custom = law$cf(frequencies)
  )
  if (!mode(values) %in% c("numeric", "complex") || length(values) != length(frequencies) || !all(is.finite(values))) {
    abort("`cf` must return a finite number for each frequency.")
  }
  values
}

# The characteristic function at a plan's frequencies, with a row for each draw
# if it is estimated. An estimate is kept above its own standard error, so that
# noise is never divided by noise.
law_transform <- function(law, plan, draws) {
  if (!is_estimated(law)) {
    return(rbind(known_transform(law, plan$frequencies)))
  }
  if (law$kind == "sample") {
    draws$seed <- second_seed(draws$seed)
    values <- spectrum(law$readings, plan, draws)$values
    values <- values * pmax(1, noise_floor(law) / Mod(values))
    rounding <- if (isFALSE(law$rounded)) rounding_transform(law, plan$frequencies) else 1
    return(values * rep(rounding * exp(1i * plan$frequencies * law$mean), each = nrow(values)))
  }
  repeated_transform(law, plan, draws)
}

noise_floor <- function(law) {
  size <- law$size %||% length(law$readings$values)
  if (law$kind == "sample") size^-0.5 else (2 * size)^(-0.25 * (law$averaged %||% 1))
}

second_seed <- function(seed) part_seed(seed, 1540483477L)

draw_errors <- function(law, n) {
  chances <- if (length(law$readings$weights) > 0) law$readings$weights
  errors <- switch(law$kind,
    Laplace = (law$row_sd %||% law$sd) / sqrt(2) * (stats::rexp(n) - stats::rexp(n)),
    normal = stats::rnorm(n, 0, law$row_sd %||% law$sd),
    sample = law$mean + sample(law$readings$values, n, replace = TRUE),
    # Differences have the errors' variance when scaled, and roughly their shape.
    repeated = law$readings$values[sample.int(length(law$readings$values), n, TRUE, chances)] *
      sample(c(-1, 1), n, TRUE) / sqrt(2),
    custom = (law$random %||% abort("This test draws errors. Give `random` to `error_custom()`."))(n)
  )
  if (!is.numeric(errors) || length(errors) != n || !all(is.finite(errors))) {
    abort("`random` must return `n` finite numbers.")
  }
  errors
}
