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

# The `task` of learning the score, and the learner's `plan` for it.
plan_scores <- function(learner, problem, run) {
  selection <- problem$selection
  coding <- new_coding(list(learner), selection$covariates, selection$terms, selection)
  points <- code_points(coding, selection$covariates, selection$z)
  task <- new_task(problem$s, problem$name, points, coding, problem$cluster)
  list(task = task, plan = plan_learner(learner, task, run))
}

# The scores out of fold, as they are and after each of the `shifts`.
shifted_scores <- function(scoring, selection, shifts, splits, run) {
  shifted <- lapply(shifts, function(shift) {
    moved <- shifted_selection(selection, shift)
    code_points(scoring$task$coding, moved$covariates, moved$z)
  })
  fitted <- cross_fit(scoring$plan, scoring$task, splits, c(list(scoring$task$points), shifted), run)[[1]]$fitted
  stats::setNames(lapply(seq_len(ncol(fitted)), function(j) fitted[, j]), c("", names(shifts)))
}
