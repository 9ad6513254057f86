# The regressions that compare arms: the chance of each arm, and the outcome's mean in it.

# The `study` in an order that its values decide, the `order` that maps its rows to the user's, the `known` scores in
# that order, and the `regressions`, named "score" and "outcome". `learners` has one for each of these, and any others
# whose view of the `points` is wanted.
arm_nuisances <- function(study, known, learners, run) {
  check_scale(study$y, study$outcome)
  order <- canonical_order(study$arm, c(
    split_matrices(study$covariates), list(study$y, study$clusters$id, study[["sampling_weights"]]),
    list(study[["blocks"]]$id), if (!is.null(known)) asplit(as.matrix(known), 2)
  ))
  study <- sort_study(study, order)
  if (is.null(study$clusters)) warn_copies(find_copies(c(split_matrices(study$covariates), list(study$arm)), study$y))
  coding <- new_coding(Filter(Negate(is.null), learners), study$covariates, study$terms)
  points <- code_points(coding, study$covariates)
  outcome <- study_task(study, study$y, study$outcome, with_arm(points, study$arm), coding)
  list(
    study = study, order = order, known = if (is.matrix(known)) known[order, ] else known[order], coding = coding,
    points = points, regressions = c(
      if (is.null(known)) score_regressions(study, learners$score, points, coding, run),
      list(outcome = new_regression(learners$outcome, outcome, run))
    )
  )
}

study_task <- function(study, y, name, points, coding) {
  new_task(y, name, points, coding, fold_units(study), study[["sampling_weights"]])
}

# With three or more arms, each arm's chance is learnt against all the others.
score_regressions <- function(study, learner, points, coding, run) {
  several <- nlevels(study$arm) > 2
  arms <- if (several) levels(study$arm) else levels(study$arm)[2]
  regressions <- Map(function(arm, name) {
    new_regression(learner, study_task(study, study$arm == arm, name, points, coding), run)
  }, arms, if (several) arm_labels(study) else study$treatment$name)
  stats::setNames(regressions, rep("score", length(regressions)))
}

# The `scores` and the `outcomes`, from what each regression `fitted`.
arm_predictions <- function(nuisances, fitted) {
  list(scores = nuisances$known %||% join_chances(fitted[names(fitted) == "score"]), outcomes = fitted$outcome)
}

# The scores from the predictions of the score regressions.
join_chances <- function(fitted) {
  if (length(fitted) == 1) {
    return(fitted[[1]][, 1])
  }
  chances <- pmax(do.call(cbind, unname(fitted)), 1e-12)
  chances / rowSums(chances)
}
