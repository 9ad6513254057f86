# What `propensity` asks for: NULL, or a `learner`, one `value`, or a `column` as a
# formula. `given()` is the argument's value, if it is not made of columns of the data.
read_propensity <- function(expression, data, envir, given) {
  from_data <- if (any(all.vars(expression) %in% c(names(data), colnames(data)))) {
    tryCatch(eval(expression, as.list(check_data(data)), envir), error = identity)
  }
  value <- if (is_number(from_data)) {
    from_data
  } else if (is.numeric(from_data)) {
    stats::as.formula(call("~", expression), envir)
  } else {
    tryCatch(given(), simpleError = function(e) abort("`propensity` could not be computed: {conditionMessage(e)}"))
  }
  if (is.null(value)) {
    NULL
  } else if (is_learner(value)) {
    list(learner = value)
  } else if (inherits(value, "formula")) {
    list(column = value)
  } else if (is.numeric(value) && length(value) == 1) {
    list(value = check_number(value, 0, 1, name = "propensity"))
  } else if (is.numeric(value)) {
    list(column = stats::as.formula("~ `(propensity)`", list2env(list(`(propensity)` = value), parent = baseenv())))
  } else {
    abort("`propensity` must be a learner, such as `learn_glm()`, or known scores, not {describe(value)}.")
  }
}

known_scores <- function(study, score) {
  if (is.null(score$column)) {
    return(if (!is.null(score$value)) rep(score$value, length(study$y)))
  }
  scores <- single_column(study$extras$parts$propensity, "propensity")
  bad <- if (is.numeric(scores)) scores <= 0 | scores >= 1 else TRUE
  if (any(bad)) {
    abort(
      "Known scores in `propensity` must be numbers strictly between 0 and 1, unlike {listing(scores[bad])}.",
      .class = "column"
    )
  }
  as.vector(scores, "double")
}

# All that a split needs. The `study` in it is sorted, and `order` maps its rows to the user's.
aipw_problem <- function(study, known, settings, run) {
  check_split_sizes(study, settings)
  check_scale(study$y, study$outcome)
  order <- canonical_order(study$arm, c(split_matrices(study$covariates), list(study$y, study$clusters$id, known)))
  study <- sort_study(study, order)
  if (is.null(study$clusters)) warn_copies(find_copies(c(split_matrices(study$covariates), list(study$arm)), study$y))
  learners <- Filter(Negate(is.null), settings[c("score", "outcome")])
  clip <- rep_len(settings$clip %||% if (is.null(known)) usual_clip(study$treated) else 0, 2)
  calibrate <- settings$calibrate %||% (is.null(known) && is_shrunken(settings$outcome))
  coding <- new_coding(c(learners, if (calibrate) list(learn_glm())), study$covariates, study$terms)
  points <- code_points(coding, study$covariates)
  task <- function(y, name, points) new_task(y, name, points, coding, study$clusters$id, study[["sampling_weights"]])
  tasks <- list(
    score = task(study$treated, study$treatment$name, points),
    outcome = task(study$y, study$outcome, with_arm(points, study$arm))
  )[names(learners)]
  c(settings[c("estimand", "folds", "repeats", "seed")], list(
    study = study[!names(study) %in% c("covariates", "extras")], covariates = study$covariates,
    order = order, known = known[order], coding = coding,
    tasks = tasks, plans = Map(plan_learner, learners, tasks, list(run)),
    score_range = score_range(clip, settings$estimand), points = points, calibrate = calibrate
  ))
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
