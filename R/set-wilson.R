# Wilson limits for the Balke-Pearl bounds. They take each term's variance at the limit and not at the estimate, so
# they have a width even without events.

# The distance from the mean of `values` (a row for each term) down to Wilson's limit: the share moved to the lowest
# cell at which the distance is `z` standard errors.
wilson_drop <- function(values, shares, size, z) {
  reach <- drop(values %*% shares) + row_maxima(-values)
  variance <- coefficient_variance(values, shares)
  linear <- z^2 * (reach^2 - variance)
  drop <- (linear + sqrt(linear^2 + 4 * (size + z^2) * z^2 * reach^2 * variance)) / (2 * (size + z^2) * reach)
  ifelse(reach > 1e-14, drop, 0)
}

# The lower limits of the terms. The arms' margins add as squares (Newcombe 1998).
term_limits <- function(terms, table, z) {
  drops <- arm_summaries(terms, table, function(values, counts) {
    wilson_drop(values, counts / sum(counts), sum(counts), z)
  })
  drop(terms %*% c(1, proportions(table, 3))) - sqrt(rowSums(drops^2))
}

# For the largest of some terms: the standard `error` of that term, and the number of independent `rivals` whose
# maximum behaves like that of the terms within sqrt(log n) standard errors of it.
leading_terms <- function(terms, table) {
  shares <- proportions(table + 0.5, 3)
  arm <- rep(seq_len(dim(table)[3]), each = 4)
  means <- arm_summaries(terms, shares, function(values, shares) drop(values %*% shares))
  # Each row times independent normal variables is a term's sampling error.
  roots <- t(t(terms[, -1] - means[, arm]) * sqrt(c(shares) / apply(table, 3, sum)[arm]))
  values <- drop(terms %*% c(1, proportions(table, 3)))
  best <- which.max(values)
  near <- values[best] - values <= sqrt(log(sum(table)) * colSums((t(roots) - roots[best, ])^2))
  errors <- sqrt(rowSums(roots^2))
  rivals <- 1
  if (sum(near) > 1) {
    normals <- stats::qnorm(kronecker_points(seq_len(4000), length(arm)))
    maxima <- row_maxima(cpp_multiply(normals, t(roots[near, ] / errors[near])))
    rivals <- max(1, log(0.95) / stats::pnorm(stats::quantile(maxima, 0.95, names = FALSE), log.p = TRUE))
  }
  list(terms = terms, error = errors[best], rivals = rivals)
}

# The limits of the largest term, each of which misses with a chance of at most `tail`.
largest_limits <- function(leading, table, tail) {
  c(
    max(term_limits(leading$terms, table, -stats::qnorm(-expm1(log1p(-tail) / leading$rivals)))),
    -min(term_limits(-leading$terms, table, -stats::qnorm(tail)))
  )
}

# A function of the level that gives the inner and outer limit of the support, in directions that are numbers.
wilson_guard <- function(table, directions) {
  leading <- lapply(bound_terms(dim(table)[3]), leading_terms, table)
  function(level) {
    limits <- vapply(leading, largest_limits, numeric(2), table, (1 - level) / 2)
    -abs(directions) * t(limits)[1 + (directions > 0), 2:1, drop = FALSE]
  }
}

compliance_imbens_manski <- function(fit, level) {
  leading <- lapply(bound_terms(dim(fit$table)[3]), leading_terms, fit$table)
  tail <- imbens_manski_tail(diff(c(fit$bounds)), max(leading$lower$error, leading$upper$error), level)
  rbind(vapply(leading, largest_limits, numeric(2), fit$table, tail)[1, ] * c(1, -1))
}
