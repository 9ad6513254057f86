# Where the propensity scores lie, and so what the instruments identify.

# An instrument with no more values than this is discrete.
most_cells <- 12
# Where the scores lie is judged from this many rows, which bounds the time.
support_rows <- 2e4
# An effect rests on extrapolation if over this share of its scores or of its weight is where nobody has a score.
most_extrapolated <- 0.05

# A narrower stretch without scores is no gap, as chance leaves such.
least_gap <- function(p) max(0.1, 12 / length(p)) * diff(range(p))

# The intervals in which there are scores, as rows of their `low` and `high` ends.
score_support <- function(p) {
  p <- sort(c(range(p), p[spread_rows(length(p), support_rows)]))
  gaps <- which(diff(p) > least_gap(p))
  cbind(low = p[c(1, gaps + 1)], high = p[c(gaps, length(p))])
}

distance_to_support <- function(at, support) {
  place <- findInterval(at, support[, "low"])
  pmax(0, pmin(at - c(-Inf, support[, "high"])[place + 1], c(support[, "low"], Inf)[place + 1] - at))
}

# The scores that part the clumps. A clump has at least 20 rows and 1% of them, and a few rows may lie in a gap.
clump_cuts <- function(p) {
  p <- sort(p[spread_rows(length(p), support_rows)])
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

# Numbers the combinations of values that the instruments' terms have in some `covariates`.
instrument_cells <- function(selection, covariates = selection$covariates) {
  combine_codes(lapply(split_matrices(covariates[selection$moving]), function(x) match(x, unique(x))), nrow(covariates))
}

# The `cuts` between the clumps of the scores `p`, and the number of `points` at which the instruments show the mean
# outcome. A polynomial through k points has degree k - 1. `arms` has the number of these that each arm has rows at.
# The covariates spread a clump too, but that shows the curve only if the outcome is exactly linear in them.
# `centres` has the mean score of the clump of each of the `rows` that were examined.
find_clumps <- function(system, p) {
  selection <- system$selection
  cuts <- clump_cuts(p)
  rows <- spread_rows(length(p), support_rows)
  z <- selection$z[rows, , drop = FALSE]
  cells <- instrument_cells(selection, take_rows(selection$covariates, rows, length(p)))
  p <- p[rows]
  distinct <- count_values_of(z)
  in_arms <- function(group, points = 1) {
    vapply(0:1, function(arm) sum(points * (tabulate(group[system$s[rows] == arm], max(group)) >= 10)), 0)
  }
  by_cells <- if (max(cells) <= most_cells) in_arms(cells) else c(Inf, Inf)
  # An arm with one value of the instrument, as when nobody enters without an offer, shows no curve at all.
  one_sided <- min(by_cells) <= 1
  if (length(cuts) == 0 && !one_sided) {
    return(list(cuts = cuts, points = distinct, arms = c(distinct, distinct), distinct = distinct))
  }
  clump <- if (one_sided) cells else 1L + findInterval(p, cuts)
  points <- vapply(split(seq_along(p), clump), function(own) {
    included <- z[own, !selection$excluded, drop = FALSE]
    moved <- p[own] - least_squares_fit(included, p[own])
    if (isTRUE(4 * stats::sd(moved) >= least_gap(p))) length(unique(cells[own])) else 1
  }, 0)
  total <- min(sum(points), max(cells))
  arms <- in_arms(clump, points)
  list(
    cuts = cuts, points = total, arms = pmax(1, pmin(ifelse(arms == sum(points), total, arms), total, by_cells)),
    distinct = distinct, rows = rows, centres = stats::ave(p, if (max(cells) == total) cells else clump)
  )
}

# Equal rows, and in practice only those, have equal combinations.
count_values_of <- function(z) length(unique(c(design_times(z, exp(sin(seq_len(ncol(z))))))))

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

# A function of a target that gives the share of its weight beyond the nearest observed score. Where the `clumps`
# limit the degree, each counts as one score, and so only a move from one to another is observed.
extrapolation_meter <- function(p, clumps) {
  rows <- clumps[["rows"]] %||% spread_rows(length(p), support_rows)
  chosen <- spread_rows(length(rows), 2000)
  rows <- rows[chosen]
  support <- score_support(p)
  shift <- 0
  if (clumps$limiting && !is.null(clumps[["centres"]])) {
    support <- cbind(low = sort(unique(clumps$centres)), high = sort(unique(clumps$centres)))
    shift <- clumps$centres[chosen] - p[rows]
  }
  place <- function(path) {
    if (length(path$scores) > 0) path$scores[rows] + shift else path$intercept + path$slope * (p[rows] + shift)
  }
  function(target) {
    from <- place(target$from)
    to <- place(target$to)
    span <- abs(to - from)
    beyond <- pmin(span, distance_to_support(from, support) + distance_to_support(to, support))
    weight <- if (length(target$weights) > 0) target$weights[rows] else 1
    sum(weight * beyond) / max(sum(weight * span), 1e-300)
  }
}

# What the estimate assumes where the clumps limit the degree.
clump_assumption <- function(degree) {
  shape <- if (degree <= 2) c("flat", "a straight line")[degree] else paste("a polynomial of degree", degree - 1)
  paste0(
    "the marginal treatment effect is ", shape,
    if (degree == 1) ", so that, given the covariates, those whom a policy moves gain as much as the compliers"
  )
}

report_clumps <- function(clumps, degree, reach) {
  found <- paste0(
    "The instruments move the propensity score between only ", clumps$points, " values or clumps. That identifies ",
    if (clumps$points == 2) {
      "the LATE, which is the mean effect among the compliers, and not the slope"
    } else {
      "the LATE between each two of them, and not the rest"
    },
    " of the marginal treatment effect."
  )
  is_extrapolated <- reach["extrapolated", ] > most_extrapolated | clumps$distinct > clumps$points
  relying <- colnames(reach)[!reach["direct", ] & is_extrapolated]
  if (degree >= clumps$points) {
    warn(
      "{found} A `degree` of {degree} rests on the outcome being exactly linear in the covariates, and is erratic if",
      "they move the score little.",
      found = found, .class = "identification"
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
