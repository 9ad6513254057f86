# Strata and calipers take their covariates' effects out of each matched difference. The bootstrap
# must not count these as errors, so each arm's mean function includes them.

# `means` has a column for each arm, and no rows if nothing is balanced. `noise` is the variance
# in each arm's mean that the resampled errors then leave out.
balanced_part <- function(scored, effect, degrees) {
  limits <- scored$restrictions
  if (!is_restricted(limits)) {
    return(list(means = matrix(0, 0, 2), noise = c(0, 0)))
  }
  terms <- lapply(seq_along(limits$widths), function(j) caliper_terms(limits$values[, j]))
  arms <- lapply(c(FALSE, TRUE), function(arm) {
    balanced_arm(scored, effect, arm, degrees[arm + 1], do.call(cbind, terms))
  })
  guess <- variance_between(arms[[2]]$fitted - arms[[1]]$fitted, limits)
  noise <- vapply(arms, function(arm) {
    own <- arm$own
    arm$noise + fitted_noise((scored$y - arm$fitted)[own], effect$weights[own], limits$stratum[own], guess)
  }, 0)
  list(means = vapply(arms, `[[`, scored$y, "means"), noise = noise / sum(effect$member)^2)
}

powers <- function(x, degree) outer((x - mean(x)) / max(stats::sd(x), 1e-100), seq_len(degree), `^`)

# Far values would decide a polynomial, so only the straight line goes beyond the outer percentiles.
caliper_terms <- function(x) {
  ends <- stats::quantile(x, c(0.01, 0.99), names = FALSE)
  cbind(powers(x, 1), powers(pmin(pmax(x, ends[1]), ends[2]), 3)[, -1])
}

balanced_arm <- function(scored, effect, arm, degree, terms) {
  stratum <- scored$restrictions$stratum
  own <- scored$treated == arm & !is.na(stratum)
  basis <- powers(pmin(pmax(scored$scores, min(scored$scores[own])), max(scored$scores[own])), degree)
  means <- fit_within_strata(scored$y, basis, stratum, own)
  fitted <- means
  noise <- 0
  if (!is.null(terms) && sum(own) - max(stratum[own]) > 5 * (ncol(basis) + ncol(terms))) {
    fitted <- fit_within_strata(scored$y, cbind(basis, terms), stratum, own)
    part <- fitted - means
    # A caliper balances the share of this part that a unit and its matches have in common. Of the
    # rest, some is owed to the chance of which match is nearest, and so to no single row.
    units <- effect$member * (scored$treated != arm)
    matched <- cpp_match_comparisons(with_y(scored, part), runtime(1))$matches
    common <- min(max(sum(units * part * matched) / max(sum(units * part^2), 1e-300), 0), 1)
    means <- means + common * part
    noise <- common * (1 - common) * sum((units + (effect$weights - effect$member) * own) * part^2)
  }
  list(means = means, fitted = fitted, own = own, noise = noise)
}

# At all rows, the regression of `y` on `x` in the `own` rows. Each stratum has its intercept, and its
# slope on the first column if it has 20 such rows. Rows without a stratum get the mean intercept.
fit_within_strata <- function(y, x, stratum, own) {
  id <- stratum[own]
  sizes <- tabulate(id)
  columns <- cbind(y, x)
  centres <- rbind(rowsum(columns[own, , drop = FALSE], id) / sizes, colMeans(columns[own, , drop = FALSE]))
  place <- replace(stratum, is.na(stratum), length(sizes) + 1)
  columns <- columns - centres[place, , drop = FALSE]
  # A little is added to the columns' squares, so that a few pairs cannot decide the slopes.
  gram <- cpp_gram(columns[own, , drop = FALSE], numeric())
  slopes <- solve(gram[-1, -1] + diag(1e-3 + 1e-9 * diag(gram)[-1], ncol(x)), gram[-1, 1])
  fitted <- drop(columns[, -1, drop = FALSE] %*% slopes)
  totals <- rowsum((columns[, 2] * cbind(columns[, 1] - fitted, columns[, 2]))[own, , drop = FALSE], id)
  tilts <- c((sizes >= 20) * totals[, 1] / (totals[, 2] + 1), 0)
  unname(centres[place, 1] + fitted + tilts[place] * columns[, 2])
}

# The variance of a row's noise, if that alone made the strata's mean `effects` differ. Strata with
# one row of an arm, such as twins, show it in no other way.
variance_between <- function(effects, limits) {
  rows <- !is.na(limits$stratum)
  means <- c(rowsum(effects[rows], limits$stratum[rows])) / rowSums(limits$sizes)
  precision <- 1 / rowSums(1 / limits$sizes)
  sum(precision * (means - stats::weighted.mean(means, precision))^2) / max(1, length(means) - 1)
}

# A stratum's intercept absorbs some of each row's noise. The errors have that part once for each
# unit that the row stands for, but the estimate has it with the square of that weight. A `guess`
# of the variance counts as ten degrees of freedom.
fitted_noise <- function(residuals, weights, id, guess) {
  sizes <- tabulate(id)
  squares <- c(rowsum(residuals^2, id))
  pooled <- (sum(squares) + 10 * guess) / (sum(sizes - 1) + 10)
  variances <- ifelse(sizes > 1, squares / pmax(1, sizes - 1), pooled)
  max(0, sum((weights^2 - weights) * (variances / sizes)[id]))
}
