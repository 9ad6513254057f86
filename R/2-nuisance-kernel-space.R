# The coordinates in which the bandwidths are searched.
#
# They are logarithmic in the middle, where the criterion is then close to
# quadratic. Towards h = Inf and lambda = 0 they become linear in 1 / h^2 and in
# lambda, where a logarithm would leave a plateau: the search reaches those ends
# in a few steps, and can leave them again.
search_space <- function(model, frequency) {
  space <- free_bandwidths(model, frequency)
  continuous <- unname(model$kinds[space$free] == "continuous")
  scale <- rep(min(0.3, 20 / length(model$y)), length(continuous))
  spread <- scale
  for (s in which(continuous)) {
    widths <- covariate_widths(model, which(space$free)[s])
    scale[s] <- widths[["scale"]]
    spread[s] <- widths[["spread"]]
  }
  space <- c(space, list(continuous = continuous, scale = scale, spread = spread))
  space$lower <- to_search(space, ifelse(continuous, 300 * scale, 1e-10))
  space$upper <- to_search(space, ifelse(continuous, 1e-4 * spread, 1))
  space
}

# Which bandwidths are `free`, and what the others are `fixed` at.
free_bandwidths <- function(model, frequency) {
  varies <- function(x) max(x) > min(x)
  # The first rows nearly always tell.
  first <- seq_len(min(100, length(model$y)))
  free <- vapply(seq_along(model$kinds), function(s) varies(model$x[first, s]) || varies(model$x[, s]), NA)
  fixed <- widest_bandwidth(model$kinds)
  fixed[frequency & model$kinds != "continuous"] <- 0
  free <- free & fixed != 0 & varies(model$y)
  if (any(free)) check_scale(model$y, model$response)
  list(fixed = fixed, free = free)
}

# The `scale` of all the values of a continuous covariate, and the `spread` of their bulk, which can be far less.
covariate_widths <- function(model, s) {
  x <- model$x[, s]
  scale <- check_scale(x, names(model$kinds)[s])
  quartiles <- stats::IQR(x) / 1.349
  c(scale = scale, spread = if (quartiles > 0) min(scale, quartiles) else scale)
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
