# The estimate, through characteristic functions:
#   F(t) = 1/2 - (1 / pi) integral of Im[exp(-i w t) phi_X(w) / phi_e(w)] K(h w) / w
# over 0 < w < 1 / h. Here `draws` is a list of the `seed`, the `first` draw, their
# `count` and the `run`; a count of 0 means the sample itself.

kernel_powers <- c(flat_top = 8, paper = 2)

kernel_transform <- function(u, kernel) (1 - u^kernel_powers[[kernel]])^3

# A bare number is a bandwidth of the paper's kernel. A fit's bandwidth is named after any other.
check_decon_kernel <- function(kernel, bandwidth) {
  if (!is.null(kernel)) {
    check_choice(kernel, names(kernel_powers))
  } else if (is.null(bandwidth) || identical(names(bandwidth), "flat_top")) {
    "flat_top"
  } else {
    "paper"
  }
}

# Fits saved by version 0.1.0 have no `kernel`.
sample_kernel <- function(sample) sample$kernel %||% "paper"

no_draws <- function(run) list(seed = 0L, first = 0, count = 0, run = run)

# The empirical characteristic function (`values`) with a row for each draw, the `total` weight, and
# the share of readings above the plan's reach less the share below (`excess`).
spectrum <- function(readings, plan, draws) {
  readings$weights <- as.double(readings$weights)
  sums <- tryCatch(
    cpp_spectrum(readings, plan$frequencies, plan$reach, draws$seed, draws$first, draws$count, draws$run),
    `std::length_error` = function(e) {
      abort("The bandwidth is too small for the range of the data. Use a larger one.", .class = "bandwidth")
    }
  )
  total <- c(sums$total)
  list(values = sums$real / total + 1i * (sums$imaginary / total), excess = c(sums$excess) / total, total = total)
}

# The lowest frequency up to `top` at which a known error's characteristic function is zero, or else Inf.
first_zero <- function(law, top) {
  frequencies <- top * seq_len(512) / 512
  values <- known_transform(law, frequencies)
  # A steady decay that underflows is not a zero.
  sizeable <- Mod(values[-512]) > 1e-100
  flips <- which(sizeable & (Re(values[-1] * Conj(values[-512])) < 0 | values[-1] == 0))
  dips <- which(diff(sign(diff(Mod(values)))) > 0 & Mod(values[2:511]) < 1e-3 & sizeable[-511])
  min(frequencies[c(flips, dips)], Inf)
}

# The largest factor by which the error magnifies a part's transform. Stops if it cannot be divided by.
check_gain <- function(part, bandwidth) {
  law <- part$law
  if (bandwidth < (1 - 1e-9) / finest_frequency(law)) {
    abort(
      "Values that are rounded to steps of {law$step} show nothing finer.",
      "Use a `bandwidth` of at least {signif(1.005 / finest_frequency(law) / part$stretch, 3)}.",
      .class = "bandwidth"
    )
  }
  if (is_estimated(law)) {
    return(1 / noise_floor(law))
  }
  zero <- first_zero(law, 1 / bandwidth)
  if (is.finite(zero)) {
    abort(
      "The error's characteristic function vanishes near the frequency {signif(zero, 3)}, so",
      "nothing finer can be recovered. Use a `bandwidth` above {signif(1 / zero, 3)}.",
      .class = c("vanishing", "bandwidth")
    )
  }
  u <- seq_len(512) / 512
  modulus <- Mod(known_transform(law, u / bandwidth))
  if (!isTRUE(max(kernel_transform(u[-512], part$kernel) / modulus[-512]) < 1e8)) abort_overflow(bandwidth)
  max(1 / modulus)
}

# The Nyquist frequency of rounded values.
finest_frequency <- function(law) if (is.null(law$step)) Inf else pi * (law$averaged %||% 1) / law$step

abort_overflow <- function(bandwidth) {
  abort(
    "The bandwidth {signif(bandwidth, 3)} is so small that the estimate overflows: the error's",
    "characteristic function is nearly zero at such frequencies. Use a larger `bandwidth`, or the default.",
    .class = "bandwidth"
  )
}

