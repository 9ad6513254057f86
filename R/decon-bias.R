# The bias that smoothing leaves in an estimate with the flat-top kernel.
#
# Where the true density has an edge or a sharp peak, the estimate rings: it dips, although a distribution
# function cannot. The depth of the dip is in proportion to the bias.

# Set by simulation: the bias for each unit of a dip that fades as the bandwidth shrinks, and the further bias for each
# unit beyond its noise of one that lingers, as at a jump of the density. A dip lingers if a wide bandwidth deepens it
# by less than these ratios. A dip that grows to `impossible_dip` belongs to no distribution with this error.
dip_bias <- c(fading = 0.45, lingering = 2, noise = 1.6)
lingering_ratios <- c(clearly = 1.4, wholly = 1.5, partly = 1.75)
impossible_dip <- 0.08

# Set by simulation. An estimate is `suspect` if its dip lingers, or if the first of these shares of it lies within one
# bandwidth. It is `crowded` from the second, or if its values are rounded to `coarse_step` times their spread.
bunched_shares <- c(suspect = 0.15, crowded = 0.18)
coarse_step <- 1.1
# The allowances, in standard errors, up to which the band of such an estimate covers. Where the values' step sets
# the bandwidth, that is wide even for a smooth distribution, whose ringing then overstates its bias.
trusted_allowances <- c(crowded = 1, suspect = 4.5, suspect_rounded = 9)
# Detail is unresolved if the last frequencies change the estimate by this many standard errors beyond the allowance.
# Less suffices where the bandwidth is `limited`, and so wider than the noise asks for.
unresolved_change <- c(free = 4, limited = 1.5)

# The `allowance` to add to a band at the points `at`, and the further bias of `edges`. That of peaks is slow to find,
# and comes from `find_peaks()`. The estimate is `blurred` if its bandwidth is wide beside the distribution. Any warning
# calls the sample `name`.
smoothing_bias <- function(sample, at, name, run) {
  if (is.null(sample$law)) {
    return(list(allowance = 0))
  }
  run <- without_progress(run)
  from_heaps <- check_heaps(sample, name, run)
  if (sample$kernel == "paper") {
    return(list(allowance = 0))
  }
  parts <- sample_parts(sample)
  shares <- part_shares(parts)
  noise <- part_noise(sample, sample$bandwidth, run)
  points <- ringing_points(sample, at)
  curves <- lapply(c(sharp = 1, smooth = 0.8, smoother = 0.5), function(share) {
    part_curves(sample, sample$bandwidth / share, points, run)
  })
  dips <- vapply(curves, function(curve) sum(shares * apply(curve, 2, deepest_dip)), 0)
  dip <- dips[["smooth"]]
  scatter <- sum(shares * noise)
  growing <- dips[["sharp"]] > dip + scatter && dip > 3 * scatter
  fading <- if (growing) 1 else dips[["smoother"]] / max(dip, 1e-12)
  lingering <- stats::approx(lingering_ratios[-1], 1:0, fading, rule = 2)$y
  allowance <- dip_bias[["fading"]] * dip +
    dip_bias[["lingering"]] * lingering * max(0, dip - dip_bias[["noise"]] * scatter)
  signs <- c(change = max(abs((curves$sharp - curves$smooth) %*% shares)), allowance = allowance)
  bandwidth <- sample$bandwidth * sum(shares * (sample$stretch %||% 1))
  estimate <- c(curves$sharp %*% shares)
  error <- sqrt(sum((shares * noise)^2))
  bunched <- bandwidth * max(diff(estimate) / diff(points))
  bias <- list(
    allowance = allowance, edges = edge_biases(points, estimate, bandwidth, allowance),
    find_peaks = function() peak_biases(points, mixture_bias(sample, points, run), bandwidth, error, allowance),
    blurred = bunched > bunched_shares[["suspect"]] || identical(sample$limit, "rounding")
  )
  if (from_heaps > dips[["sharp"]] / 3) {
    return(bias)
  }
  if (growing && dips[["sharp"]] > impossible_dip) {
    warn(
      "The readings of `{name}` are more sharply bunched than their error allows: the raw estimate falls by",
      "{signif(dips[['sharp']], 2)}. The error is smaller than stated, or it varies with the value.",
      "If it is in proportion to the value, take logarithms.",
      .class = "misfit"
    )
  } else {
    signs <- c(signs / error, bunched = bunched)
    warn_unresolved(sample, signs, fading < lingering_ratios[["clearly"]], name)
  }
  bias
}

