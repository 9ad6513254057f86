# The range that scores are clipped to, from the least chances of being treated and
# of being a control. The ATT needs only the upper limit, and the ATC only the lower.
score_range <- function(bounds, estimand) {
  c(lowest = bounds[1] * (estimand != "ATT"), highest = 1 - bounds[2] * (estimand != "ATC"))
}

clip_to <- function(scores, range) pmin(pmax(scores, range[["lowest"]]), range[["highest"]])

check_scores_inside <- function(scores, estimand) {
  certain <- sum(scores == 0 & estimand != "ATT" | scores == 1 & estimand != "ATC")
  if (certain > 0) {
    abort(
      "The propensity score is 0 or 1 in {certain} row{?s}, where the arms do",
      "not overlap. Use a positive `clip`, or `subset` to drop these rows.",
      .class = "overlap"
    )
  }
}

# Warns if much of the population has no counterpart in the other arm.
check_overlap <- function(scores, treated, estimand) {
  member <- in_population(treated, estimand)
  arms <- list(range(scores[!treated]), range(scores[treated]))
  rare <- member & (treated & scores > 0.99 | !treated & scores < 0.01)
  beyond <- member & (scores < max(arms[[1]][1], arms[[2]][1]) | scores > min(arms[[1]][2], arms[[2]][2]))
  if (sum(rare) > 0.01 * sum(member) || sum(beyond) > max(10, 0.1 * sum(member))) {
    warn(
      "Poor overlap: {sum(rare | beyond)} of {sum(member)} units have a score outside",
      "the other arm's range, or under a 1% chance of being in that arm. Scores are",
      "{score_ranges(scores, treated)}. See `plot()`, and consider `subset` or another `estimand`.",
      .class = "overlap"
    )
  }
  c(Scores = score_ranges(scores, treated))
}

score_ranges <- function(scores, treated) {
  ends <- function(rows) paste(signif(range(scores[rows]), 3), collapse = " to ")
  paste0(ends(treated), " (treated), ", ends(!treated), " (controls)")
}
