# The error's distribution, from the readings of the same subject, which are adjacent.
#
# Its `readings` are the differences within pairs, and `size` is how many independent ones they are worth.
# For the flat-top kernel it also has the pairs' `means`, which carry less error than single readings.
repeated_law <- function(sample, symmetric, name = "x") {
  readings <- sample$readings
  sizes <- tabulate(readings$owner)
  check_pair_count(sum(choose(sizes, 2)), name)
  later <- sequence(sizes, from = sizes - 1L, by = -1L)
  first <- rep(seq_along(later), later)
  second <- first + sequence(later)
  owner <- readings$owner[first]
  # The paper pools all pairs, which lets a subject with many readings decide the error.
  weighted <- length(readings$weights) > 0 && (sample$kernel != "paper" || sample$sampled)
  weights <- if (weighted) readings$weights else numeric()
  gaps <- new_readings(
    readings$values[second] - readings$values[first], owner, readings$subjects,
    if (weighted) weights[first] else weights
  )
  shares <- proportions(reading_weights(gaps))
  law <- new_law("repeated",
    mean = 0, sd = sqrt(sum(shares * gaps$values^2) / 2), symmetric = symmetric, readings = gaps
  )
  if (sample$kernel != "paper") {
    law$size <- min(1 / sum(shares^2), sum(sizes - 1))
  }
  if (averages_pairs(sample, sum(shares[gaps$values == 0]))) {
    law$means <- new_readings(
      readings$values[first] + gaps$values / 2, owner, readings$subjects,
      reading_weights(readings)[first] * 2 / (sizes[owner] - 1)
    )
  }
  if (!symmetric) law$contrasts <- reading_contrasts(readings, weights)
  law
}

# Where most pairs are `tied`, the two readings were rounded together, so their mean is no finer than one of them.
# A sample that is drawn to resemble another follows that one.
averages_pairs <- function(sample, tied) {
  if (!is.null(sample$law)) {
    return(!is.null(sample$law$means))
  }
  sample$kernel != "paper" && (is.null(sample$grid) || tied <= 0.55)
}

check_pair_count <- function(pairs, name) {
  if (pairs < 10) {
    abort(
      "`{name}` has {pairs} pair{?s} of readings of the same subject, but needs at least 10 to estimate the error.",
      .class = "too_small"
    )
  }
  if (pairs > 2e7) {
    abort("`{name}` has {with_commas(pairs)} pairs of readings, above the limit of 20,000,000.", .class = "too_large")
  }
}

# Each reading, loaded with its distance from the subject's other readings.
reading_contrasts <- function(readings, weights) {
  size <- tabulate(readings$owner)[readings$owner]
  centred <- readings$values - stats::median(readings$values)
  others <- (rowsum(centred, readings$owner)[readings$owner] - centred) / (size - 1)
  kept <- size > 1
  new_readings(
    centred[kept], readings$owner[kept], readings$subjects, if (length(weights) > 0) weights[kept] else weights,
    (centred - others)[kept]
  )
}

# The differences have the characteristic function |phi|^2, whether or not the error is symmetric.
# The mean of k readings has phi(w / k)^k.
repeated_transform <- function(law, plan, draws) {
  count <- law$averaged %||% 1
  plan <- shrunken_plan(plan, count)
  modulus <- sqrt(abs(Re(spectrum(law$readings, plan, draws)$values)))
  # Readings that are rounded to the same value hide their rounding from the differences.
  if (!is.null(law$step)) modulus <- pmin(modulus, rep(rounding_transform(law, plan$frequencies), each = nrow(modulus)))
  modulus <- pmax(modulus^count, noise_floor(law))
  if (law$symmetric || is.null(plan$rule)) modulus else modulus * exp(1i * count * kotlarski_phase(law, plan, draws))
}

# By Kotlarski's identity the phase grows at the rate E[(X1 - X2) exp(i w X1)] /
# E[exp(i w X1)]. A ridge fades it out where the denominator is only noise.
kotlarski_phase <- function(law, plan, draws) {
  above <- spectrum(law$contrasts, plan, draws)$values
  below <- spectrum(replace(law$contrasts, "loads", list(numeric())), plan, draws)$values
  running_integral(Re(above * Conj(below)) / (Mod(below)^2 + 1 / law$contrasts$subjects)) / plan$bandwidth
}
