# The regressions that compare arms: the chance of each arm, and the outcome's mean in it.

# With fewer gaps than this, the chance of having an outcome is taken to depend on the arm alone.
fewest_modelled_gaps <- 10

# The `study` in an order that its values decide, the `order` that maps its rows to the user's, the `known` scores in
# that order, and the `regressions`, named "score", "outcome", "observed" and "uptake". `learners` has one for each of
# the first three kinds that is wanted, and any more whose view of the `points` is wanted. `observed_by` numbers, for
# each outcome, the regression of its being observed. That study's covariates are read by study_covariates().
arm_nuisances <- function(study, known, learners, run) {
  columns <- function(values) if (!is.null(values)) asplit(as.matrix(values), 2)
  covariates <- study_covariates(study)
  order <- canonical_order(study$arm, c(
    split_matrices(covariates), columns(study$y),
    list(study[["status"]], study[["taken"]], study$clusters$id, study[["sampling_weights"]], study[["blocks"]]$id),
    columns(known)
  ))
  release_memory(length(order))
  study <- sort_study(study, order, run)
  responses <- study_responses(study)
  for (response in responses) check_scale(response$values, response$name)
  if (is.null(study$clusters)) {
    first <- observed_study(study)
    warn_copies(find_copies(c(split_matrices(first$covariates), list(first$arm)), first[["recorded"]] %||% first$y))
  }
  coding <- new_coding(Filter(Negate(is.null), learners), study$covariates, study$terms, run = run)
  points <- code_points(coding, study$covariates, run = run)
  study <- with_borrowed_covariates(study, covariates, order)
  release_memory(length(order))
  by_arm <- function(y, name, learner) {
    new_regression(learner, study_task(study, y, name, with_arm(points, outcome_cells(study)), coding), run)
  }
  gaps <- vapply(responses, function(response) sum(!response$observed), 0L)
  pattern <- replace(shared_gaps(responses), gaps < fewest_modelled_gaps | is.null(learners$observed), NA)
  modelled <- setdiff(pattern, NA)
  outcomes <- lapply(if (!is.null(learners[["outcome"]])) seq_along(responses), function(k) {
    by_arm(point_column(study$y, k), study$outcome[k], learners$outcome)
  })
  observed <- lapply(responses[modelled], function(own) {
    # Nobody need be missing from a small category.
    by_arm(own$observed, paste(own$name, "is observed"), allow_separation(learners$observed))
  })
  uptake <- list(uptake = if (has_instrument(study)) uptake_regression(study, learners$outcome, points, coding, run))
  list(
    study = study, order = order, known = some_rows(known, order), coding = coding, points = points,
    observed_by = match(pattern, modelled), regressions = c(
      if (is.null(known)) score_regressions(study, learners$score, points, coding, run),
      all_named(outcomes, "outcome"), all_named(observed, "observed"), uptake[lengths(uptake) > 0]
    )
  )
}

all_named <- function(values, name) stats::setNames(values, rep(name, length(values)))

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
  all_named(regressions, "score")
}

# From what each regression `fitted`: the `scores`; the `outcomes`, with a column for each arm, for one outcome after
# another; and for each outcome NULL or each row's chance of having it in each arm, in `observation`. With an
# instrument, those arms are the cells of outcome_cells(), and there are the chances of `uptake`.
arm_predictions <- function(nuisances, fitted) {
  named <- function(name) unname(fitted[names(fitted) == name])
  list(
    scores = nuisances$known %||% join_chances(named("score")), outcomes = do.call(cbind, named("outcome")),
    observation = named("observed")[nuisances$observed_by],
    uptake = if (has_instrument(nuisances$study)) uptake_chances(nuisances$study, fitted[["uptake"]])
  )
}

# The scores from the predictions of the score regressions.
join_chances <- function(fitted) {
  if (length(fitted) == 1) {
    return(fitted[[1]][, 1])
  }
  chances <- pmax(do.call(cbind, unname(fitted)), 1e-12)
  chances / rowSums(chances)
}
