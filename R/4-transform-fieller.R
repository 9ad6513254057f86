# Intervals for a ratio of two estimates whose denominator may be near zero (Fieller 1954). For a Wald ratio they are
# those of Anderson and Rubin (1949): the values r at which top - r bottom is within z standard errors of zero.

# Below this F statistic, the estimate and its standard error mislead, and only the interval holds.
weak_strength <- 10

# `top` and `bottom` have a row of loadings on the `means` for each ratio. The variances are those of the `residual`
# top - estimate * bottom and of the bottom. A ratio is known to be above its `floor`.
# With few events, `wilson` has the limits of the tops, as differences.
new_fieller <- function(top, bottom, means, vcov, floor = -Inf, wilson = NULL) {
  cross <- function(a, b) rowSums(a %*% vcov * b)
  size <- drop(bottom %*% replace(means, is.na(means), 0))
  known <- drop((abs(top) + abs(bottom)) %*% is.na(means)) == 0 & size != 0
  estimate <- ifelse(known, drop(top %*% replace(means, is.na(means), 0)) / size, NA)
  residual <- top - replace(estimate, !known, 0) * bottom
  list(
    kind = "fieller", estimate = estimate, bottom = size, residual_variance = pmax(cross(residual, residual), 0),
    covariance = cross(residual, bottom), bottom_variance = pmax(cross(bottom, bottom), 0), floor = floor,
    wilson = wilson, top_variance = if (!is.null(wilson)) cross(top, top)
  )
}

# The F statistic of each denominator.
fieller_strength <- function(fieller) fieller$bottom^2 / fieller$bottom_variance

# With few events, the top's variance on the side of `z` is the one that gives Wilson's limit there.
side_variance <- function(fieller, z) {
  variance <- fieller$residual_variance
  wilson <- fieller[["wilson"]]
  if (is.null(wilson)) {
    return(variance)
  }
  wanted <- (wilson_end(wilson, 0 * variance, z * sign(fieller$bottom)) / z)^2
  shrunk <- variance * pmin(wanted / pmax(fieller$top_variance, 1e-300), 1)
  ifelse(wilson$used & z != 0, pmax(variance + wanted - fieller$top_variance, shrunk), variance)
}

# The ratios at which the statistic is `z` or -z, in order, or NA if there are none. They bound the set if it
# `is_bounded`, and else a gap in it.
fieller_roots <- function(fieller, z) {
  a <- fieller$bottom^2 - z^2 * fieller$bottom_variance
  b <- z^2 * fieller$covariance
  discriminant <- b^2 + a * z^2 * side_variance(fieller, z)
  half <- sqrt(replace(discriminant, discriminant < 0, NA)) / abs(a)
  list(low = fieller$estimate - b / a - half, high = fieller$estimate - b / a + half, is_bounded = a > 0)
}

# The lower end of the set where `z` is negative, and else the upper.
fieller_end <- function(fieller, z) {
  z <- rep_len(z, length(fieller$estimate))
  roots <- fieller_roots(fieller, z)
  # A ray that lies below the floor is no part of the set.
  is_ray <- (roots$low <= fieller$floor & roots$high <= fieller$estimate) %in% TRUE
  lower <- ifelse(roots$is_bounded, roots$low, ifelse(is_ray, roots$high, -Inf))
  ends <- pmax(ifelse(z < 0, lower, ifelse(roots$is_bounded, roots$high, Inf)), fieller$floor)
  replace(ends, is.na(fieller$estimate), NA)
}

# The values that an unbounded set leaves out at the critical value `z`, as `low` and `high`, or NA.
fieller_gap <- function(fieller, z) {
  roots <- fieller_roots(fieller, z * ifelse(fieller$covariance < 0, -1, 1))
  lapply(roots[c("low", "high")], replace, roots$is_bounded, NA)
}

fieller_z <- function(fieller, null) {
  gap <- fieller$estimate - null
  statistic <- function(z) {
    variance <- side_variance(fieller, -sign(gap) * z) + 2 * gap * fieller$covariance + gap^2 * fieller$bottom_variance
    abs(gap * fieller$bottom) / sqrt(pmax(variance, 0))
  }
  sign(gap) *
    if (is.null(fieller[["wilson"]])) statistic(1) else largest_z(function(z) statistic(z) > z, 40, length(gap))
}

# For each of `count` tests at once, the critical value up to `most` below which it `rejects`.
largest_z <- function(rejects, most, count) {
  z <- rep(most / 2, count)
  for (step in most / 2^(2:32)) z <- z + ifelse(rejects(z) %in% TRUE, step, -step)
  ifelse(z < most / 2^31, 0, z)
}
