# Quantiles of estimated distribution functions, and intervals for their differences.
#
# The share of an arm that lies below its true quantile has a normal error, whatever the outcome's distribution. That
# gives limits for the quantile without a density (Woodruff 1952), and two arms' are combined by the rule of Newcombe
# (1998). Near an atom that rule fails, as both quantiles can jump at once. The interval then has every difference that
# some pair of errors within the ellipse of radius z would give. Elsewhere this would follow the noise of single rows,
# and be too long.

# Shares that differ by less than this are equal but for rounding.
share_tolerance <- 1e-9
# A ladder reaches this many standard errors to either side.
ladder_reach <- 15
# An atom has at least this many rows, and this many standard errors of share. It matters within a few of them.
atom_rows <- 3
atom_width <- 0.5
atom_reach <- 3

# The places of the least values of a distribution that have at least the shares `probs` at or below them.
quantile_places <- function(distribution, probs) findInterval(probs - share_tolerance, distribution$shares) + 1L

# The places at which to measure the error of a quantile: at an atom, the nearer of its two edges.
edge_places <- function(distribution, probs) {
  shares <- distribution$shares
  above <- quantile_places(distribution, probs)
  below <- pmax(above - 1L, 1L)
  ifelse(above == length(shares) | probs - shares[below] < shares[above] - probs, below, above)
}

# The quantile as a step function of the error in its share, which has the standard `error`: the `values`, and the
# number of standard errors above which each `starts`. Beyond the data, the quantile is infinite. It `has_atom` nearby,
# or not.
new_ladder <- function(distribution, prob, error) {
  starts <- (c(-Inf, 0, distribution$shares) - (prob - share_tolerance)) / error
  ends <- findInterval(c(-1, 1) * ladder_reach, starts)
  own <- ends[1]:ends[2]
  stops <- c(starts, Inf)[own + 1]
  rows <- diff(c(0, 0, distribution$counts, max(distribution$counts)))[own]
  list(
    values = c(-Inf, distribution$values, Inf)[own], starts = c(-Inf, starts[own[-1]]),
    has_atom = any(
      rows >= atom_rows & stops - starts[own] >= atom_width & starts[own] < atom_reach & stops > -atom_reach
    )
  )
}

ladder_at <- function(ladder, z) ladder$values[findInterval(z, ladder$starts, left.open = TRUE)]

# The standard error that would give the 95% interval its length, as far as the data reach.
ladder_error <- function(ladder) {
  z <- stats::qnorm(0.975)
  finite <- range(ladder$values[is.finite(ladder$values)])
  diff(pmin(pmax(ladder_at(ladder, c(-z, z)), finite[1]), finite[2])) / (2 * z)
}

# The intervals of the ladders numbered `first`, less those in `second` unless that is NA, on a `scale` of
# compare_arms(). A ladder is NULL where there is no estimate. `correlation` is that of all their errors.
new_quantile_limits <- function(ladders, correlation, first, second, scale) {
  link <- switch(scale,
    ratio = function(values) log(pmax(values, 0)), odds = function(values) stats::qlogis(pmin(pmax(values, 0), 1)),
    identity
  )
  linked <- lapply(ladders, function(own) if (!is.null(own)) replace(own, "values", list(link(own$values))))
  second <- rep_len(second, length(first))
  list(
    kind = "quantile", ladders = linked, first = first, second = second, is_ratio = scale %in% c("ratio", "odds"),
    correlation = pmin(pmax(correlation[cbind(first, second)], -1), 1)
  )
}

# The lower end of each interval where `z` is negative, and else the upper.
quantile_end <- function(limits, z) {
  ends <- mapply(function(first, second, correlation, z) {
    own <- limits$ladders[c(first, second[!is.na(second)])]
    if (any(lengths(own) == 0)) {
      NA_real_
    } else if (abs(z) > ladder_reach) {
      z * Inf
    } else if (length(own) == 1) {
      ladder_at(own[[1]], z)
    } else if (z < 0) {
      -largest_difference(own[[2]], own[[1]], correlation, -z)
    } else {
      largest_difference(own[[1]], own[[2]], correlation, z)
    }
  }, limits$first, limits$second, limits$correlation, z)
  if (limits$is_ratio) exp(ends) else ends
}

largest_difference <- function(top, bottom, correlation, z) {
  centres <- c(ladder_at(top, 0), ladder_at(bottom, 0))
  margins <- c(ladder_at(top, z) - centres[1], centres[2] - ladder_at(bottom, -z))
  if (!top$has_atom && !bottom$has_atom && all(is.finite(margins))) {
    return(centres[1] - centres[2] + sqrt(max(sum(margins^2) - 2 * correlation * prod(margins), 0)))
  }
  # Each step of the top that the ellipse reaches is set against the lowest error that the bottom can have there.
  reached <- findInterval(c(-correlation, 1) * z, top$starts, left.open = TRUE)
  steps <- reached[1]:reached[2]
  own <- pmax(top$starts[steps], -correlation * z)
  other <- correlation * own - sqrt(pmax((1 - correlation^2) * (z^2 - own^2), 0))
  differences <- top$values[steps] - ladder_at(bottom, other)
  max(replace(differences, is.nan(differences), Inf))
}

# The critical value at which each interval just reaches `null`. Beyond the ladders, `usual` is the Wald statistic.
quantile_z <- function(limits, estimate, null, usual) {
  side <- sign(estimate - null)
  rejects <- function(z) side * (quantile_end(limits, -replace(side, is.na(side), 0) * z) - null) > 0
  z <- largest_z(rejects, ladder_reach, length(side))
  side * ifelse(z > ladder_reach - 1e-6 & is.finite(usual), pmax(z, abs(usual)), z)
}
