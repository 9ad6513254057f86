# Bands from the Gumbel limit of the estimate's largest standardised error.

# The power at which the error's transform falls, and its `constant` at the frequency 1 / bandwidth.
ordinary_smoothness <- function(sample) {
  law <- sample$law
  if (is_estimated(law) || length(sample$readings$values) > sample$readings$subjects) {
    abort(
      "The Gumbel band needs single measurements and a known error. Use `band = \"bootstrap\"`.",
      .class = "unsupported"
    )
  }
  frequencies <- c(1e4, 1e5, 1e6) / sample$spread
  logs <- log(Mod(stated_transform(law, frequencies)))
  power <- -diff(logs) / log(10)
  if (!isTRUE(abs(diff(power)) < 0.01 && power[2] > 0.5)) {
    abort(
      "The Gumbel band needs an ordinary smooth error, such as the Laplace. Use `band = \"bootstrap\"`.",
      .class = "unsupported"
    )
  }
  list(power = power[2], constant = exp(logs[3] + power[2] * log(frequencies[3] * sample$bandwidth)))
}

# The standard `error` at each point; the `length` of the path that the standardised error follows
# along the points; and the largest `jump` that one reading gives the estimate.
gumbel_scale <- function(sample, at, run) {
  ordinary_smoothness(sample)
  sorted <- sort(unique(at))
  points <- sorted[spread_rows(length(sorted), 401)]
  total <- sum(reading_weights(sample$readings))
  terms <- lapply(sample_parts(sample), kernel_terms, sample$bandwidth, points, without_progress(run))
  values <- do.call(rbind, lapply(terms, `[[`, "values"))
  sums <- do.call(rbind, lapply(terms, `[[`, "sums"))
  jump <- max(diff(range(values)), 1) / effective_subjects(sample$readings)
  values <- sqrt(sums[, 2]) / total * (values - rep(colSums(sums[, 1] * values) / total, each = nrow(values)))
  errors <- pmax(sqrt(colSums(values^2)), 1e-12)
  last <- length(points)
  cosines <- colSums(values[, -1, drop = FALSE] * values[, -last, drop = FALSE]) / (errors[-1] * errors[-last])
  list(
    error = if (last == 1) rep(errors, length(at)) else stats::approx(points, errors, at)$y,
    length = sum(acos(pmin(1, pmax(-1, cosines)))), jump = jump
  )
}

# A part's readings in narrow bins: each bin's term of the estimate at each point, and its
# `sums` of weights and of squared weights.
kernel_terms <- function(part, bandwidth, points, run) {
  width <- bandwidth * part$stretch / 4
  reach <- 400 * width + abs(part$law$mean) + 8 * part$law$sd
  places <- pmin(pmax(part$readings$values, points[1] - reach), points[length(points)] + reach)
  bin <- round((places - points[1]) / width)
  weights <- reading_weights(part$readings)
  distances <- seq(-reach, reach, length.out = 2001)
  curve <- deconvolve_part(list(replace(part, "readings", list(new_readings(0)))), bandwidth, distances, no_draws(run))
  gaps <- outer(-(points[1] + width * sort(unique(bin))), points, "+")
  list(
    values = matrix(stats::approx(distances, curve$values, gaps, yleft = 0, yright = 1)$y, nrow(gaps)),
    sums = rowsum(cbind(weights, weights^2), bin)
  )
}

# By Rice's formula, the error crosses c standard errors length / pi * exp(-c^2 / 2) times on average. The
# second term of the width is for the tails, where a few readings decide and the normal limit is too short.
gumbel_width <- function(scale, level) {
  missed <- function(c) 2 * stats::pnorm(-c) + scale$length / pi * exp(-c^2 / 2) + log(level)
  critical <- if (missed(0) <= 0) 0 else stats::uniroot(missed, c(0, 40), tol = 1e-10)$root
  critical * scale$error + critical^2 * scale$jump / 3
}

# Remark 7 of Adusumilli (2018, chapter 3), with the factor n^(-1/2) h^(1/2 - power) and the length of the
# interval put in. Its variance is the limiting one, which leaves out the sampling error of the true values.
limit_width <- function(sample, at, level) {
  smoothness <- ordinary_smoothness(sample)
  power <- smoothness$power
  values <- sample$readings$values
  shift <- sample$law$mean
  h <- sample$bandwidth
  windows <- diff(range(at)) / h
  if (windows <= 2) abort("The Gumbel band needs points `at` that span more than two bandwidths.")
  energy <- function(degree) beta((degree + 1) / 2, 7) / (2 * pi)
  scale <- sqrt(energy(2 * power - 2) * h / length(values)) / smoothness$constant
  root <- sqrt(2 * log(windows))
  critical <- root + (log(sqrt(energy(2 * power) / energy(2 * power - 2)) / (2 * pi)) - log(-log(level) / 2)) / root
  observed <- stats::density(values, from = min(at) + shift, to = max(at) + shift)
  max(0, critical) * scale * sqrt(stats::approx(observed, xout = at + shift, rule = 2)$y)
}
