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
known_scores <- function(study, score) {
  scores <- study$extras$parts$propensity[[1]]
  if (!is.null(score$value)) scores <- matrix(score$value, length(study$y), length(score$value), byrow = TRUE)
  if (is.null(scores)) {
    return(NULL)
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
  check_split_sizes(study, settings)
  check_scale(study$y, study$outcome)
  order <- canonical_order(study$arm, c(
    split_matrices(study$covariates), list(study$y, study$clusters$id, study[["sampling_weights"]]),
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
  task <- function(y, name, points) new_task(y, name, points, coding, study$clusters$id, study[["sampling_weights"]])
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

check_split_sizes <- function(study, settings) {
  n <- length(study$y)
  for (name in c("folds", "repeats")) {
    if (isTRUE(as.double(n) * settings[[name]] > 1e8)) {
      abort(
        "{settings[[name]]} `{name}` of {with_commas(n)} rows need too much memory. Use at most {1e8 %/% n}.",
        .class = "too_large"
      )
    }
  }
  id <- study$clusters$id
  sizes <- if (is.null(id)) tabulate(study$arm) else tabulate(study$arm[!duplicated(cbind(id, study$arm))])
  if (min(sizes) < settings$folds) {
    abort(
      "`{study$treatment$name}` is {levels(study$arm)[which.min(sizes)]} in only {min(sizes)} {units}, too few for",
      "{settings$folds} `folds`. Use fewer folds, or a method without them such as `effect_weight()`.",
      units = if (is.null(id)) "rows" else "clusters", .class = "too_small"
    )
  }
}
