# The warning that part of a population has no counterparts in the other arm: who they are, and what can be estimated.

# What the checks know of the rows that are `kept`. `other` names the arm that may lack counterparts. A caller with
# its own `advice` is offered no other estimand.
overlap_rows <- function(study, scores, kept = TRUE, treated = study$treated, id = fold_units(study),
                         other = "the other arm", advice = NULL) {
  rows <- seq_along(treated)[kept]
  list(
    scores = scores[rows], treated = treated[rows], id = id[rows] %||% rows, other = other, advice = advice,
    places = study[["borrowed"]]$rows[rows] %||% rows, covariates = study[["borrowed"]]$covariates %||% study$covariates
  )
}

overlap_advice <- "use `estimand = \"ATO\"` or `trim = 0.1` in `effect_aipw()`, or wherever else they apply."

# `find(rows, estimand)` gives the units that lack counterparts, or NULL if they are too few to matter.
# `what` says what is wrong with them.
warn_overlap <- function(rows, estimand, find, what) {
  stranded <- if (estimand != "ATO") find(rows, estimand)
  if (!is.null(stranded)) {
    warn(
      "Poor overlap: {sum(stranded)} of {sum(member)} units {what}{stranded_by(rows, stranded, member)}.",
      "Scores are {score_ranges(rows$scores, rows$treated)}. {advice}",
      member = in_population(rows$treated, estimand), advice = rows$advice %||% supported_estimand(rows, find),
      .class = "overlap"
    )
  }
}

supported_estimand <- function(rows, find) {
  lacking <- lapply(c(ATT = "ATT", ATC = "ATC"), find, rows = rows)
  supported <- names(Filter(is.null, lacking))
  if (length(supported) == 1) {
    paste0(
      "The data can support the effect on ", population_names[[supported]], ", with `estimand = \"", supported,
      "\"`. For all the units that have counterparts, ", overlap_advice
    )
  } else if (sum(unlist(lacking)) > 0.95 * length(rows$treated)) {
    "The data can support no effect. Leave out any covariate that only records or results from the treatment."
  } else {
    paste("The data can support the effect on the units that have counterparts:", overlap_advice)
  }
}

# Chances of the other arm that are `rare`, and that are `remote`, in arms of equal size.
stranded_chances <- c(rare = 0.02, remote = 0.004)
# The shares of a population that may have such chances, or lie `beyond` all rows of the other arm. The less is known of
# their outcomes in that arm, the fewer it takes to bias an estimate.
stranded_shares <- c(rare = 0.04, remote = 0.01, beyond = 0.03)

# For a logit or probit, whose scores follow its form even where an arm has no rows.
outside_range <- function(rows, estimand) {
  scores <- rows$scores
  treated <- rows$treated
  member <- in_population(treated, estimand)
  arms <- list(range(scores[!treated]), range(scores[treated]))
  rare <- member & (treated & scores > 0.99 | !treated & scores < 0.01)
  beyond <- member & (scores < max(arms[[1]][1], arms[[2]][1]) | scores > min(arms[[1]][2], arms[[2]][2]))
  # Whole clusters fall beyond the range together, and ten of a hundred do so by chance.
  is_many <- length(unique(rows$id[beyond])) > if (anyDuplicated(rows$id) > 0) 20 else 10
  if (sum(rare) > 0.01 * sum(member) || sum(beyond) > 0.1 * sum(member) && is_many) {
    rare | beyond
  } else {
    one_arm_tail(rows, member)
  }
}

# With so many rows of the other arm expected in a tail, two or fewer are no accident.
telling_tail <- 25

# Such a score also runs smoothly across the end of a covariate where the other arm never occurs. This gives the members
# in the first such tail that has at most two rows of the other arm, where the scores expect `telling_tail`.
one_arm_tail <- function(rows, member) {
  numbers <- Filter(function(x) is.numeric(x) && !is.matrix(x), as.list(rows$covariates))
  for (arm in unique(rows$treated[member])) {
    other <- rows$treated != arm
    chances <- pmin(if (arm) 1 - rows$scores else rows$scores, mean(other))
    for (x in if (sum(other) > telling_tail) numbers) {
      x <- x[rows$places]
      ranks <- c(3, sum(other) - 2)
      limits <- sort.int(x[other], partial = ranks)[ranks]
      for (tail in list(which(x < limits[1]), which(x > limits[2]))) {
        expected <- sum(chances[tail][!duplicated(rows$id[tail])])
        is_many <- length(tail) > stranded_shares[["beyond"]] * sum(member)
        if (expected > telling_tail && is_many) return(tabulate(tail, length(x)) > 0 & !other)
      }
    }
  }
}

check_overlap <- function(rows, estimand) {
  what <- "lie outside the other arm's range, or have under a 1% chance of being in that arm"
  warn_overlap(rows, estimand, outside_range, what)
  c(Scores = score_ranges(rows$scores, rows$treated))
}

