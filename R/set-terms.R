# The terms of the Balke-Pearl bounds. Each is a row: a constant, and then the coefficients of P(y, d | z), with y
# changing fastest and z slowest.

# For two values of the instrument, the eight terms whose largest is the lower bound.
lower_terms <- rbind(
  c(-1, 1, 0, 0, 0, 0, 0, 0, 1),
  c(-1, 0, 0, 0, 1, 1, 0, 0, 0),
  c(0, 0, -1, -1, 1, 0, -1, 0, -1),
  c(0, 0, -1, 0, -1, 0, -1, -1, 1),
  c(0, 0, 0, 0, 0, 0, -1, -1, 0),
  c(0, 0, -1, -1, 0, 0, 0, 0, 0),
  c(0, -1, 0, -1, 0, 1, -1, -1, 0),
  c(0, 1, -1, -1, 0, -1, 0, -1, 0)
)

# The terms whose smallest bounds from above the chance of the outcome `y` if all took the treatment `d`.
chance_terms <- function(y, d, arms) {
  cell <- function(y, d, z) replace(numeric(1 + 4 * arms), 2 + y + 2 * d + 4 * (z - 1), 1)
  pairs <- expand.grid(z = seq_len(arms), w = seq_len(arms))
  t(mapply(function(z, w) {
    cell(y, d, z) + cell(0, 1 - d, z) + cell(1, 1 - d, w) + (z != w) * cell(y, d, w)
  }, pairs$z, pairs$w))
}

# A `constant` less each sum of a row of `a` and a row of `b`.
less_sums <- function(constant, a, b) {
  terms <- -a[rep(seq_len(nrow(a)), nrow(b)), , drop = FALSE] - b[rep(seq_len(nrow(b)), each = nrow(a)), , drop = FALSE]
  terms[, 1] <- constant
  terms
}

# The upper bound is minus the lower bound on the opposite outcome.
bound_terms <- function(arms) {
  lower <- if (arms == 2) lower_terms else less_sums(1, chance_terms(0, 1, arms), chance_terms(1, 0, arms))
  list(lower = lower, upper = lower[, c(1, 1 + rbind(2 * seq_len(2 * arms), 2 * seq_len(2 * arms) - 1))])
}

compliance_bounds <- function(table) {
  terms <- bound_terms(dim(table)[3])
  shares <- c(1, proportions(table, 3))
  c(max(terms$lower %*% shares), -max(terms$upper %*% shares))
}

# For each term and each value of the instrument, a summary of its four coefficients and their cells' `shares`.
arm_summaries <- function(terms, shares, summarise) {
  matrix(ncol = dim(shares)[3], vapply(seq_len(dim(shares)[3]), function(z) {
    summarise(terms[, 1 + 4 * (z - 1) + 1:4, drop = FALSE], c(shares[, , z]))
  }, terms[, 1]))
}

coefficient_variance <- function(values, shares) pmax(drop(values^2 %*% shares - (values %*% shares)^2), 0)

# The sums that cannot exceed 1, since the chances of the two outcomes under a treatment add up to 1.
inequality_terms <- function(arms) {
  terms <- do.call(rbind, lapply(0:1, function(d) less_sums(2, chance_terms(0, d, arms), chance_terms(1, d, arms))))
  involved <- colSums(rowsum(t(abs(terms[, -1])), rep(seq_len(arms), each = 4)) > 0)
  # Pearl's sums have three cells in each of two arms. Any other sum over two arms follows from his.
  unique(terms[involved > 2 | involved == 2 & rowSums(terms[, -1]) == -6, , drop = FALSE])
}

instrument_inequality <- function(table, name) {
  terms <- inequality_terms(dim(table)[3])
  shares <- proportions(table, 3)
  sums <- drop(terms %*% c(1, shares))
  variances <- drop(arm_summaries(terms, shares, coefficient_variance) %*% (1 / apply(table, 3, sum)))
  z <- (sums - 1) / sqrt(variances + 1e-300)
  p <- min(1, length(z) * stats::pnorm(-max(z)))
  result <- list(sum = max(sums), holds = max(sums) <= 1 + 1e-12, p.value = p)
  # With rare events or complete compliance a sum is 1 or close to it, and chance often takes it above.
  if (!result$holds && p > 0.5) {
    inform("The data break the instrument inequality by no more than chance would, so the bounds may cross.")
  } else if (!result$holds) {
    warn(
      "The data break the instrument inequality (a sum of {signif(result$sum, 3)} is above 1, p =",
      "{signif(result$p.value, 2)}). Unless that is chance, `{name}` is not random or acts on the outcome",
      "directly, and the bounds do not hold.",
      .class = "identification"
    )
  }
  result
}
