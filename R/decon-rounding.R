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

# Values that are far more frequent than their neighbours, with their `excess` share and the `width` of the
# range that each draws from. Heaps on tens stand out among heaps on even numbers, so there is a table for each level.
find_heaps <- function(sample) {
  sums <- if (anyDuplicated(sample$readings$values)) rle(sort(sample$readings$values))
  at <- sums$values
  counts <- sums$lengths
  spread <- bulk_spread(sample)
  levels <- list()
  while (length(at) > 2) {
    last <- length(at)
    usual <- pmax(c(0, counts[-last]), c(counts[-1], 0))
    heaped <- counts > 1.5 * usual + 3 * sqrt(usual) + 2 & nearest_gap(at) < 0.4 * spread
    # Among heaps, one that is higher than the next is no further pattern.
    if (sum(heaped) < if (length(levels) == 0) 1 else 3) break
    at <- at[heaped]
    excess <- (counts - usual)[heaped] / length(sample$readings$values)
    levels <- c(levels, list(data.frame(at, excess, width = pmin(nearest_gap(at), spread))))
    counts <- counts[heaped]
  }
  levels
}

nearest_gap <- function(sorted) pmin(c(Inf, diff(sorted)), c(diff(sorted), Inf))

# How far the estimate moves if the heaps are spread over the ranges that they draw from.
heap_effect <- function(heaps, sample, run) {
  parts <- sample_parts(sample)
  part <- parts[[which.max(part_shares(parts))]]
  spread <- heaps$at + outer(heaps$width, (1:16 - 8.5) / 16)
  versions <- lapply(list(heaps$at, c(spread)), function(values) {
    replace(part, "readings", list(new_readings(values, weights = rep_len(heaps$excess, length(values)))))
  })
  at <- ringing_points(sample, c(heaps$at - heaps$width, heaps$at + heaps$width))
  sum(heaps$excess) * max(abs(diff(deconvolve_part(versions, sample$bandwidth, at, no_draws(run))$values)))
}

# Warns of heaps that could bias the estimate, and returns how far they could move it.
check_heaps <- function(sample, name, run) {
  if (sample$kernel == "paper") {
    warn_ignored_rounding(sample, name)
    return(0)
  }
  levels <- find_heaps(sample)
  if (length(levels) == 0) {
    return(0)
  }
  noise <- sample_noise(sample, sample$bandwidth, run)
  effects <- vapply(levels, function(heaps) {
    if (sum(heaps$excess) > noise / 4) heap_effect(heaps, sample, run) else 0
  }, 0)
  coarse <- vapply(levels, function(heaps) sum(heaps$excess[heaps$width > 0.25 * bulk_spread(sample)]), 0)
  harmful <- levels[effects > noise / 2 | coarse > 0.15]
  # The coarsest regular pattern has the remedy that serves for all.
  if (length(harmful) > 0) warn_heaps(Find(Negate(is_irregular), harmful, right = TRUE) %||% harmful[[1]], name)
  sum(effects)
}

is_irregular <- function(heaps) is.null(heap_step(heaps))

warn_heaps <- function(heaps, name) {
  plain <- function(values) trimws(formatC(values, digits = 6, format = "fg"))
  step <- if (!is_irregular(heaps)) plain(heap_step(heaps))
  warn(
    "About {signif(100 * sum(heaps$excess), 2)}% of the values of `{name}` are heaped on {where}. An independent error",
    "cannot do that, so bands and tests may be biased near the heaps.",
    if (is.null(step)) {
      "Keep the points `at` away from them, leave out zeros and top codes, or smooth more with a larger `bandwidth`."
    } else {
      "Set the rounding to {step}, as in `rounding = {step}`, which rounds all values alike."
    },
    where = if (is.null(step)) listing(plain(heaps$at[order(-heaps$excess)]), 3) else paste("multiples of", step),
    .class = "heaping"
  )
}

# The largest round number that most of the heaps are multiples of, if it is about their spacing.
heap_step <- function(heaps) {
  if (nrow(heaps) < 3) {
    return(NULL)
  }
  spacing <- stats::median(nearest_gap(heaps$at))
  steps <- sort(outer(c(1, 2, 2.5, 5), 10^(floor(log10(spacing)) + -1:1)), decreasing = TRUE)
  Find(function(step) {
    multiple <- abs(heaps$at / step - round(heaps$at / step)) < 1e-3
    step >= spacing / 2 && sum(multiple) >= 3 && sum(heaps$excess[multiple]) > 0.8 * sum(heaps$excess)
  }, steps)
}
