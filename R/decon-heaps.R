# Readings that heap on round values.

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

# Heaps do harm if they move the estimate by this share of its `noise`. So they do if those that draw from over this
# `width`, in spreads of the bulk, hold this `share` of the values.
harmful_heaps <- c(noise = 0.5, width = 0.25, share = 0.15)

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
  wide <- harmful_heaps[["width"]] * bulk_spread(sample)
  coarse <- vapply(levels, function(heaps) sum(heaps$excess[heaps$width > wide]), 0)
  harmful <- levels[effects > harmful_heaps[["noise"]] * noise | coarse > harmful_heaps[["share"]]]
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