# Where a unit has next to no chance of being in the other arm, its outcome there is
# extrapolated by the learner, and no weight can correct that. Learners are slow to
# give such chances, so scores beyond all of the other arm's count too.
extrapolated_units <- function(rows, estimand) {
  scores <- rows$scores
  treated <- rows$treated
  member <- in_population(treated, estimand)
  # The places of the treated members whose score is high, and of the other members whose score is low.
  outside <- function(is_high, is_low) {
    high <- which(is_high)
    low <- which(is_low)
    places <- sort(c(high[treated[high]], low[!treated[low]]))
    places[member[places]]
  }
  under <- function(floors) outside(1 - scores < floors[1], scores < floors[2])
  many <- function(units, kind) {
    length(units) > stranded_shares[[kind]] * sum(member) && length(unique(rows$id[units])) > 5
  }
  rare <- under(pmax(usual_clip(treated), arm_floors(stranded_chances[["rare"]], treated)))
  remote <- under(arm_floors(stranded_chances[["remote"]], treated))
  beyond <- outside(scores > max(scores[!treated]), scores < min(scores[treated]))
  # The rows or clusters of the other arm that would be among these if treatment were random.
  expected <- sum(abs(treated[beyond] - mean(treated))[!duplicated(rows$id[beyond])])
  if (many(rare, "rare") || many(remote, "remote") || many(beyond, "beyond") && expected > 20) {
    tabulate(c(rare, beyond), length(scores)) > 0
  }
}

check_extrapolation <- function(rows, estimand) {
  what <- paste0("have almost no counterparts in ", rows$other, ", so their outcomes there are extrapolated")
  warn_overlap(rows, estimand, extrapolated_units, what)
}

# A clause on the covariates that best tell the `stranded` units from the other members. If both arms have such units,
# they lie at opposite ends, and it is about those of the arm with more.
stranded_by <- function(rows, stranded, member) {
  stranded <- stranded & rows$treated == (mean(rows$treated[stranded]) > 0.5)
  others <- which(!stranded & (member | mean(stranded[member]) > 0.9))
  some <- c(which(stranded)[spread_rows(sum(stranded), 1000)], others[spread_rows(length(others), 4000)])
  covariates <- take_rows(rows$covariates, rows$places[some], nrow(rows$covariates))
  cuts <- lapply(split_matrices(covariates), best_cut, stranded[some])
  gains <- sort(vapply(cuts, `[[`, 0, "gain"), decreasing = TRUE)
  if (!isTRUE(gains[1] > 0)) {
    return("")
  }
  best <- names(gains)[1]
  if (gains[1] > 0.5) {
    return(paste0("; most have `", best, "` ", cuts[[best]]$where))
  }
  paste0("; they stand out mainly by ", ticked(leading_names(gains)))
}

leading_names <- function(gains) utils::head(names(sort(gains[gains >= max(gains) / 2], decreasing = TRUE)), 3)

# The split of `x` that explains the largest share of the variance of `flagged`: that `gain`, and `where` those rows
# are.
best_cut <- function(x, flagged) {
  values <- sort(unique(x), na.last = TRUE)
  sums <- rowsum(cbind(1, flagged - mean(flagged)), match(x, values))
  order <- if (is.factor(x)) order(-sums[, 2] / sums[, 1]) else seq_along(values)
  below <- utils::head(cumsum(sums[order, 1]), -1)
  excess <- utils::head(cumsum(sums[order, 2]), -1)
  gains <- excess^2 / (below * (1 - below / length(x))) / sum((flagged - mean(flagged))^2)
  k <- which.max(gains)
  if (length(k) == 0) {
    return(list(gain = 0))
  }
  side <- if (excess[k] > 0) values[order[seq_len(k)]] else rev(values[order[-seq_len(k)]])
  limit <- side[length(side)]
  where <- if (is.factor(x)) {
    paste(if (length(side) > 1) "among" else "=", quoted(side, 4))
  } else if (is.na(limit)) {
    "missing"
  } else {
    paste(if (length(side) == 1) "=" else if (excess[k] > 0) "up to" else "of at least", signif(limit, 4))
  }
  # Each level of a factor can be placed to suit, and so explains a little by chance.
  list(gain = gains[[k]] - is.factor(x) * length(values) / length(x), where = where)
}

sampled_advice <- "See `plot(fit, \"overlap\")`, and use `focus` to keep to the units that have counterparts."

# Overlap weights need no counterparts. Otherwise each arm that is weighted must reach the whole population.
check_arm_overlap <- function(study, scores, kept, estimand) {
  if (!is.matrix(scores)) {
    return(check_extrapolation(overlap_rows(study, scores, kept), estimand))
  }
  advice <- "The data can support the effects on units that could be in any arm: use `estimand = \"ATO\"` or `trim`."
  for (k in which(divides_by(estimand, ncol(scores)))) {
    own <- as.integer(study$arm) == k
    rows <- kept & (own | in_population(study$treated, estimand))
    other <- paste("the arm", levels(study$arm)[k])
    check_extrapolation(overlap_rows(study, scores[, k], rows, own, other = other, advice = advice), "ATC")
  }
}
