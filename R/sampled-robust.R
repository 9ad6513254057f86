#' An interval for a population that is only roughly known
#'
#' An effect from [effect_sampled()] depends on the population's shares. When you know only a range for them, this
#' gives one interval that covers the effect whichever shares in the range are the true ones (Song and Yu 2022).
#'
#' @section The interval:
#' Let \eqn{\hat\tau(p)} be the estimate at the shares \eqn{p}, \eqn{se(p)} its asymptotic standard error, and \eqn{z}
#' the normal quantile for `level`. The interval runs over all the usual intervals in the range:
#' \deqn{\left[\min_p \{\hat\tau(p) - z\,se(p)\},\ \max_p \{\hat\tau(p) + z\,se(p)\}\right].}{
#' [min over p of (tau(p) - z se(p)), max over p of (tau(p) + z se(p))].}
#'
#' Without strata, 401 evenly spaced shares are searched. With strata, the search is over the corners of the range,
#' at which all shares but one are at a limit. The extremes lie at corners for the default estimator of the ATE, and
#' nearly so otherwise. All corners are visited for up to 12 strata. With more, the search climbs from corner to corner.
#'
#' @section Assumptions, and when not to use it:
#' The assumptions of [effect_sampled()] must hold, and the true shares must lie in the range. The populations differ
#' only in their shares, not in the people within a stratum. The interval is conservative, and more so for a wide
#' range. It does not allow for unmeasured confounding. It is not needed if the shares are known, or for the ATT or
#' ATC of a sample without strata, which do not depend on them.
#'
#' @param fit A result of [effect_sampled()]. There is a warning if it trimmed over 1% of its rows, if an arm has few
#'   events, or if an arm's effective size is under 25, or under both 100 and a fifth of its rows.
#' @param shares The lowest and highest treated share. With strata, a data frame
#'   with a row for each stratum, which has the treatment, the strata columns,
#'   `low` and `high`; only shares that sum to one count.
#' @param level The confidence level.
#' @return A matrix with one row and two columns.
#' @inherit effect_sampled references
#' @examples
#' set.seed(1)
#' people <- data.frame(d = rep(0:1, 500), x = runif(1000) < c(0.3, 0.6))
#' people$y <- people$d * (1 + people$x) + rnorm(1000)
#' fit <- effect_sampled(y ~ d | x, people, shares = 0.1)
#' robust_confint(fit, shares = c(0.05, 0.3))
#' # If between 5% and 30% of the population is treated, the average effect is between 1.13 and 1.51.
#' # That is little wider than 1.15 to 1.45, the interval for a share of exactly 10%.
#' @export
robust_confint <- function(fit, shares, level = fit$level) {
  check_fit(fit, "semicausal_sampled", "effect_sampled()")
  level <- check_level(level)
  box <- read_box(if (!missing(shares)) shares, fit$strata)
  ends <- function(shares) sampled_intervals(fit, shares, level)[, 2:3, drop = FALSE]
  candidates <- if (nrow(box) == 2) {
    range <- c(max(box[2, 1], 1 - box[1, 2]), min(box[2, 2], 1 - box[1, 1]))
    rescale_shares(c(1, 1), seq(range[1], range[2], length.out = 401))
  } else if (nrow(box) <= most_cornered_strata) {
    box_corners(box)
  } else {
    cbind(climb_corners(box, function(p) -ends(p)[, 1]), climb_corners(box, function(p) ends(p)[, 2]))
  }
  warn_weak_basis(fit, candidates, "this interval")
  matrix(range(ends(candidates)), 1, dimnames = list(fit$estimand, percent_labels(c(1 - level, 1 + level) / 2)))
}

# The lowest and the highest share of each stratum.
read_box <- function(shares, strata) {
  if (is_pure(strata) && !is.data.frame(shares)) {
    range <- check_treated_shares(shares, "shares")
    if (length(range) != 2 || range[1] > range[2]) {
      abort("`shares` must be the lowest and then the highest treated share, not {describe(range)}.")
    }
    return(rbind(1 - rev(range), range))
  }
  box <- cbind(stratum_values(shares, "low", strata, "shares"), stratum_values(shares, "high", strata, "shares"))
  bad <- is.na(rowSums(box)) | box[, 1] <= 0 | box[, 2] >= 1 | box[, 1] > box[, 2]
  if (any(bad)) abort("`shares` must have 0 < low <= high < 1, which fails for {stratum_names(strata, bad)}.")
  if (sum(box[, 1]) > 1 + 1e-9 || sum(box[, 2]) < 1 - 1e-9) {
    abort("No shares in the box sum to 1: the sums run from {sum(box[, 1])} to {sum(box[, 2])}.")
  }
  box
}

# The corners double with each stratum, so they are all visited only for this many.
most_cornered_strata <- 12

# At a corner, all shares but one are at a limit.
box_corners <- function(box) {
  limits <- t(expand.grid(asplit(box, 1)))
  do.call(cbind, lapply(seq_len(nrow(box)), function(s) {
    corners <- limits
    corners[s, ] <- 1 - colSums(limits[-s, , drop = FALSE])
    corners[, corners[s, ] >= box[s, 1] - 1e-9 & corners[s, ] <= box[s, 2] + 1e-9, drop = FALSE]
  }))
}

# Moves to the corner that is best for the local slope of `objective`, until
# that gains nothing. Returns every corner that it reached.
climb_corners <- function(box, objective) {
  room <- box[, 2] - box[, 1]
  spare <- 1 - sum(box[, 1])
  at <- box[, 1] + room * spare / max(sum(room), 1e-300)
  visited <- as.matrix(at)
  repeat {
    order <- order(objective(at + diag(1e-6, nrow(box))), decreasing = TRUE)
    at <- box[, 1]
    at[order] <- at[order] + diff(c(0, pmin(cumsum(room[order]), spare)))
    if (objective(as.matrix(at)) <= max(objective(visited))) {
      return(visited)
    }
    visited <- cbind(visited, at)
  }
}
