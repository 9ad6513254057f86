# Where the propensity scores lie, and so what the instruments identify.

# At most `most` evenly spaced rows.
spread_rows <- function(n, most) if (n <= most) seq_len(n) else round(seq(1, n, length.out = most))

# A narrower stretch without scores is no gap, as chance leaves such.
least_gap <- function(p) max(0.1, 12 / length(p)) * diff(range(p))

# The intervals in which there are scores, as rows of their `low` and `high` ends.
score_support <- function(p) {
  p <- sort(c(range(p), p[spread_rows(length(p), 2e4)]))
  gaps <- which(diff(p) > least_gap(p))
  cbind(low = p[c(1, gaps + 1)], high = p[c(gaps, length(p))])
}

distance_to_support <- function(at, support) {
  place <- findInterval(at, support[, "low"])
  pmax(0, pmin(at - c(-Inf, support[, "high"])[place + 1], c(support[, "low"], Inf)[place + 1] - at))
}

# The scores that part the clumps. A clump has at least 20 rows and 1% of them, and a few rows may lie in a gap.
clump_cuts <- function(p) {
  p <- sort(p[spread_rows(length(p), 2e4)])
  n <- length(p)
  side <- pmin(seq_len(n), n - seq_len(n))
  starts <- which(side >= max(20, n / 100))
  ends <- starts + ceiling(pmin(side[starts] / 20, n / 200))
  wide <- p[ends] - p[starts] > least_gap(p)
  starts <- starts[wide]
  ends <- ends[wide]
  # Windows that overlap are in one gap, which is cut at its widest step.
  gap <- cumsum(starts >= c(0, cummax(ends))[seq_along(starts)])
  unname(vapply(split(seq_along(gap), gap), function(own) {
    rows <- min(starts[own]):max(ends[own])
    mean(p[rows[which.max(diff(p[rows]))] + 0:1])
  }, 0))
}

# The `cuts` between the clumps of the scores `p`, and the number of `points` at which the instruments show the mean
# outcome. A polynomial through k points has degree k - 1. `arms` has the number of these that each arm has rows at.
# The covariates spread a clump too, but that shows the curve only if the outcome is exactly linear in them.
find_clumps <- function(problem, p) {
  selection <- problem$selection
  cuts <- clump_cuts(p)
  count <- function(rows, columns) count_values_of(selection$z[rows, columns, drop = FALSE])
  rows <- spread_rows(length(p), 2e4)
  distinct <- count(rows, TRUE)
  if (length(cuts) == 0) {
    return(list(cuts = cuts, points = distinct, arms = c(distinct, distinct), distinct = distinct))
  }
  clumps <- split(rows, findInterval(p[rows], cuts))
  points <- vapply(clumps, function(own) {
    included <- selection$z[own, !selection$excluded, drop = FALSE]
    moved <- p[own] - included %*% least_squares(included, p[own], rep(1, length(own)))
    if (4 * stats::sd(moved) < least_gap(p)) 1 else count(own, selection$excluded)
  }, 0)
  total <- min(sum(points), count(rows, selection$excluded))
  arms <- vapply(0:1, function(arm) sum(points[vapply(clumps, function(own) sum(problem$s[own] == arm), 0) >= 10]), 0)
  list(cuts = cuts, points = total, arms = ifelse(arms == sum(points), total, pmin(pmax(arms, 1), total)), distinct = distinct)
}

# Equal rows, and in practice only those, have equal combinations.
count_values_of <- function(z) length(unique(c(cpp_multiply(z, cbind(exp(sin(seq_len(ncol(z)))))))))

usual_degree <- function(n) min(8, max(3, floor(n^(1 / 6))))

# The degrees of the mean outcome's polynomial, of each arm's, and of that of mte(). The clumps are `limiting` if
# they allow less than the usual degree. A `degree` that the user gives stands.
choose_degrees <- function(degree, clumps, n) {
  if (clumps$distinct <= (degree %||% 1)) {
    abort(
      "The score takes only {clumps$distinct} values, too few for a curve of degree {degree}. Leave `degree` out.",
      .class = "identification"
    )
  }
  usual <- usual_degree(n)
  most <- if (is.null(degree) || degree < clumps$points) clumps$points - 1 else clumps$distinct - 1
  chosen <- as.integer(degree %||% min(usual, most))
  list(
    degree = chosen, arm_degrees = if (chosen < clumps$points) pmin(chosen, clumps$arms - 1) else c(chosen, chosen),
    curve_degree = min(chosen + 1, most), limiting = clumps$points <= max(usual, chosen)
  )
}

# The share of the weight between the scores `from` and `to` that lies beyond the nearest observed score. Where
# the `clumps` limit the degree, only a move from one to another is observed.
extrapolated_share <- function(from, to, weight, support, clumps) {
  span <- abs(to - from)
  beyond <- pmin(span, distance_to_support(from, support) + distance_to_support(to, support))
  if (clumps$limiting) {
    within <- findInterval(from, clumps$cuts) == findInterval(to, clumps$cuts)
    beyond[within] <- span[within]
  }
  sum(weight * beyond) / max(sum(weight * span), 1e-300)
}

# What the estimate assumes where the clumps limit the degree.
clump_assumption <- function(degree) {
  shape <- if (degree <= 2) c("flat", "a straight line")[degree] else paste("a polynomial of degree", degree - 1)
  paste0(
    "the marginal treatment effect is ", shape,
    if (degree == 1) ", so that, given the covariates, those whom a policy moves gain as much as the compliers"
  )
}

report_clumps <- function(clumps, degree, extrapolated) {
  found <- paste0(
    "The instruments move the propensity score between only ", clumps$points, " values or clumps. That identifies ",
    if (clumps$points == 2) {
      "the LATE, which is the mean effect among the compliers, and not the slope"
    } else {
      "the LATE between each two of them, and not the rest"
    },
    " of the marginal treatment effect."
  )
  relying <- names(which(extrapolated > 0.05))
  if (degree >= clumps$points) {
    warn(
      "{found} A `degree` of {degree} rests on the covariates' linear form alone, and is unreliable. Leave `degree` out.",
      .class = "identification"
    )
  } else if (length(relying) > 0) {
    warn(
      "{found} For {quoted(relying, 3)}, the estimate and its interval assume that {clump_assumption(degree)}.",
      "`policy_set()`, with a value that the instrument takes, needs no such assumption.",
      .class = "identification"
    )
  } else {
    inform("{found}")
  }
}
