# The points at which a distribution is estimated.

# A reading is far if it lies this many times the spread of the bulk from the median.
far_spreads <- 15

default_points <- function(samples) with_far_points(even_points(samples), samples)

# Adds the percentiles beyond the even points, of a sample that has real mass there.
with_far_points <- function(points, samples) {
  far <- lapply(samples, function(sample) {
    values <- sample$readings$values - (sample$law$mean %||% 0)
    beyond <- function(x) x < points[1] | x > points[length(points)]
    is_far <- abs(values - stats::median(values)) > far_spreads * bulk_spread(sample)
    if (sum(is_far) > max(4, 0.005 * length(values))) {
      Filter(beyond, stats::quantile(values, 1:199 / 200, names = FALSE, type = 1))
    }
  })
  sort(c(points, unique(unlist(far))))
}

# Evenly spaced points over the middle 99% of the true values, roughly.
even_points <- function(samples, count = 201, share = 0.99) {
  ends <- range(vapply(samples, function(sample) {
    values <- sample$readings$values
    ends <- stats::quantile(values, c(1 - share, 1 + share) / 2, names = FALSE)
    # A few far outliers must not stretch the grid.
    fence <- stats::median(values) + c(-1, 1) * far_spreads * bulk_spread(sample)
    c(max(ends[1], fence[1]), min(ends[2], fence[2])) - (sample$law$mean %||% 0)
  }, numeric(2)))
  seq(ends[1], ends[2], length.out = count)
}

# The standard deviation, unless outliers make it far larger than the quartiles imply.
bulk_spread <- function(sample) {
  quartiles <- stats::IQR(sample$readings$values) / 1.349
  if (quartiles > 0) min(sample$spread, 2 * quartiles) else sample$spread
}

check_points <- function(at, name = "at") {
  at <- c(finite_numbers(at, name))
  if (length(at) > 10000) {
    abort("`{name}` has {with_commas(length(at))} points, but the limit is 10,000.", .class = "too_large")
  }
  at
}
