# Rounded values, and values that heap on round numbers.

on_grid <- function(values, step) {
  places <- (values - values[1]) / step
  all(abs(places - round(places)) < 1e-3)
}

# The `step` and `origin` of the grid that a sample is taken to be rounded to, or NULL. The paper's
# estimator has no rounding, so it gets a grid only if one is `given`.
rounding_grid <- function(sample, given) {
  step <- given %||% if (sample$kernel != "paper") detect_step(sample)
  if (isTRUE(step > 0)) list(step = step, origin = sample$readings$values[1], detected = is.null(given))
}

# The largest step that all the values are multiples of, apart from a common offset.
# A step below a hundredth of their spread has no effect, and counts as none.
detect_step <- function(sample) {
  values <- sort(unique(sample$readings$values))
  spread <- bulk_spread(sample)
  gaps <- diff(values)
  gaps <- gaps[gaps > 1e-6 * spread]
  for (parts in seq_len(min(100, min(gaps, spread) / (spread / 100)))) {
    step <- min(gaps) / parts
    # The mean over the small gaps is more exact than the least one, if the values were kept with few digits.
    multiples <- round(gaps / step)
    step <- sum(gaps[multiples <= 10 * parts]) / sum(multiples[multiples <= 10 * parts])
    if (on_grid(values, step)) {
      # Values that vary less than their rounding would are counts.
      return(if (step^2 / 12 < sample$spread^2) signif(step, 10))
    }
  }
  NULL
}

round_to_grid <- function(values, request) {
  step <- request$rounding
  if (on_grid(values, step)) {
    return(values)
  }
  rounded <- step * round(values / step)
  if (stats::var(rounded) == 0) abort("`{request$names$rounding}` is so coarse that it leaves one value.")
  inform("Rounded {moved} of the values of `{request$names$values}` to multiples of {step}.",
    moved = with_commas(sum(abs(rounded - values) > 1e-3 * step))
  )
  rounded
}

announce_rounding <- function(sample, request) {
  if (isTRUE(sample$grid$detected)) {
    inform(
      "`{request$names$values}` is rounded to steps of {signif(sample$grid$step, 4)}, which is treated as part of",
      "its error. `{request$names$rounding} = 0` ignores it."
    )
  }
}

# The paper's estimator follows the steps of a grid that is coarse beside its bandwidth.
warn_ignored_rounding <- function(sample, name) {
  step <- if (is.null(sample$grid)) detect_step(sample)
  if (isTRUE(step > 2 * pi * sample$bandwidth || step > 0.5 * bulk_spread(sample))) {
    warn(
      "`{name}` is rounded to steps of {signif(step, 4)}, which the paper's kernel ignores, so bands and tests are",
      "biased. Leave out `kernel` and `bandwidth`.",
      .class = "heaping"
    )
  }
}
