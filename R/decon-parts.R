# A sample falls into parts whose errors differ. Each is deconvolved alone, so the estimate
# stays right when the size of the error, or the number of readings, goes with the true value.

# A part has `readings`, their error `law`, and the `kernel`. Its bandwidth is the sample's times `stretch`.
sample_parts <- function(sample) {
  law <- sample$law
  parts <- if (!is.null(law$means)) {
    repeated_parts(sample$readings, law)
  } else if (!is.null(law$row_sd)) {
    row_error_parts(sample$readings, law)
  } else {
    list(list(readings = sample$readings, law = law))
  }
  Map(function(part, stretch) c(part, list(kernel = sample_kernel(sample), stretch = stretch)),
    parts, sample$stretch %||% 1
  )
}

part_shares <- function(parts) proportions(vapply(parts, function(part) sum(reading_weights(part$readings)), 0))

# The means of pairs of readings, and any subjects who were measured once.
repeated_parts <- function(readings, law) {
  once <- which(tabulate(readings$owner)[readings$owner] == 1)
  c(
    list(list(readings = law$means, law = pair_mean_law(law))),
    if (length(once) > 0) list(list(readings = some_readings(readings, once), law = law))
  )
}

# Eight classes of the error's size. Within a class the error is a mixture over 16 finer ones.
row_error_parts <- function(readings, law) {
  sd <- law$row_sd
  # A few huge errors get a class of their own, and do not coarsen the rest.
  top <- min(max(sd), 2 * stats::quantile(sd[sd > 0], 0.9, names = FALSE))
  fine <- as.integer(pmin(ceiling(112 * sd / top), 112 + pmax(0, ceiling(2 * log2(sd / top))), 128))
  weights <- reading_weights(readings)
  lapply(unname(split(seq_along(sd), pmax(fine - 1L, 0L) %/% 16L)), function(rows) {
    sums <- rowsum(weights[rows] * cbind(1, sd[rows]^2), fine[rows])
    list(readings = some_readings(readings, rows), law = mixed_law(law, sqrt(sums[, 2] / sums[, 1]), sums[, 1]))
  })
}
