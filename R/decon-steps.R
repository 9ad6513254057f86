# The bandwidth rule of Adusumilli (2018, section 3.5.2), for the paper's kernel.

stepped_bandwidth <- function(sample, run) {
  path <- bandwidth_path(sample, 1.5 * reference_bandwidth(sample, run), run)
  if (!is.null(path$vanishing)) {
    warn(
      "The bandwidth cannot be small enough for a valid band. {conditionMessage(path$vanishing)}",
      .class = "smoothing"
    )
  }
  list(bandwidth = path$chosen, pilot = path$bandwidths[1])
}

# The normal reference rule of Hall and Lahiri (2008, section 4.2): the minimum of
# the integrated variance that the error adds and the squared bias at a normal law.
reference_bandwidth <- function(sample, run) {
  law <- sample$law
  spread <- bulk_spread(sample)
  signal <- sqrt(max(spread^2 - error_variance(law), spread^2 / 100))
  bandwidths <- spread * 2^seq(1, -9, by = -0.05)
  # The modulus is smooth in the log frequency, so a coarse table of it serves.
  table <- list(frequencies = 2^seq(-6, 9, by = 0.125) / spread, reach = 20 * spread)
  modulus <- c(1, pmax(Mod(law_transform(law, table, no_draws(run))), 1e-100))
  frequencies <- outer(gauss_rule$nodes, 1 / bandwidths)
  modulus <- exp(stats::approx(c(0, table$frequencies^2), log(modulus), frequencies^2, rule = 2)$y)
  gaps <- matrix((1 - kernel_transform(gauss_rule$nodes, "paper") / modulus)^2 / gauss_rule$nodes^2, 32)
  variance <- bandwidths / pi * (1 + colSums(gauss_rule$weights * gaps)) / effective_subjects(sample$readings)
  # The kernel's second moment is 6.
  best <- bandwidths[which.min(variance + 36 * bandwidths^4 / (16 * sqrt(pi) * signal^3))]
  max(best, 1 / finest_frequency(law))
}

# Steps down from the `pilot` in twentieths. `distances[j]` is the largest gap
# between the estimates at `bandwidths[j]` and at the next one, and the `chosen`
# is the first whose gap is three times the first gap. It ends there unless `whole`.
bandwidth_path <- function(sample, pilot, run, whole = FALSE) {
  at <- even_points(list(sample), 51)
  bandwidths <- pilot * (20:1) / 20
  estimate <- function(j) deconvolve(list(sample), bandwidths[j], at, no_draws(run))
  previous <- estimate(1)
  distances <- numeric()
  current <- NULL
  for (j in seq_len(informative_steps(sample, bandwidths, run))[-1]) {
    current <- tryCatch(estimate(j), semicausal_bandwidth = identity)
    if (inherits(current, "error")) break
    distances[j - 1] <- max(abs(current - previous))
    previous <- current
    if (!whole && distances[j - 1] > 3 * distances[1]) break
  }
  list(
    bandwidths = bandwidths, distances = distances,
    chosen = bandwidths[min(which(distances > 3 * distances[1]), length(distances) + 1)],
    vanishing = if (inherits(current, "semicausal_vanishing")) current
  )
}

# An estimated transform is held at a floor, which keeps the estimate from blowing
# up as the rule expects. So the steps end once two thirds of the kernel's
# frequencies are on the floor.
informative_steps <- function(sample, bandwidths, run) {
  if (!is_estimated(sample$law)) {
    return(length(bandwidths))
  }
  table <- list(frequencies = 1 / (3 * bandwidths), reach = 20 * bulk_spread(sample))
  on_floor <- Mod(law_transform(sample$law, table, no_draws(run))) <= 1.000001 * noise_floor(sample$law)
  max(2, min(which(on_floor), length(bandwidths)))
}