# The quadrature for points up to `span` away from the readings within `reach`.
# A panel of 32 nodes integrates 48 radians to rounding error.
frequency_plan <- function(part, bandwidth, span, reach) {
  law <- part$law
  # The flat-top kernel is a polynomial of degree 24, which uses up as many radians.
  panels <- ceiling(1e-9 + (span + abs(law$mean) + 8 * law$sd) / bandwidth / 48 + (part$kernel != "paper") / 2)
  if (is_estimated(law)) panels <- panels + ceiling(2 * min(reach, max(abs(law$readings$values))) / bandwidth / 48)
  if (panels > 20000) abort_overflow(bandwidth)
  # The user's function may have finer detail than its variance suggests.
  total <- function(panels) {
    rule <- composite_rule(panels)
    sum(rule$weights * kernel_transform(rule$nodes, part$kernel) / known_transform(law, rule$nodes / bandwidth))
  }
  while (law$kind == "custom" && panels < 256 && Mod(total(panels) - total(2 * panels)) > 1e-11) panels <- 2 * panels
  rule <- composite_rule(panels)
  list(rule = rule, frequencies = rule$nodes / bandwidth, bandwidth = bandwidth, reach = reach)
}

shrunken_plan <- function(plan, factor) {
  replace(plan, c("frequencies", "bandwidth"), list(plan$frequencies / factor, plan$bandwidth * factor))
}

# A column for each point, and a row for each draw or for each of `samples`. All
# samples have the first one's kind of error, and the same parts.
deconvolve <- function(samples, bandwidth, at, draws, density = FALSE) {
  parts <- lapply(samples, sample_parts)
  if (length(parts[[1]]) == 1) {
    return(deconvolve_part(lapply(parts, `[[`, 1), bandwidth, at, draws, density)$values)
  }
  sum <- total <- 0
  for (k in seq_along(parts[[1]])) {
    result <- deconvolve_part(lapply(parts, `[[`, k), bandwidth, at, draws, density)
    # A draw may have none of a small part.
    result$values[result$total == 0, ] <- 0
    sum <- sum + result$total * result$values
    total <- total + result$total
    draws$run <- without_progress(draws$run)
  }
  sum / total
}

# The `values` and the `total` weight of one part, in each draw or in each of several samples.
deconvolve_part <- function(parts, bandwidth, at, draws, density = FALSE) {
  part <- parts[[1]]
  bandwidth <- unname(bandwidth) * part$stretch
  # The kernel is within 1e-9 of a step this far away, so a reading beyond it is
  # only counted, and points further apart than this are integrated separately.
  far <- bandwidth * (2e9 * kernel_powers[[part$kernel]]^3 * check_gain(part, bandwidth))^0.25 +
    abs(part$law$mean) + 20 * part$law$sd
  patch <- floor((at - min(at)) / far)
  if (length(unique(patch)) > 200) {
    abort(
      "The points are spread over {signif(diff(range(at)) / bandwidth, 2)} bandwidths, so the work overflows.",
      "Use fewer or closer points `at`, or a larger `bandwidth`.",
      .class = "bandwidth"
    )
  }
  values <- matrix(0, max(draws$count, length(parts)), length(at))
  for (points in split(seq_along(at), patch)) {
    result <- deconvolve_patch(parts, bandwidth, at[points], far, draws, density)
    values[, points] <- result$values
  }
  list(values = values, total = result$total)
}

deconvolve_patch <- function(parts, bandwidth, at, far, draws, density) {
  centre <- mean(range(at))
  at <- at - centre
  reach <- max(at) + far
  distances <- vapply(parts, function(part) {
    distance <- abs(part$readings$values - centre)
    max(0, distance[distance <= reach])
  }, 0)
  plan <- frequency_plan(parts[[1]], bandwidth, max(at) + max(distances), reach)
  spectra <- lapply(parts, function(part) {
    keep_watch(draws$run$watch)
    part$readings$values <- part$readings$values - centre
    data <- spectrum(part$readings, plan, draws)
    error <- law_transform(part$law, plan, draws)
    ratio <- data$values / if (nrow(error) == 1) rep(error, each = nrow(data$values)) else error
    list(ratios = cbind(Re(ratio), Im(ratio), data$excess), total = data$total)
  })
  ratios <- do.call(rbind, lapply(spectra, `[[`, "ratios"))
  weights <- plan$rule$weights * kernel_transform(plan$rule$nodes, parts[[1]]$kernel) / pi
  angles <- outer(plan$frequencies, at)
  values <- if (density) {
    cpp_multiply(ratios, rbind(weights * cos(angles), weights * sin(angles), 0)) / bandwidth
  } else {
    weights <- weights / plan$rule$nodes
    0.5 + cpp_multiply(ratios, rbind(weights * sin(angles), -weights * cos(angles), -0.5))
  }
  list(values = values, total = unlist(lapply(spectra, `[[`, "total")))
}

# The distribution function of a sample with or without error, at sorted points.
sample_cdf <- function(sample, at, seed, first, count, run) {
  if (is.null(sample$law)) {
    place <- 1L + findInterval(sample$readings$values, at, left.open = TRUE)
    return(cpp_ecdf(place, reading_weights(sample$readings), length(at), seed, first, count, run))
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
