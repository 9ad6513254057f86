# A peak that stands on a wider distribution leaves no dip, so the estimate does not show its bias. The band therefore
# takes the smoothest mixture of normals that agrees with the readings, and allows for the bias which that would have.

# The components' standard deviations, in bandwidths. The readings cannot tell narrower ones from the first.
mixture_scales <- c(1, 1.4, 2, 2.8, 4, 5.6, 8, 16)
# Set by simulation: what a component of one bandwidth pays for each unit of its mass, in units of the noise.
sharpness_price <- 0.2
# Only a bandwidth that was given makes half the data span more bandwidths than this, and its bias is lost in its noise.
widest_mixture <- 250

# Set by simulation. The smoothest mixture understates the bias, so the band allows for a `multiple` of it. The noise
# can hide only so much, so the multiple adds `at_most` these standard errors. A bias of a `negligible` share of one
# gets nothing.
peak_allowance <- c(multiple = 4.5, at_most = 8, negligible = 0.15)

# How far the truth may be `below` and `above` the estimate at the even `points`, beyond the `allowance` that holds
# everywhere, given the `likely` bias there and the estimate's `noise`.
peak_biases <- function(points, likely, bandwidth, noise, allowance) {
  largest <- max(abs(likely)) / noise
  if (largest < peak_allowance[["negligible"]]) {
    return(NULL)
  }
  bias <- likely * min(peak_allowance[["multiple"]], 1 + peak_allowance[["at_most"]] / largest)
  # The readings place a peak only to within a bandwidth.
  reach <- round(bandwidth / (points[2] - points[1]))
  beyond <- function(bias) pmax(nearby_maxima(bias, reach) - allowance, 0)
  list(at = points, below = beyond(bias), above = beyond(-bias))
}

nearby_maxima <- function(values, reach) {
  Reduce(pmax, lapply(-reach:reach, function(k) values[pmin(pmax(seq_along(values) + k, 1), length(values))]))
}

# The `lower` and `upper` limits of a distribution function at the points `at`, moved out for any `peaks`.
past_peaks <- function(lower, upper, at, peaks) {
  if (is.null(peaks)) {
    return(cbind(lower, upper))
  }
  # A distribution function cannot fall, so a limit need not move past those on its far side.
  moved <- function(tail, biases, order) {
    shifted <- pmax(tail - stats::approx(peaks$at, biases, at, yleft = 0, yright = 0, ties = max)$y, 0)
    pmin(tail, replace(shifted, order, cummax(shifted[order])))
  }
  cbind(lower = moved(lower, peaks$below, order(at)), upper = 1 - moved(1 - upper, peaks$above, order(-at)))
}

# The bias that the estimate would have at the `points`, if the true values of each part had such a mixture.
mixture_bias <- function(sample, points, run) {
  parts <- sample_parts(sample)
  shares <- part_shares(parts)
  bulk <- even_points(list(sample), 2)
  precisions <- shares * effective_subjects(sample$readings) / peak_density(sample)
  biases <- Map(function(part, precision) {
    bandwidth <- unname(sample$bandwidth) * part$stretch
    half <- diff(bulk) / 2 / bandwidth + 6
    if (half > widest_mixture) {
      return(0 * points)
    }
    mixture <- smoothest_mixture(scaled_transform(part, bandwidth, mean(bulk), half, run), half, precision / bandwidth)
    smoothing_loss(mixture, half, (points - mean(bulk)) / bandwidth)
  }, parts, precisions)
  c(do.call(cbind, biases) %*% shares)
}

# From here on, places are in bandwidths from the centre of the data, and lie within `half` of it.
# Even frequencies up to `top`, which are close enough to tell all such places apart.
mixture_frequencies <- function(half, top = 1) {
  count <- ceiling(1.3 * half / pi) + 8
  (seq_len(top * count) - 0.5) / count
}