# The `lower` and `upper` limits at the points `at`, moved out for the peaks and edges of a fit or of a `bias`.
past_biases <- function(lower, upper, at, bias) {
  ends <- past_peaks(lower, upper, at, bias[["peaks"]])
  past_edges(ends[, "lower"], ends[, "upper"], at, bias[["edges"]])
}

# Even points around `at`, within the bulk of the data.
ringing_points <- function(sample, at) {
  bulk <- even_points(list(sample), 2)
  ends <- pmin(pmax(range(at), bulk[1]), bulk[2]) + c(-6, 6) * sample$bandwidth
  seq(ends[1], ends[2], length.out = min(1001, max(101, 2 * diff(ends) / sample$bandwidth)))
}

# A column for each part.
part_curves <- function(sample, bandwidth, at, run) {
  vapply(sample_parts(sample), function(part) c(deconvolve_part(list(part), bandwidth, at, no_draws(run))$values), at)
}

deepest_dip <- function(curve) max(cummax(c(0, curve, 1)) - c(0, curve, 1))

# Roughly, the largest standard error of each part's estimate.
part_noise <- function(sample, bandwidth, run) {
  parts <- sample_parts(sample)
  added <- vapply(parts, function(part) {
    cutoff <- 1 / (bandwidth * part$stretch)
    added_variance(modulus_table(part$law, cutoff, run), cutoff)
  }, 0)
  sqrt((0.25 + peak_density(sample) * added) / (part_shares(parts) * effective_subjects(sample$readings)))
}

sample_noise <- function(sample, bandwidth, run) {
  sqrt(sum((part_shares(sample_parts(sample)) * part_noise(sample, bandwidth, run))^2))
}

# `signs` has the estimate's `change` over the last fifth of its frequencies and the `allowance`, in standard errors.
# It also has the largest share of the estimate that is `bunched` within one bandwidth.
warn_unresolved <- function(sample, signs, lingers, name) {
  tolerated <- trusted_allowance(sample, signs[["bunched"]], lingers)
  is_unresolved <- signs[["change"]] > unresolved_change + signs[["allowance"]]
  sharp <- signs[["allowance"]] > tolerated || is_unresolved[["free"]]
  cause <- if (length(sample$limit) > 0 && (sharp || is_unresolved[["limited"]])) {
    switch(sample$limit,
      rounding = "the values are rounded to steps of {sample$law$step}. Only finer values can mend that.",
      estimated = "its error is estimated from too few values. Give a known `error`, or more of them.",
      vanishing = "the error's characteristic function vanishes at a finer one.",
      given = "it was given. Use a smaller `bandwidth`, or the default."
    )
  }
  if (!is.null(cause)) {
    warn(
      "The estimate for `{name}` has detail that its bandwidth smooths away, so bands and tests may be biased.",
      "The bandwidth can be no smaller because", cause,
      .class = "smoothing"
    )
  } else if (sharp) {
    warn(
      "The distribution of `{name}` seems to have an edge or a peak that is sharp beside its error.",
      "Bands and tests allow for the bias there, but that allowance is rough. Keep the points `at` away from it,",
      "or take logarithms if the error is in proportion to the value.",
      .class = "smoothing"
    )
  }
}

trusted_allowance <- function(sample, bunched, lingers) {
  rounded <- identical(sample$limit, "rounding")
  if (bunched > bunched_shares[["crowded"]] || rounded && pi * sample$bandwidth > coarse_step * bulk_spread(sample)) {
    trusted_allowances[["crowded"]]
  } else if (bunched > bunched_shares[["suspect"]] || lingers) {
    trusted_allowances[[if (rounded) "suspect_rounded" else "suspect"]]
  } else {
    Inf
  }
}
