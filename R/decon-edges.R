# Smoothing rounds off an edge, where the density jumps from zero. In a small sample the noise hides the ringing
# that would show it, so the band allows for an edge wherever the estimate could have come from one.
#
# With the flat-top kernel and a bandwidth h, a jump of size J raises the estimate at the edge by 0.405 J h. The bias
# is gone where the estimate is 2.7 times that.

# Set by simulation: a density that falls fast from its edge keeps less of its slope, but rings more. Its bias at the
# edge is up to this multiple of the allowance for ringing.
steep_edge_bias <- 1.5

# The bias of an edge at each of the even `points`, beyond the `allowance` that holds everywhere. It is for the
# `lower` end of the true values, and for their `upper` end.
edge_biases <- function(points, curve, bandwidth, allowance) {
  step <- points[2] - points[1]
  slopes <- diff(curve) / step
  window <- seq_len(min(ceiling(3 * bandwidth / step), length(slopes)))
  ahead <- function(slopes) Reduce(pmax, lapply(window, function(k) c(utils::tail(c(0, slopes), -k), numeric(k))))
  # Smoothing leaves the steepest slope at about four fifths of the jump.
  per_slope <- max(0.5 * bandwidth, steep_edge_bias * allowance / max(slopes, 1e-300))
  bias <- function(steepest) pmax(per_slope * steepest - allowance, 0)
  list(at = points, lower = bias(ahead(slopes)), upper = bias(rev(ahead(rev(slopes)))))
}

# The `lower` and `upper` limits of a distribution function at the points `at`, moved out for any `edges`.
past_edges <- function(lower, upper, at, edges) {
  if (is.null(edges)) {
    return(cbind(lower, upper))
  }
  unsmoothed <- function(tail, biases) {
    bias <- stats::approx(edges$at, biases, at, yleft = 0, yright = 0, ties = max)$y
    pmin(tail, pmax((tail - bias) * 2.7 / 1.7, 0))
  }
  cbind(lower = unsmoothed(lower, edges$lower), upper = 1 - unsmoothed(1 - upper, edges$upper))
}
