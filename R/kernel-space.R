# The coordinates in which the bandwidths are searched.
#
# They are logarithmic in the middle, where the criterion is then close to
# quadratic. Towards h = Inf and lambda = 0 they become linear in 1 / h^2 and in
# lambda, where a logarithm would leave a plateau: the search reaches those ends
# in a few steps, and can leave them again.
search_space <- function(model, frequency) {
  kinds <- model$kinds
  varies <- vapply(seq_along(kinds), function(s) diff(range(model$x[, s])) > 0, NA)
  fixed <- widest_bandwidth(kinds)
  fixed[frequency & kinds != "continuous"] <- 0
  free <- varies & fixed != 0 & diff(range(model$y)) > 0
  continuous <- unname(kinds[free] == "continuous")
  scale <- rep(min(0.3, 20 / length(model$y)), sum(free))
  scale[continuous] <- vapply(which(free)[continuous], function(s) spread(model$x[, s]), 0)
  space <- list(fixed = fixed, free = free, continuous = continuous, scale = scale)
  space$lower <- to_search(space, ifelse(continuous, 300 * scale, 1e-10))
  space$upper <- to_search(space, ifelse(continuous, 1e-4 * scale, 1))
  space
}

# A scale that outliers do not inflate.
spread <- function(x) {
  quartiles <- stats::IQR(x) / 1.349
  if (quartiles > 0) min(stats::sd(x), quartiles) else stats::sd(x)
}

# These three work on the free bandwidths only.
to_search <- function(space, bandwidth) {
  ratio <- bandwidth / space$scale
  ifelse(space$continuous, log1p(ratio^-2) / 2, log1p(ratio))
}

from_search <- function(space, position) {
  bandwidth <- pmin.int(1, space$scale * expm1(position))
  h <- space$continuous
  bandwidth[h] <- space$scale[h] / sqrt(expm1(2 * position[h]))
  bandwidth
}

# The derivative of each log bandwidth by its coordinate.
log_slope <- function(space, position) {
  (2 * space$continuous - 1) / expm1(-(1 + space$continuous) * position)
}

all_bandwidths <- function(space, position) {
  replace(space$fixed, space$free, from_search(space, position))
}

into_space <- function(space, bandwidth) {
  pmin.int(pmax.int(to_search(space, bandwidth), space$lower), space$upper)
}

# Start 1 is the normal reference rule with lambda = 1/2. Later starts scatter
# around it along a Kronecker sequence, which needs no random numbers.
start_position <- function(space, model, start) {
  dimension <- length(space$scale)
  root <- 2
  for (step in 1:40) root <- (1 + root)^(1 / (dimension + 1))
  u <- (0.5 + (start - 1) / root^seq_len(dimension)) %% 1
  rate <- 1 / (2 * model$order + sum(space$continuous))
  reference <- 1.06 * space$scale * length(model$y)^-rate
  into_space(space, ifelse(space$continuous, reference * 4^(2 * u - 1), u))
}
