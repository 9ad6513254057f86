# Simultaneous bands for the curves of risk_curves() and for their differences, and the test that these are zero.
#
# Every curve starts with few events, and a band reaches far into the tails, where their count is skewed. So a risk has
# the beta limits of a binomial share with the same variance (Korn and Graubard 1998), and two arms are combined by
# the rule of Newcombe (1998).

# An estimated variance is as good a guide as the weights alone once it rests on this many events.
trusted_events <- 4

# The `mean` and the `lower` and `upper` limits in arm `a`, at `z` standard errors.
curve_limits <- function(curves, a, z) {
  risk <- curves$risks[a, ]
  variance <- diag(curves$vcov)[arm_places(curves, a)]
  events <- ifelse(variance > 0, (risk * (1 - risk))^2 / variance, 0)
  binomial <- ifelse(events > 0, risk * (1 - risk), 0)
  size <- (events + trusted_events) / (binomial + trusted_events / curves$sizes[a, ])
  size <- ifelse(events > 0, pmin(size, binomial / variance), size)
  tail <- stats::pnorm(-student_quantile(z, curves$df))
  # A point of the curve lies just after an event, so its lower limit is that of an order statistic.
  lower <- stats::qbeta(tail, size * risk, size * (1 - risk) + 1)
  upper <- stats::qbeta(tail, size * risk + 0.5, size * (1 - risk) + 0.5, lower.tail = FALSE)
  list(mean = risk, lower = pmin(lower, risk), upper = pmax(upper, risk))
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

# The fields `curves`, `differences` and `test` of a fit.
curve_fields <- function(curves, study, level) {
  arms <- seq_len(nlevels(study$arm))
  table <- function(a, limits) {
    data.frame(
      arm = levels(study$arm)[a], time = curves$times, estimate = limits$mean, conf.low = limits$lower,
      conf.high = limits$upper
    )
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
      cbind(table(a, limits), at_risk = count_at_risk(study, a, curves$times))
    })),
    differences = do.call(rbind, Map(function(a, own) {
      table(a, difference_limits(curves, a, critical(own)))
    }, arms[-1], maxima)),
    test = test_curves(curves, study, if (length(maxima) == 1) maxima[[1]] else difference_maxima(curves, arms[-1]))
  )
}

count_at_risk <- function(study, a, times) {
  own <- sort(study$duration[as.integer(study$arm) == a])
  length(own) - findInterval(times, own, left.open = TRUE)
}

# The statistic is the critical value at which every band of a difference would just hold zero.
test_curves <- function(curves, study, maxima) {
  beyond <- function(z) {
    max(vapply(seq_len(nlevels(study$arm))[-1], function(a) {
      limits <- difference_limits(curves, a, z)
      max(limits$lower, -limits$upper)
    }, 0))
  }
  most <- 8
  z <- if (beyond(0) <= 0) 0 else if (beyond(most) > 0) most else stats::uniroot(beyond, c(0, most), tol = 1e-6)$root
  new_test(list(
    statistic = c(`max |z|` = z), p.value = bootstrap_p_value(z, maxima),
    method = paste("Test that the curves are the same up to", show_times(max(curves$times), study)),
    data.name = deparse1(study$formula)
  ), 1 / (1 + length(maxima)))
}
