# Whether an estimand's weights divide by the chance of each arm, the control's first.
divides_by <- function(estimand, arms) c(estimand %in% c("ATE", "ATT"), rep(estimand %in% c("ATE", "ATC"), arms - 1))

check_trim <- function(trim) {
  is_range <- is.numeric(trim) && length(trim) == 2 && !anyNA(trim) && !is.unsorted(c(0, trim, 1)) && trim[1] < trim[2]
  if (!is_range && length(trim) == 2) {
    abort("As a range, `trim` must be the lowest and then the highest score to keep, in [0, 1], not {describe(trim)}.")
  }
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

# Says how many rows are not `kept`, and gives the line of the summary.
report_trimmed <- function(kept, arm, rule) {
  left <- tabulate(arm[kept], nlevels(arm))
  if (min(left) < 2) {
    abort(
      "`trim` leaves {min(left)} row{?s} in the arm {levels(arm)[which.min(left)]}. Use a smaller `trim`.",
      .class = "overlap"
    )
  }
  if (!all(kept)) {
    inform("Trimmed {sum(!kept)} of {length(kept)} rows. The estimate is the effect among the others, {rule}.")
    c(Trimmed = paste(with_commas(sum(!kept)), "rows"))
  }
}

# Which rows trimming at these `floors` keeps, in words.
trimming_rule <- function(floors) {
  if (length(floors) > 2) {
    arms <- if (all(floors > 0)) "every arm" else "each arm but the control"
    return(paste("with a chance of at least", max(floors), "of", arms))
  }
  paste("with a propensity score from", floors[2], "to", 1 - floors[1])
}

# `floors` are the least chances of being in each arm, the control's first.
clip_scores_at <- function(scores, floors) {
  if (is.matrix(scores)) {
    return(pmax(scores, rep(floors, each = nrow(scores))))
  }
  pmin(pmax(scores, floors[2]), 1 - floors[1])
}

# `chances` are those that the weights divide by.
check_chances <- function(chances) {
  certain <- if (!isTRUE(min(chances, 1) > 0)) sum(rowSums(chances == 0) > 0) else 0
  if (certain > 0) {
    abort(
      "The propensity score is 0 or 1 in {certain} row{?s}, where the arms do",
      "not overlap. Use a positive `clip`, or `subset` to drop these rows.",
      .class = "overlap"
    )
  }
}

# The scores of the treated and of the controls, or with more arms the chances of each.
score_ranges <- function(scores, arm) {
  each <- if (is.matrix(scores)) asplit(scores, 2) else rev(split(scores, arm))
  ends <- vapply(each, function(own) paste(signif(range(own), 3), collapse = " to "), "")
  toString(paste0(ends, " (", if (is.matrix(scores)) levels(arm) else c("treated", "controls"), ")"))
}

# The least chance of being in each arm that a weight is computed from.
usual_clip <- function(arm) arm_floors(usual_floor(length(arm)), arm)

usual_floor <- function(n) min(0.05, 5 / sqrt(n) / log(n))

# A small arm has small chances throughout, so a floor shrinks with it.
arm_floors <- function(floor, arm) {
  signif(floor * pmin(1, 2 * tabulate(as.integer(arm) + is.logical(arm)) / length(arm)), 2)
}

clipped_label <- function(clipped, floors) {
  limits <- if (length(floors) == 2) c(floors[2], 1 - floors[1]) else floors
  if (clipped > 0) paste(with_commas(clipped), "of the scores, at", paste(limits[!limits %in% 0:1], collapse = " and "))
}
