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
  spread <- scale
  for (s in which(continuous)) {
    x <- model$x[, which(free)[s]]
    scale[s] <- check_scale(x, names(kinds)[free][s])
    # The bulk of the data can be far narrower than its tails.
    quartiles <- stats::IQR(x) / 1.349
    spread[s] <- if (quartiles > 0) min(scale[s], quartiles) else scale[s]
  }
  if (any(free)) check_scale(model$y, model$response)
  space <- list(fixed = fixed, free = free, continuous = continuous, scale = scale, spread = spread)
  space$lower <- to_search(space, ifelse(continuous, 300 * scale, 1e-10))
  space$upper <- to_search(space, ifelse(continuous, 1e-4 * spread, 1))
  space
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
# around it along a Kronecker sequence, which needs no random numbers; they
# take the spread of the bulk and of all the data in turn.
start_position <- function(space, model, start) {
  u <- c(kronecker_points(start - 1, length(space$scale)))
  rate <- 1 / (2 * model$order + sum(space$continuous))
  reference <- 1.06 * (if (start %% 2 == 1) space$spread else space$scale) * length(model$y)^-rate
  into_space(space, ifelse(space$continuous, reference * 4^(2 * u - 1), u))
}
