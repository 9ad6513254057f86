# Whether an estimand's weights divide by the chance of each arm, the control's first.
divides_by <- function(estimand, arms) c(estimand %in% c("ATE", "ATT"), rep(estimand %in% c("ATE", "ATC"), arms - 1))

check_trim <- function(trim) {
  is_range <- is.numeric(trim) && length(trim) == 2 && !anyNA(trim) && !is.unsorted(c(0, trim, 1)) && trim[1] < trim[2]
  if (is_range) as.double(trim) else check_number(trim, 0, 0.5, "[)")
}

# The least chance of being in each arm that a row needs to be kept.
trim_floors <- function(trim, estimand, arms) {
  if (length(trim) == 1) {
    return(trim * (divides_by(estimand, arms) | estimand == "ATO"))
  }
  if (arms > 2) abort("With {arms} arms, `trim` must be one number: the least chance of each arm.")
  c(1 - trim[2], trim[1])
}

above_floors <- function(scores, floors) {
  if (all(floors == 0)) rep(TRUE, NROW(scores)) else colSums(t(score_chances(scores)) < floors) == 0
}

check_trimmed <- function(kept, arm) {
  left <- tabulate(arm[kept], nlevels(arm))
  if (min(left) < 2) {
    abort(
      "`trim` leaves {min(left)} row{?s} in the arm {levels(arm)[which.min(left)]}. Use a smaller `trim`.",
      .class = "overlap"
    )
  }
}

# Says how many rows are not `kept`, and gives the line of the summary.
report_trimmed <- function(kept, arm) {
  check_trimmed(kept, arm)
  if (!all(kept)) {
    inform(
      "Trimmed {sum(!kept)} of {length(kept)} rows with extreme scores. The estimate is the effect among the others."
    )
    c(Trimmed = paste(with_commas(sum(!kept)), "rows"))
  }
}

overlap_advice <- paste(
  "See `plot()`. To keep to the units that have counterparts, use `estimand = \"ATO\"` or `trim = 0.1` in",
  "`effect_aipw()` or `effect_weight()`."
)

# `floors` are the least chances of being in each arm, the control's first.
clip_scores_at <- function(scores, floors) {
  if (is.matrix(scores)) {
    return(pmax(scores, rep(floors, each = nrow(scores))))
  }
  pmin(pmax(scores, floors[2]), 1 - floors[1])
}

# `chances` are those that the weights divide by.
check_chances <- function(chances) {
  certain <- sum(rowSums(chances == 0) > 0)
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
  if (estimand != "ATO" && (sum(rare) > 0.01 * sum(member) || sum(beyond) > max(10, 0.1 * sum(member)))) {
    warn(
      "Poor overlap: {sum(rare | beyond)} of {sum(member)} units have a score outside",
      "the other arm's range, or under a 1% chance of being in that arm. Scores are",
      "{score_ranges(scores, treated)}. {overlap_advice}",
      .class = "overlap"
    )
  }
  c(Scores = score_ranges(scores, treated))
}

score_ranges <- function(scores, treated) {
  ends <- function(rows) paste(signif(range(scores[rows]), 3), collapse = " to ")
  paste0(ends(treated), " (treated), ", ends(!treated), " (controls)")
}

# The least chance of being in each arm that a weight is computed from.
usual_clip <- function(arm) arm_floors(min(0.05, 5 / sqrt(length(arm)) / log(length(arm))), arm)

# A small arm has small chances throughout, so a floor shrinks with it.
arm_floors <- function(floor, arm) {
  signif(floor * pmin(1, 2 * tabulate(as.integer(arm) + is.logical(arm)) / length(arm)), 2)
}

# Where a unit has next to no chance of being in the other arm, its outcome there is
# extrapolated by the learner, and no weight can correct that. Learners are slow to
# give such chances, so scores beyond all of the other arm's count too.
check_extrapolation <- function(scores, treated, cluster, estimand, other = "the other arm",
                                advice = overlap_advice) {
  id <- cluster %||% seq_along(treated)
  member <- in_population(treated, estimand)
  under <- function(floors) member & ifelse(treated, 1 - scores < floors[1], scores < floors[2])
  many <- function(units, share) sum(units) > share * sum(member) && length(unique(id[units])) > 5
  rare <- under(pmax(usual_clip(treated), arm_floors(0.02, treated)))
  beyond <- member & ifelse(treated, scores > max(scores[!treated]), scores < min(scores[treated]))
  # The rows or clusters of the other arm that would be among these if treatment were random.
  expected <- sum(abs(treated - mean(treated))[beyond][!duplicated(id[beyond])])
  if (many(rare, 0.04) || many(under(arm_floors(0.004, treated)), 0.01) || many(beyond, 0.03) && expected > 20) {
    warn(
      "Poor overlap: {sum(rare | beyond)} of {sum(member)} units have almost no counterparts in {other},",
      "so their outcomes there are extrapolated. Scores are {score_ranges(scores, treated)}. {advice}",
      .class = "overlap"
    )
  }
}

clipped_label <- function(clipped, floors) {
  limits <- if (length(floors) == 2) c(floors[2], 1 - floors[1]) else floors
  if (clipped > 0) paste(with_commas(clipped), "of the scores, at", paste(limits[!limits %in% 0:1], collapse = " and "))
}