# The characteristic functions of a part's `readings` and of their `error`.
scaled_transform <- function(part, bandwidth, centre, half, run) {
  law <- part$law
  plan <- list(frequencies = mixture_frequencies(half) / bandwidth, reach = 1.2 * half * bandwidth)
  # The phase of a skewed error is an integral, which needs the nodes of a quadrature.
  nodes <- frequency_plan(part, bandwidth, 0, 50 * sqrt(error_variance(law)))
  error <- c(law_transform(law, nodes, no_draws(run))) * exp(-1i * nodes$frequencies * law$mean)
  between <- function(values) stats::spline(nodes$frequencies, values, xout = plan$frequencies)$y
  part$readings$values <- part$readings$values - centre - law$mean
  list(
    readings = c(spectrum(part$readings, plan, no_draws(run))$values),
    error = complex(real = between(Re(error)), imaginary = between(Im(error)))
  )
}

# The `mean`, `sd` and `mass` of normal components, fitted by least squares with a price on narrow ones.
# `precision` is the inverse of the noise's variance where the readings are densest.
smoothest_mixture <- function(transforms, half, precision) {
  means <- lapply(mixture_scales, function(scale) {
    seq(-half, half, length.out = 1 + ceiling(2 * half / max(0.5, scale / 2.5)))
  })
  candidates <- list(mean = unlist(means), sd = rep(mixture_scales, lengths(means)))
  frequencies <- mixture_frequencies(half)
  weight <- sqrt(precision / (pi * length(frequencies)))
  design <- weight * transforms$error * normal_transforms(candidates, frequencies)
  target <- weight * transforms$readings
  prices <- sharpness_price * sqrt(sum(Mod(design[, 1])^2)) / candidates$sd
  mass <- priced_least_squares(rbind(Re(design), Im(design)), c(Re(target), Im(target)), prices)
  lapply(c(candidates, list(mass = mass)), `[`, mass > 0)
}

# What the kernel adds to a mixture's distribution function at the `places`. No component has much beyond frequency 3.
smoothing_loss <- function(mixture, half, places) {
  frequencies <- mixture_frequencies(half, 3)
  lost <- c(normal_transforms(mixture, frequencies) %*% mixture$mass) *
    (1 - kernel_transform(pmin(frequencies, 1), "flat_top"))
  step <- frequencies[2] - frequencies[1]
  # The sum is periodic, so it holds only within the range.
  (abs(places) <= half) * c(Im(exp(-1i * outer(places, frequencies)) %*% (lost / frequencies))) * step / pi
}

# A column for each component.
normal_transforms <- function(components, frequencies) {
  exp(1i * outer(frequencies, components$mean) - outer(frequencies, components$sd)^2 / 2)
}

# The non-negative coefficients that minimise half the sum of squares plus their `prices`, by Lawson and Hanson's
# active sets.
priced_least_squares <- function(design, target, prices) {
  gains <- c(crossprod(design, target)) - prices
  solution <- numeric(ncol(design))
  for (pass in seq_len(5 * nrow(design))) {
    active <- which(solution > 0)
    slopes <- gains - c(crossprod(design, design[, active, drop = FALSE] %*% solution[active]))
    slopes[active] <- 0
    if (max(slopes) <= 1e-9 * max(abs(gains))) break
    active <- c(active, which.max(slopes))
    gram <- crossprod(design[, active, drop = FALSE])
    solution[active] <- advance_within_bounds(gram, gains[active], solution[active])
  }
  solution
}

# Moves from `start` towards the solution of the normal equations, and drops each coefficient that reaches zero.
advance_within_bounds <- function(gram, gains, start) {
  free <- seq_along(start)
  while (length(free) > 0) {
    goal <- solve(gram[free, free] + diag(1e-10 * max(gram), length(free)), gains[free])
    if (all(goal > 0)) {
      return(replace(start, free, goal))
    }
    steps <- ifelse(goal > 0, Inf, start[free] / pmax(start[free] - goal, 1e-300))
    start[free] <- pmax(start[free] + min(steps) * (goal - start[free]), 0)
    start[free[which.min(steps)]] <- 0
    free <- free[-which.min(steps)]
  }
  start
}
