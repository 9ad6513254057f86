# The three sources of a propensity score: a logit or probit, the user, or a learner.

# What the arguments `link` and `propensity` ask for. `score` comes from read_propensity().
score_model <- function(call, link, score, seed, envir = parent.frame()) {
  if (is.null(score)) {
    return(list(kind = "fitted", link = link))
  }
  refuse_arguments(call, "link", "with `propensity`", envir)
  if (!is.null(score[["link"]])) {
    return(list(kind = "fitted", link = score$link))
  }
  c(score, if (is.null(score$learner)) list(kind = "given") else list(kind = "learnt", seed = stream_seed(seed)))
}

score_title <- function(model) {
  switch(model$kind, fitted = paste(model$link, "score"), given = "given score", paste(model$learner$label, "score"))
}

# The line of the printout that says what the interval takes for granted.
score_assumption <- function(model) {
  switch(model$kind,
    given = paste(
      "the given scores are the true chances of treatment. If they were estimated by a correct model, the interval",
      "is usually too wide."
    ),
    learnt = paste(
      "the cross-fitted scores are the true chances of treatment. The interval allows neither for their noise nor for",
      "their bias; that of effect_aipw() does."
    )
  )
}

# The fields of fit_separable() for scores that the inference takes as known.
known_score <- function(x, scores) {
  c(standard_design(x, "the covariates"), list(scores = scores, rows = seq_along(scores), separated = integer()))
}

# Out-of-fold scores, averaged over a few splits where those are cheap.
learn_scores <- function(study, model, run) {
  check_split_sizes(study, list(folds = 5L), "Use a logit score, by leaving out `propensity`.")
  coding <- new_coding(list(model$learner), study$covariates, study$terms)
  regressions <- score_regressions(study, model$learner, code_points(coding, study$covariates), coding, run)
  folding <- new_folding(fold_strata(study), fold_units(study), 5L, model$seed)
  cross_fit(regressions, folding, run, repeat_rule(effort = 5))$fitted$score[, 1]
}

# Rows with equal `keys` are adjacent in `order`, where the outcome ranks them and so decides their
# folds. With their mean score, the matches depend neither on the outcome nor on the order of the data.
average_ties <- function(scores, keys, order) {
  changes <- lapply(Filter(length, keys), function(key) diff(unclass(key)[order]) != 0)
  run <- cumsum(c(TRUE, Reduce(`|`, changes)))
  (c(rowsum(scores, run)) / tabulate(run))[run]
}

# A learner can give a chance of 0, which no weight can divide by. Trimmed rows need no weight.
clip_learnt <- function(score, floors, trimming) {
  floors[trimming > 0] <- 0
  clipped <- clip_scores_at(score$scores, floors)
  c(replace(score, "scores", list(clipped)), list(clipped = clipped_label(sum(clipped != score$scores), floors)))
}
