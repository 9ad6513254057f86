# The learner that `propensity` stands for.
score_learner <- function(propensity) {
  if (is_learner(propensity)) {
    return(propensity)
  }
  if (is.function(propensity)) {
    return(learn_custom(propensity, "own"))
  }
  switch(check_choice(propensity, c("probit", "logit", "kernel", "lasso")),
    kernel = learn_kernel(covariates = Inf, starts = 5),
    lasso = learn_glm(penalty = "lasso"),
    learn_glm(propensity[1], "none")
  )
}

# The link of a plain logit or probit, and NULL for any other learner.
score_link <- function(learner) learner[["link"]]

# The `task` of learning the score, the learner's `plan` for it, and the `policies` that change the instruments.
# Their designs are `kept` unless that would take much memory. Some have the `ratios` of observed_ratio().
plan_scores <- function(learner, problem, policies, run) {
  selection <- problem$selection
  coding <- new_coding(list(learner), selection$covariates, selection$terms, selection)
  points <- code_points(coding, selection$covariates, selection$z)
  task <- new_task(problem$s, problem$name, points, coding, problem$folding$units)
  scoring <- list(
    task = task, plan = plan_learner(allow_separation(learner), task, run),
    policies = Filter(changes_instruments, policies)
  )
  if (length(scoring$policies) * length(selection$z) < 2e7) {
    scoring$kept <- sapply(names(scoring$policies), changed_design,
      scoring = scoring, problem = problem, simplify = FALSE
    )
  }
  discrete <- Filter(function(policy) policy$kind != "shift", scoring$policies)
  scoring$ratios <- Filter(Negate(is.null), sapply(names(discrete), simplify = FALSE, function(label) {
    observed_ratio(problem, changed_design(scoring, problem, label)$covariates)
  }))
  scoring
}

# The selection equation's `covariates` and `z`, and the learner's `points` under one policy.
changed_design <- function(scoring, problem, label) {
  scoring[["kept"]][[label]] %||% {
    changed <- changed_selection(problem$selection, scoring$policies[[label]])
    c(changed, list(points = code_points(scoring$task$coding, changed$covariates, changed$z)))
  }
}

# One split's `fold`, and its scores: as `observed`, and as each policy has `changed` them.
split_scores <- function(scoring, split, problem, settings, run) {
  splits <- draw_splits(problem$folding$strata, problem$folding$units, settings$folds, settings$seed, split - 1L, 1L)
  scores <- if (settings$whole_score) scoring[["whole"]] else if (split == 1) scoring[["first"]]
  if (is.null(scores)) {
    changed <- lapply(names(scoring$policies), function(label) changed_design(scoring, problem, label)$points)
    fitted <- cross_fit(scoring$plan, scoring$task, splits, c(list(scoring$task$points), changed), run)[[1]]$fitted
    scores <- new_scores(fitted[, 1], lapply(seq_along(changed), function(j) fitted[, j + 1]), scoring, problem)
  }
  c(scores, list(fold = splits$fold[, 1]))
}

new_scores <- function(observed, changed, scoring, problem) {
  if (diff(range(observed)) < 1e-8) {
    abort(
      "The propensity score does not vary, so the instruments do not move `{problem$name}`.",
      .class = "identification"
    )
  }
  list(observed = observed, changed = stats::setNames(changed, names(scoring$policies)))
}

# Adds the scores that the diagnostics use: a logit's or probit's on the `whole` sample, or else the `first` split's.
with_reference <- function(scoring, problem, settings, run) {
  theta <- scoring$plan[["whole"]]$theta
  if (is.null(theta)) {
    settings$whole_score <- FALSE
    return(c(scoring, list(first = split_scores(scoring, 1L, problem, settings, run)[c("observed", "changed")])))
  }
  predict <- function(z) {
    link_functions[[scoring$plan$link]]$cdf(c(cpp_multiply(some_columns(z, scoring$plan$kept), cbind(theta))))
  }
  changed <- lapply(names(scoring$policies), function(label) predict(changed_design(scoring, problem, label)$z))
  c(scoring, list(whole = new_scores(predict(problem$selection$z), changed, scoring, problem)))
}

reference_scores <- function(scoring) (scoring[["whole"]] %||% scoring$first)$observed

# Out of fold, the noise of every coefficient blurs the score, which biases the estimate. In the whole sample only
# the instruments' overfitting does, by about sqrt(count / F) standard errors.
suits_whole_score <- function(scoring, problem) {
  count <- sum(problem$selection$excluded)
  !is.null(scoring[["whole"]]) && (count <= 2 || isTRUE(count / problem$strength < 0.1))
}
