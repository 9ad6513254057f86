# The list that cpp_spectrum() reads.
new_readings <- function(values, owner = seq_along(values), subjects = max(owner), loads = numeric()) {
  list(values = values, owner = owner, subjects = subjects, loads = loads)
}

# The checked `readings`, with their error `law` (NULL if they have no error).
# They are sorted, so that the draws do not depend on the order of the input.
read_measurements <- function(x, law, id = NULL, symmetric = TRUE, name = "x", law_name = "error") {
  if (is.data.frame(x)) x <- do.call(cbind, lapply(x, basic_column, name))
  x <- basic_column(x, name)
  if (is.character(x)) check_not_numbers(x[!is.na(x)], name)
  if (!is.numeric(x)) abort("`{name}` must be numbers, not {describe(x)}.", .class = "column")
  check_finite(x, name, seq_len(NROW(x)))
  if (!is.null(id) && (is.matrix(x) || length(id) != length(x))) {
    abort("`id` must have a value for each element of the vector `{name}`.")
  }
  subject <- if (is.matrix(x)) c(row(x)) else if (is.null(id)) seq_along(x) else as.vector(basic_column(id, "id"))
  present <- !is.na(c(x)) & !is.na(subject)
  dropped <- if (is.matrix(x)) sum(rowSums(!is.na(x)) == 0) else sum(!present)
  if (dropped > 0) inform("Dropped {dropped} missing value{?s} of `{name}`.")
  readings <- sorted_readings(as.double(x)[present], subject[present])
  if (readings$subjects < 10) {
    abort("`{name}` has {readings$subjects} subject{?s} with a value, but needs at least 10.", .class = "too_small")
  }
  if (stats::var(readings$values) == 0) {
    abort("`{name}` is constant, so it has no distribution to estimate.", .class = "column")
  }
  spread <- check_scale(readings$values, name)
  if (is.null(law) && (is.matrix(x) || !is.null(id))) law <- repeated_law(readings, symmetric, name)
  list(readings = readings, law = if (!is.null(law)) resolve_law(law, spread, law_name), spread = spread)
}

sorted_readings <- function(values, subject) {
  order <- order(values)
  subject <- subject[order]
  owner <- if (anyDuplicated(subject)) match(subject, unique(subject)) else seq_along(subject)
  grouped <- order(owner)
  new_readings(values[order][grouped], owner[grouped], max(0L, owner))
}

# The error's law from the readings of the same subject, which are adjacent.
repeated_law <- function(readings, symmetric, name = "x") {
  sizes <- tabulate(readings$owner)
  pairs <- sum(choose(sizes, 2))
  if (pairs < 10) {
    abort(
      "`{name}` has {pairs} pair{?s} of readings of the same subject, but needs at least 10 to estimate the error.",
      .class = "too_small"
    )
  }
  if (pairs > 2e7) {
    abort("`{name}` has {with_commas(pairs)} pairs of readings, above the limit of 20,000,000.", .class = "too_large")
  }
  later <- sequence(sizes, from = sizes - 1L, by = -1L)
  first <- rep(seq_along(later), later)
  gaps <- readings$values[first + sequence(later)] - readings$values[first]
  law <- new_law("repeated",
    mean = 0, sd = sqrt(mean(gaps^2) / 2), symmetric = symmetric,
    readings = new_readings(gaps, readings$owner[first], readings$subjects)
  )
  if (!symmetric) {
    size <- sizes[readings$owner]
    centred <- readings$values - stats::median(readings$values)
    others <- (rowsum(centred, readings$owner)[readings$owner] - centred) / (size - 1)
    kept <- size > 1
    law$contrasts <- new_readings(centred[kept], readings$owner[kept], readings$subjects, (centred - others)[kept])
  }
  law
}

default_points <- function(samples) with_far_points(even_points(samples), samples)

# Adds the percentiles beyond the even points, of a sample that has real mass there.
with_far_points <- function(points, samples) {
  far <- lapply(samples, function(sample) {
    values <- sample$readings$values - (sample$law$mean %||% 0)
    beyond <- function(x) x < points[1] | x > points[length(points)]
    if (sum(abs(values - stats::median(values)) > 15 * bulk_spread(sample)) > max(4, 0.005 * length(values))) {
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
    fence <- stats::median(values) + c(-15, 15) * bulk_spread(sample)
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
