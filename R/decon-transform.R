# Equation (3.3), through characteristic functions:
#   F(t) = 1/2 - (1 / pi) integral of Im[exp(-i w t) phi_X(w) / phi_e(w)] K(h w) / w
# over 0 < w < 1 / h. Here `draws` is a list of the `seed`, the `first` draw, their
# `count` and the `run`; a count of 0 means the sample itself.

kernel_transform <- function(u) (1 - u^2)^3

no_draws <- function(run) list(seed = 0L, first = 0, count = 0, run = run)

# The empirical characteristic function (`values`) with a row for each draw, and
# the share of readings above the plan's reach less the share below (`excess`).
spectrum <- function(readings, plan, draws) {
  sums <- cpp_spectrum(readings, plan$frequencies, plan$reach, draws$seed, draws$first, draws$count, draws$run)
  m <- length(plan$frequencies)
  sums <- sums / sums[, 2 * m + 1]
  list(
    values = sums[, seq_len(m), drop = FALSE] + 1i * sums[, m + seq_len(m), drop = FALSE], excess = sums[, 2 * m + 2]
  )
}

# The largest factor by which the error's law magnifies the data's transform.
# Stops if it cannot be divided by.
check_gain <- function(law, bandwidth) {
  if (is_estimated(law)) {
    return(1 / noise_floor(law))
  }
  u <- seq_len(512) / 512
  values <- known_transform(law, u / bandwidth)
  # A steady decay that underflows is not a zero.
  sizeable <- Mod(values[-512]) > 1e-100
  flips <- which(sizeable & (Re(values[-1] * Conj(values[-512])) < 0 | values[-1] == 0))
  dips <- which(diff(sign(diff(Mod(values)))) > 0 & Mod(values[2:511]) < 1e-3 & sizeable[-511])
  if (length(c(flips, dips)) > 0) {
    abort(
      "The error's characteristic function vanishes near the frequency {signif(zero, 3)}, so",
      "nothing finer can be recovered. Use a `bandwidth` above {signif(1 / zero, 3)}.",
      zero = u[min(flips, dips)] / bandwidth, .class = c("vanishing", "bandwidth")
    )
  }
  if (!isTRUE(max(kernel_transform(u[-512]) / Mod(values[-512])) < 1e8)) abort_overflow(bandwidth)
  max(1 / Mod(values))
}

abort_overflow <- function(bandwidth) {
  abort(
    "The bandwidth {signif(bandwidth, 3)} is so small that the estimate overflows: the error's",
    "characteristic function is nearly zero at such frequencies. Use a larger `bandwidth`, or the default.",
    .class = "bandwidth"
  )
}

# The quadrature for points up to `span` away from the readings within `reach`.
# A panel of 32 nodes integrates 48 radians to rounding error.
frequency_plan <- function(law, bandwidth, span, reach) {
  panels <- ceiling(1e-9 + (span + abs(law$mean) + 8 * law$sd) / bandwidth / 48)
  if (is_estimated(law)) panels <- panels + ceiling(2 * min(reach, max(abs(law$readings$values))) / bandwidth / 48)
  if (panels > 20000) abort_overflow(bandwidth)
  # The user's function may have finer detail than its variance suggests.
  total <- function(panels) {
    rule <- composite_rule(panels)
    sum(rule$weights * kernel_transform(rule$nodes) / known_transform(law, rule$nodes / bandwidth))
  }
  while (law$kind == "custom" && panels < 256 && Mod(total(panels) - total(2 * panels)) > 1e-11) panels <- 2 * panels
  rule <- composite_rule(panels)
  list(rule = rule, frequencies = rule$nodes / bandwidth, bandwidth = bandwidth, reach = reach)
}

# A column for each point, and a row for each draw or for each of `samples`. All
# samples have the first one's kind of error.
deconvolve <- function(samples, bandwidth, at, draws, density = FALSE) {
  law <- samples[[1]]$law
  # The kernel is within 1e-9 of a step this far away, so a reading beyond it is
  # only counted, and points further apart than this are integrated separately.
  far <- bandwidth * (16e9 * check_gain(law, bandwidth))^0.25 + abs(law$mean) + 20 * law$sd
  patch <- floor((at - min(at)) / far)
  if (length(unique(patch)) > 200) {
    abort(
      "The points are spread over {signif(diff(range(at)) / bandwidth, 2)} bandwidths, so the work overflows.",
      "Use fewer or closer points `at`, or a larger `bandwidth`.",
      .class = "bandwidth"
    )
  }
  results <- matrix(0, max(draws$count, length(samples)), length(at))
  for (points in split(seq_along(at), patch)) {
    results[, points] <- deconvolve_patch(samples, bandwidth, at[points], far, draws, density)
  }
  results
}

deconvolve_patch <- function(samples, bandwidth, at, far, draws, density) {
  centre <- mean(range(at))
  at <- at - centre
  reach <- max(at) + far
  distances <- vapply(samples, function(sample) {
    distance <- abs(sample$readings$values - centre)
    max(0, distance[distance <= reach])
  }, 0)
  plan <- frequency_plan(samples[[1]]$law, bandwidth, max(at) + max(distances), reach)
  ratios <- do.call(rbind, lapply(samples, function(sample) {
    sample$readings$values <- sample$readings$values - centre
    data <- spectrum(sample$readings, plan, draws)
    error <- law_transform(sample$law, plan, draws)
    ratio <- data$values / if (nrow(error) == 1) rep(error, each = nrow(data$values)) else error
    cbind(Re(ratio), Im(ratio), data$excess)
  }))
  weights <- plan$rule$weights * kernel_transform(plan$rule$nodes) / pi
  angles <- outer(plan$frequencies, at)
  if (density) {
    return(cpp_multiply(ratios, rbind(weights * cos(angles), weights * sin(angles), 0)) / bandwidth)
  }
  weights <- weights / plan$rule$nodes
  0.5 + cpp_multiply(ratios, rbind(weights * sin(angles), -weights * cos(angles), -0.5))
}

# The distribution function of a sample with or without error, at sorted points.
sample_cdf <- function(sample, at, seed, first, count, run) {
  if (is.null(sample$law)) {
    place <- 1L + findInterval(sample$readings$values, at, left.open = TRUE)
    return(cpp_ecdf(place, length(at), seed, first, count, run))
  }
  deconvolve(list(sample), sample$bandwidth, at, list(seed = seed, first = first, count = count, run = run))
}

estimate_cdf <- function(sample, at, run) {
  raw <- drop(sample_cdf(sample, at, 0L, 0, 0, without_progress(run)))
  reach <- max(abs(raw - 0.5))
  if (!isTRUE(reach < 100)) abort_overflow(sample$bandwidth)
  if (reach > 1) {
    warn(
      "The raw estimate is mostly noise: it reaches {signif(raw[which.max(abs(raw))], 3)}. Use a larger `bandwidth`.",
      .class = "smoothing"
    )
  }
  raw
}

# Bootstrap draws of the estimate's error, with a row for each.
cdf_errors <- function(sample, at, raw, options) {
  if (as.double(options$draws) * length(at) > 5e7) {
    abort(
      "{with_commas(options$draws)} draws times {length(at)} points is above the limit of 50,000,000 values.",
      .class = "too_large"
    )
  }
  draws <- bootstrap_draws(sample_cdf, options, 2e-8 * options$draws * length(sample$readings$values), sample, at)
  draws <- draws[usable_draws(draws, "they had no repeated readings"), , drop = FALSE]
  draws - rep(raw, each = nrow(draws))
}
