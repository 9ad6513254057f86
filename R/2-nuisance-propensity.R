# The argument `propensity`: a learner, or scores that the user brings.

# What `propensity` asks for: NULL, or a `learner`, a `value` for all rows, or a `column` as a
# formula. `given()` is the argument's value, if it is not made of columns of the data.
read_propensity <- function(expression, data, envir, given) {
  value <- column_argument(expression, data, envir, given, "propensity")
  if (is.data.frame(value)) value <- as.matrix(value)
  if (is.numeric(value) && length(dim(value)) == 1) value <- c(value)
  # A chance for each of several arms. Of two, only their names can say which is which.
  is_shares <- is.numeric(value) && !is.matrix(value) && length(value) %in% (3 - !is.null(names(value))):most_arms &&
    isTRUE(abs(sum(value) - 1) < 1e-6) && !identical(length(value), nrow(data))
  if (is.null(value)) {
    NULL
  } else if (is_learner(value) || is.character(value) && isTRUE(value %in% named_learners)) {
    list(learner = score_learner(value), link = if (is.character(value)) score_learner(value)[["link"]])
  } else if (inherits(value, "formula")) {
    list(column = value)
  } else if (is.numeric(value) && length(value) == 1) {
    list(value = stats::setNames(check_number(value, 0, 1, name = "propensity"), names(value)))
  } else if (is_shares) {
    list(value = value)
  } else if (is.numeric(value)) {
    list(column = values_formula(value, "propensity"), label = if (NCOL(value) == 1) colnames(value))
  } else {
    abort("`propensity` must be a learner, such as `learn_glm()`, or known scores, not {describe(value)}.")
  }
}

# NULL, a score for each row, or with three or more arms a column for each, the control's first.
# The rows that are `spare` may have no chance of the other arm.
known_scores <- function(study, score, spare = FALSE) {
  scores <- study$extras$parts$propensity[[1]]
  if (!is.null(score$value)) {
    scores <- matrix(score$value, length(study$rows), length(score$value), TRUE, list(NULL, names(score$value)))
  }
  if (is.null(scores)) {
    return(NULL)
  }
  if (is.numeric(scores)) scores <- scores_by_arm(scores, colnames(scores) %||% score[["label"]], study)
  if (any(spare) && is.numeric(scores) && NCOL(scores) == 1) {
    certain <- spare & scores == study$treated
    scores[certain] <- abs(scores[certain] - 1e-12)
  }
  bad <- if (is.numeric(scores)) scores <= 0 | scores >= 1 else TRUE
  if (any(bad)) {
    abort(
      "Known scores in `propensity` must be numbers strictly between 0 and 1, unlike {listing(scores[bad])}.",
      .class = "column"
    )
  }
  check_given_scores(scores, study)
  scores
}

# Columns belong to the arms that their `names` say, and without such names to the levels in order.
scores_by_arm <- function(scores, names, study) {
  arms <- nlevels(study$arm)
  named <- named_arms(names, levels(study$arm))
  if (anyNA(named) && !is.null(study$treatment$codes)) named <- named_arms(names, as.character(study$treatment$codes))
  if (arms == 2 && NCOL(scores) == 1) {
    is_for_control <- identical(sub("^[.]pred_", "", names), levels(study$arm)[1])
    return(as.vector(if (is_for_control) 1 - scores else scores, "double"))
  }
  is_named <- !anyNA(named) && length(named) == arms && !anyDuplicated(named)
  if (!is_named && any(names %in% levels(study$arm))) {
    abort(
      "`propensity` has chances named {quoted(names)}, but the arms are {quoted(levels(study$arm))}. Give one for each",
      "arm, under that arm's name.",
      .class = "column"
    )
  }
  if (arms == 2 && !is_named || NCOL(scores) != arms || any(abs(rowSums(scores) - 1) > 1e-3)) {
    abort("Known scores in `propensity` must give {wanted}.",
      wanted = if (arms == 2) {
        "each row's chance of treatment, as one column"
      } else {
        paste("a chance for each of the", arms, "arms, by name or in the order of their levels, and with a sum of 1")
      },
      .class = "column"
    )
  }
  scores <- unname(scores[, if (is_named) order(named) else study$treatment$order])
  if (arms == 2) as.double(scores[, 2]) else scores
}

# The arm that each name is, or else holds, as "p_low", "low_p" and "p2" do. R's own "V2" is only a column's number.
named_arms <- function(names, arms) {
  words <- function(text) {
    text <- gsub("(?<=\\p{L})(?=[0-9])", "_", tolower(utf8_text(text)), perl = TRUE)
    paste0("_", gsub("[^\\p{L}\\p{N}]+", "_", text, perl = TRUE), "_")
  }
  vapply(names, function(name) {
    is_ending <- endsWith(words(name), sub("^_(\\D)", "\\1", words(arms)))
    held <- which(is_ending | vapply(words(arms), grepl, NA, words(name), fixed = TRUE))
    c(which(arms == name), if (!grepl("^V[0-9]+$", name)) held[order(-nchar(arms[held]))], NA)[1]
  }, 0L)
}

# Scores for another arm, or from a sample with other shares, would mislead the weights and the
# bootstrap. For each arm, this is the score test that a logit on their logit has intercept 0 and slope 1.
check_given_scores <- function(scores, study) {
  counts <- row_weights(study)
  chances <- score_chances(scores)
  for (arm in if (is.matrix(scores)) seq_len(ncol(scores)) else 2) {
    own <- as.integer(study$arm) == arm
    p <- chances[, arm]
    z <- cbind(1, stats::qlogis(p)) * counts
    slopes <- colSums(z * (own - p))
    # By the model's variance alone, one unlikely row would be enough.
    statistics <- vapply(list(p * (1 - p), (own - p)^2), function(variances) {
      columns <- independent_columns(crossprod(z * sqrt(variances)))
      sum(backsolve(columns$root, slopes[columns$kept], transpose = TRUE)^2)
    }, 0)
    if (min(statistics / c(cluster_crowding(study), 1)) <= stats::qchisq(1 - 1e-4, 2)) next
    label <- arm_labels(study)[arm]
    if (!is.matrix(scores)) warn_backwards(p, own, "`propensity`", label, id = study$clusters$id, weights = counts)
    return(warn(
      "The scores in `propensity` are not the chances of {label} in these data. That arm has",
      "{percent(own)}% of the rows, where they predict {percent(p)}%. Of the rows with the higher",
      "scores it has {percent(own, high)}%, where they predict {percent(p, high)}%. Check which arm",
      "they are for, or leave out `propensity`.",
      percent = function(values, rows = TRUE) round(100 * stats::weighted.mean(values[rows], counts[rows])),
      high = p >= stats::median(p), .class = "misfit"
    ))
  }
}

# The scores of two arms are one vector, and those of more have a column for each arm.
score_chances <- function(scores) if (is.matrix(scores)) scores else cbind(1 - scores, scores, deparse.level = 0)
