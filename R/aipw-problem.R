# All that a split needs. The `study` in it is sorted, and `order` maps its rows to the user's.
aipw_problem <- function(study, known, settings, run) {
  arms <- nlevels(study$arm)
  if (arms > 2 && settings$estimand == "ATT") {
    abort(
      "With {arms} arms the ATT is ambiguous. For the effects among the units of one arm, name it in",
      "`control` and use `estimand = \"ATC\"`.",
      .class = "unsupported"
    )
  }
  check_split_sizes(study, settings, settings[["remedy"]])
  check_scale(study$y, study$outcome)
  order <- canonical_order(study$arm, c(
    split_matrices(study$covariates), list(study$y, study$clusters$id, study[["sampling_weights"]]),
    list(study[["blocks"]]$id),
    if (!is.null(known)) asplit(as.matrix(known), 2)
  ))
  study <- sort_study(study, order)
  if (is.null(study$clusters)) warn_copies(find_copies(c(split_matrices(study$covariates), list(study$arm)), study$y))
  clip <- settings$clip %||% if (is.null(known)) usual_clip(study$arm) else 0
  calibrate <- settings$calibrate %||% (is.null(known) && is_shrunken(settings$outcome))
  learners <- Filter(Negate(is.null), settings[c("score", "outcome")])
  coding <- new_coding(c(learners, if (calibrate) list(learn_glm())), study$covariates, study$terms)
  points <- code_points(coding, study$covariates)
  tasks <- aipw_tasks(study, is.null(known), points, coding)
  c(settings[c("estimand", "folds", "repeats", "seed")], list(
    study = study[!names(study) %in% c("covariates", "extras", "survey")], covariates = study$covariates,
    order = order, known = if (is.matrix(known)) known[order, ] else known[order], coding = coding, tasks = tasks,
    plans = Map(function(task, name) plan_learner(learners[[name]], task, run), tasks, names(tasks)),
    clip_floors = clip * divides_by(settings$estimand, arms),
    trim_floors = trim_floors(settings$trim %||% 0, settings$estimand, arms), points = points, calibrate = calibrate
  ))
}

# Tasks named "score" and then one named "outcome". With three or more arms, each arm's
# chance is learnt against all the others.
aipw_tasks <- function(study, with_scores, points, coding) {
  task <- function(y, name, points) new_task(y, name, points, coding, fold_units(study), study[["sampling_weights"]])
  scores <- if (!with_scores) {
    list()
  } else if (nlevels(study$arm) == 2) {
    list(task(study$treated, study$treatment$name, points))
  } else {
    Map(function(arm, label) task(study$arm == arm, label, points), levels(study$arm), arm_labels(study))
  }
  outcome <- task(study$y, study$outcome, with_arm(points, study$arm))
  c(stats::setNames(scores, rep("score", length(scores))), list(outcome = outcome))
}

# The scores from the predictions of the score tasks.
join_chances <- function(fitted) {
  if (length(fitted) == 1) {
    return(fitted[[1]][, 1])
  }
  chances <- pmax(do.call(cbind, unname(fitted)), 1e-12)
  chances / rowSums(chances)
}

# Whether a learner is, or stacks, one of the penalised ones in C++.
is_shrunken <- function(learner) {
  learner$kind %in% c("terms", "boost") || any(vapply(learner[["members"]], is_shrunken, NA))
}
