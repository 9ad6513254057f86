#' Laws of measurement error
#'
#' The error is added to the true value and is independent of it.
#' `error_sample()` estimates its law from errors that were observed in a
#' separate study, and the bootstrap then resamples those too.
#'
#' @param sd The standard deviation of the error.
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
#' # An exponential error, centred at zero
#' error_custom(function(w) exp(-0.5i * w) / (1 - 0.5i * w))
#' @export
error_laplace <- function(sd = NULL, snr = NULL) scaled_law("Laplace", sd, snr)

#' @rdname error_laplace
#' @export
error_normal <- function(sd = NULL, snr = NULL) scaled_law("normal", sd, snr)

scaled_law <- function(kind, sd, snr) {
  if (is.null(sd) == is.null(snr)) abort("Give either `sd` or `snr`.")
  new_law(kind, mean = 0, sd = if (!is.null(sd)) check_number(sd, 0), snr = if (!is.null(snr)) check_number(snr, 0))
}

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
  toString(c(
    name, if (!is.null(law$sd)) paste("sd", format(law$sd, digits = 4)),
    if (!is.null(law$snr)) paste("signal-to-noise ratio", law$snr)
  ))
}

is_estimated <- function(law) law$kind %in% c("sample", "repeated")

# Completes the law's `mean` and `sd`, given the spread of the data.
resolve_law <- function(law, spread, name) {
  check_fit(law, "error_law", "error_*()", name)
  if (!is.null(law$snr)) law$sd <- spread / sqrt(1 + law$snr^2)
  if (law$kind == "custom") {
    value <- known_transform(law, 1e-3 / spread)
    if (Mod(known_transform(law, 1e-12 / spread) - 1) > 1e-6) {
      abort("`cf` must be 1 at zero, as every characteristic function is.")
    }
    law$mean <- Arg(value) * spread / 1e-3
    law$sd <- sqrt(max(0, -2 * log(Mod(value)))) * spread / 1e-3
  }
  if (is_estimated(law) && law$sd == 0) {
    abort("The estimated error is zero, so there is nothing to remove. Use `ecdf()`.")
  }
  if (law$sd >= spread) {
    abort(
      "The error variance ({signif(law$sd^2, 3)}) is at or above the variance of the data",
      "({signif(spread^2, 3)}), which leaves none for the true values. Check the error's size and units.",
      .class = "identification"
    )
  }
  law
}

known_transform <- function(law, frequencies) {
  values <- switch(law$kind,
    Laplace = 1 / (1 + (law$sd * frequencies)^2 / 2),
    normal = exp(-(law$sd * frequencies)^2 / 2),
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
    return(values * rep(exp(1i * plan$frequencies * law$mean), each = nrow(values)))
  }
  # Equation (3.14) gives the modulus, whether or not the error is symmetric.
  squares <- Re(spectrum(law$readings, plan, draws)$values)
  modulus <- pmax(sqrt(abs(squares)), noise_floor(law))
  if (law$symmetric || is.null(plan$rule)) modulus else modulus * exp(1i * kotlarski_phase(law, plan, draws))
}

noise_floor <- function(law) {
  size <- length(law$readings$values)
  if (law$kind == "sample") size^-0.5 else (2 * size)^-0.25
}

# By Kotlarski's identity the phase grows at the rate E[(X1 - X2) exp(i w X1)] /
# E[exp(i w X1)]. A ridge fades it out where the denominator is only noise.
kotlarski_phase <- function(law, plan, draws) {
  above <- spectrum(law$contrasts, plan, draws)$values
  below <- spectrum(replace(law$contrasts, "loads", list(numeric())), plan, draws)$values
  running_integral(Re(above * Conj(below)) / (Mod(below)^2 + 1 / law$contrasts$subjects)) / plan$bandwidth
}

second_seed <- function(seed) bitwXor(seed, 1540483477L)

draw_errors <- function(law, n) {
  errors <- switch(law$kind,
    Laplace = law$sd / sqrt(2) * (stats::rexp(n) - stats::rexp(n)),
    normal = stats::rnorm(n, 0, law$sd),
    sample = law$mean + sample(law$readings$values, n, replace = TRUE),
    # Differences have the errors' variance when scaled, and roughly their shape.
    repeated = law$readings$values[sample.int(length(law$readings$values), n, TRUE)] * sample(c(-1, 1), n, TRUE) /
      sqrt(2),
    custom = (law$random %||% abort("This test draws errors. Give `random` to `error_custom()`."))(n)
  )
  if (!is.numeric(errors) || length(errors) != n || !all(is.finite(errors))) {
    abort("`random` must return `n` finite numbers.")
  }
  errors
}
