# The argument `propensity`: a learner, or scores that the user brings.

# What `propensity` asks for: NULL, or a `learner`, a `value` for all rows, or a `column` as a
# formula. `given()` is the argument's value, if it is not made of columns of the data.
read_propensity <- function(expression, data, envir, given) {
  value <- column_argument(expression, data, envir, given, "propensity")
  # A chance for each of several arms.
  is_shares <- is.numeric(value) && !is.matrix(value) && length(value) %in% 3:most_arms &&
    isTRUE(abs(sum(value) - 1) < 1e-6) && !identical(length(value), nrow(data))
  if (is.null(value)) {
    NULL
  } else if (is_learner(value)) {
    list(learner = value)
  } else if (inherits(value, "formula")) {
    list(column = value)
  } else if (is.numeric(value) && length(value) == 1) {
    list(value = check_number(value, 0, 1, name = "propensity"))
  } else if (is_shares) {
    list(value = value)
  } else if (is.numeric(value)) {
    list(column = values_formula(value, "propensity"))
  } else {
    abort("`propensity` must be a learner, such as `learn_glm()`, or known scores, not {describe(value)}.")
  }
}

# NULL, a score for each row, or with three or more arms a column for each, the control's first.
# The rows that are `spare` may have no chance of the other arm.
known_scores <- function(study, score, spare = FALSE) {
  scores <- study$extras$parts$propensity[[1]]
  if (!is.null(score$value)) scores <- matrix(score$value, length(study$rows), length(score$value), byrow = TRUE)
  if (is.null(scores)) {
    return(NULL)
  }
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
  arms <- nlevels(study$arm)
  if (arms == 2 && NCOL(scores) == 1) {
    return(as.vector(scores, "double"))
  }
  if (arms == 2 || NCOL(scores) != arms || any(abs(rowSums(scores) - 1) > 1e-3)) {
    abort("Known scores in `propensity` must give {wanted}.",
      wanted = if (arms == 2) {
        "each row's chance of treatment, as one column"
      } else {
        paste("a chance for each of the", arms, "arms, in the order of their levels and with a sum of 1")
      },
      .class = "column"
    )
  }
  unname(scores[, study$treatment$order])
}
