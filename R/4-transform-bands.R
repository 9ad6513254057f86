# Simultaneous bands for the arms' distribution functions and for their differences, and the test that these are zero.
#
# `curves` has the points that they are `at`. It has the arms' `risks` there and the `sizes` that unadjusted risks would
# have, with a row for each arm, and the risks' `vcov` and its `df`. A curve `is_signed` if some rows count against it.
#
# Every curve starts with few events, and a band reaches far into the tails, where their count is skewed. So a risk has
# the beta limits of a binomial share with the same variance (Korn and Graubard 1998), and two arms are combined by
# the rule of Newcombe (1998).

# An estimated variance is as good a guide as the weights alone once it rests on this many events.
trusted_events <- 4

# The number of rows whose plain share would have the `variance` of each `risk`. The weights alone give `sizes`.
binomial_sizes <- function(risk, variance, sizes) {
  events <- ifelse(variance > 0, (risk * (1 - risk))^2 / variance, 0)
  binomial <- ifelse(events > 0, risk * (1 - risk), 0)
  size <- (events + trusted_events) / (binomial + trusted_events / sizes)
  ifelse(events > 0, pmin(size, binomial / variance), size)
}

# The `mean` and the `lower` and `upper` limits in arm `a`, at `z` standard errors.
curve_limits <- function(curves, a, z) {
  risk <- curves$risks[a, ]
  variance <- diag(curves$vcov)[arm_places(curves, a)]
  is_signed <- isTRUE(curves[["is_signed"]])
  size <- if (is_signed) curves$sizes[a, ] else binomial_sizes(risk, variance, curves$sizes[a, ])
  z <- student_quantile(z, curves$df)
  tail <- stats::pnorm(-z)
  # A point of the curve lies just after an event, so its lower limit is that of an order statistic.
  lower <- stats::qbeta(tail, size * risk, size * (1 - risk) + 1)
  # Near 1 the rows that are left are few, and need the same care.
  shift <- pmax(risk, 0.5)
  upper <- stats::qbeta(tail, size * risk + shift, size * (1 - risk) + 1 - shift, lower.tail = FALSE)
  # A signed curve has an error even where it is zero.
  margin <- is_signed * z * sqrt(variance)
  list(mean = risk, lower = pmax(pmin(lower, risk - margin), 0), upper = pmin(pmax(upper, risk + margin), 1))
}

arm_places <- function(curves, a) seq(a, length(curves$risks), nrow(curves$risks))

# The same for arm `a` less the first.
difference_limits <- function(curves, a, z) {
  own <- curve_limits(curves, a, z)
  control <- curve_limits(curves, 1, z)
  places <- cbind(arm_places(curves, a), arm_places(curves, 1))
  scales <- sqrt(diag(curves$vcov)[places[, 1]] * diag(curves$vcov)[places[, 2]])
  correlation <- ifelse(scales > 0, curves$vcov[places] / scales, 0)
  margin <- function(first, second) sqrt(pmax(first^2 + second^2 - 2 * correlation * first * second, 0))
  mean <- own$mean - control$mean
  list(
    mean = mean, lower = mean - margin(own$mean - own$lower, control$upper - control$mean),
    upper = mean + margin(own$upper - own$mean, control$mean - control$lower)
  )
}

# Draws of the largest standardised error in the differences of these `arms` from the first.
difference_maxima <- function(curves, arms) {
  first <- unlist(lapply(arms, arm_places, curves = curves))
  second <- rep(arm_places(curves, 1), length(arms))
  columns <- curves$vcov[, first, drop = FALSE] - curves$vcov[, second, drop = FALSE]
  normal_maxima(columns[first, , drop = FALSE] - columns[second, , drop = FALSE])
}

# Tables of the `curves` and of their `differences`, whose points have this `name`, and the `test` with this `title`.
curve_bands <- function(curves, study, level, name, title) {
  arms <- seq_len(nlevels(study$arm))
  table <- function(a, limits) {
    columns <- list(levels(study$arm)[a], curves$at, limits$mean, limits$lower, limits$upper)
    data.frame(stats::setNames(columns, c("arm", name, "estimate", "conf.low", "conf.high")))
  }
  # One point by itself needs its own critical value.
  critical <- function(maxima) max(critical_value(maxima, level), stats::qnorm((1 + level) / 2))
  maxima <- lapply(arms[-1], difference_maxima, curves = curves)
  list(
    curves = do.call(rbind, lapply(order(study$treatment$order), function(a) {
      own <- arm_places(curves, a)
      limits <- curve_limits(curves, a, critical(normal_maxima(curves$vcov[own, own, drop = FALSE])))
      # A rising curve that lies within the limits also lies within these.
      limits[c("lower", "upper")] <- list(cummax(limits$lower), rev(cummin(rev(limits$upper))))
      table(a, limits)
    })),
    differences = do.call(rbind, Map(function(a, own) {
      table(a, difference_limits(curves, a, critical(own)))
    }, arms[-1], maxima)),
    test = test_curves(
      curves, study, title, if (length(arms) == 2) maxima[[1]] else difference_maxima(curves, arms[-1])
    )
  )
}

# The statistic is the critical value at which every band of a difference would just hold zero.
test_curves <- function(curves, study, title, maxima) {
  beyond <- function(z) {
    max(vapply(seq_len(nlevels(study$arm))[-1], function(a) {
      limits <- difference_limits(curves, a, z)
      max(limits$lower, -limits$upper)
    }, 0))
  }
  most <- 8
  # So far out, the limits grow about as fast as the critical value.
  z <- if (beyond(most) > 0) {
    most * beyond(0) / max(beyond(0) - beyond(most), 1e-300)
  } else if (beyond(0) > 0) {
    stats::uniroot(beyond, c(0, most), tol = 1e-6)$root
  } else {
    0
  }
  new_test(list(
    statistic = c(`max |z|` = z), p.value = bootstrap_p_value(z, maxima), method = title,
    data.name = deparse1(study$formula)
  ), 1 / (1 + length(maxima)))
}
