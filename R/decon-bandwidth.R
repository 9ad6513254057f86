# Adds the `bandwidth` to a sample with an error: the one in the `request`, or the kernel's default.
# With the flat-top kernel it also gets each part's `stretch`, and what `limit` kept the bandwidth from being smaller.
with_bandwidth <- function(sample, request, run) {
  given <- request$bandwidth
  if (is.null(sample$law)) {
    if (!is.null(given)) abort("`{request$names$bandwidth}` does not apply to a sample without error.")
    return(sample)
  }
  if (sample$kernel == "paper") {
    return(c(sample, if (is.null(given)) stepped_bandwidth(sample, run) else list(bandwidth = given)))
  }
  parts <- sample_parts(sample)
  shares <- part_shares(parts)
  cutoffs <- lapply(parts, part_cutoff, effective_subjects(sample$readings), finest_detail(sample), run)
  bandwidths <- 1 / vapply(cutoffs, `[[`, 0, "frequency")
  # Parts with a small error gain little from going below the others' bandwidth.
  order <- order(bandwidths)
  common <- bandwidths[order][cumsum(shares[order]) >= 0.25][1]
  limit <- unlist(lapply(cutoffs[order(-shares)], `[[`, "limit"))[1]
  c(sample, list(
    bandwidth = given %||% common, stretch = pmax(1, bandwidths / common),
    limit = if (is.null(given)) limit else "given"
  ))
}

# The highest `frequency` that the kernel may pass, which is the inverse of its bandwidth.
#
# A higher one lowers the bias and lets more noise through. The noise may grow until added_variance() is
# sqrt(size) / 56 times the error's standard deviation. This does not depend on the true values, so the choice
# adds no variation that the bootstrap would miss. The constant was set by simulation.
part_cutoff <- function(part, size, top, run) {
  law <- part$law
  limits <- c(rounding = finest_frequency(law), none = top)
  if (!is_estimated(law)) limits[["vanishing"]] <- 0.99 * first_zero(law, min(limits))
  table <- modulus_table(law, min(limits), run)
  if (is_estimated(law)) {
    # The kernel has fallen to a half at 0.82 of its cutoff.
    limits[["estimated"]] <- min(table$frequencies[table$modulus <= 1.000001 * noise_floor(law)], Inf) / 0.82
  }
  # The means of pairs get half as much, because their error is estimated too.
  allowed <- sqrt(error_variance(law) * size) / 56 / (law$averaged %||% 1)
  excess <- function(log_frequency) log(1e-300 + added_variance(table, exp(log_frequency)) / allowed)
  highest <- min(limits)
  if (allowed == 0 || excess(log(highest)) <= 0) {
    return(list(frequency = highest, limit = setdiff(names(which.min(limits)), "none")))
  }
  list(frequency = exp(stats::uniroot(excess, log(highest) - c(20, 0), tol = 1e-10)$root))
}

# The modulus of the error's characteristic function is smooth in the log frequency, so a table of it serves.
modulus_table <- function(law, top, run) {
  plan <- list(frequencies = top * 2^seq(-12, 0, by = 1 / 16), reach = 50 * sqrt(error_variance(law)))
  list(frequencies = plan$frequencies, modulus = pmax(c(Mod(law_transform(law, plan, no_draws(run)))), 1e-100))
}

# n times the variance that the error adds to the estimate, at a point where the readings have a density of 1.
added_variance <- function(table, cutoff) {
  u <- gauss_rule$nodes
  logs <- stats::approx(c(0, table$frequencies / cutoff)^2, c(0, log(table$modulus)), u^2, rule = 2)$y
  sum(gauss_rule$weights * (kernel_transform(u, "flat_top") * expm1(-logs) / u)^2) / (pi * cutoff)
}

# With a small error, frequencies above this one cost much time and remove no bias that matters.
finest_detail <- function(sample) {
  size <- effective_subjects(sample$readings)
  min(5 * size^0.25 * peak_density(sample), 300 / diff(even_points(list(sample), 2)))
}

# The readings' density where it is highest, from the shortest interval that holds a quarter of them.
peak_density <- function(sample) {
  values <- sort(sample$readings$values)
  shortest <- min(diff(values, ceiling(length(values) / 4)))
  0.25 / max(shortest, 0.35 * sqrt(error_variance(sample$law)), (sample$law$step %||% 0) / 4)
}
