# The link of a plain logit or probit, and NULL for any other learner.
score_link <- function(learner) learner[["link"]]

# The `task` of learning the score, the learner's `plan` for it, and the `policies` that change the instruments.
# Their designs are `kept` unless that would take much memory. Some have the `ratios` of observed_ratio().
plan_scores <- function(learner, system, policies, run) {
  selection <- system$selection
  coding <- new_coding(list(learner), selection$covariates, selection$terms, selection)
  points <- code_points(coding, selection$covariates, selection$z)
  task <- new_task(system$s, system$name, points, coding, system$folding$units)
  scoring <- new_regression(allow_separation(learner), task, run)
  scoring$policies <- Filter(changes_instruments, policies)
  if (length(scoring$policies) * stored_cells(selection$z) < 2e7) {
    scoring$kept <- sapply(names(scoring$policies), changed_design,
      scoring = scoring, system = system, simplify = FALSE
    )
  }
  discrete <- Filter(function(policy) policy$kind != "shift", scoring$policies)
  scoring$ratios <- Filter(Negate(is.null), sapply(names(discrete), simplify = FALSE, function(label) {
    observed_ratio(system, changed_design(scoring, system, label)$covariates)
  }))
  scoring
}

# The selection equation's `covariates` and `z`, and the learner's `points` under one policy.
changed_design <- function(scoring, system, label) {
  scoring[["kept"]][[label]] %||% {
    changed <- changed_selection(system$selection, scoring$policies[[label]])
    c(changed, list(points = code_points(scoring$task$coding, changed$covariates, changed$z)))
  }
}

# What each split has to fit: the score as observed and under each policy, unless all rows give it.
split_regressions <- function(scoring, system, settings) {
  points <- function(label) changed_design(scoring, system, label)$points
  if (!isTRUE(settings[["whole_score"]])) {
    versions <- c(list(scoring$task$points), lapply(names(scoring$policies), points))
    list(replace(scoring[c("plan", "task")], "versions", list(versions)))
  }
}

one_split <- function(number, scoring, system, settings, run) {
  splits <- draw_splits(c(system$folding, settings[c("folds", "seed")]), number - 1L)
  fit_splits(split_regressions(scoring, system, settings), splits, run)[[1]]
}

# One split's scores: as `observed`, and as each policy has `changed` them.
split_scores <- function(split, scoring, system) {
  fitted <- split$results[[1]]$fitted
  new_scores(fitted[, 1], lapply(seq_along(scoring$policies), function(j) fitted[, j + 1]), scoring, system)
}

new_scores <- function(observed, changed, scoring, system) {
  if (diff(range(observed)) < 1e-8) {
    abort(
      "The propensity score does not vary, so the instruments do not move `{system$name}`.",
      .class = "identification"
    )
  }
  list(observed = observed, changed = stats::setNames(changed, names(scoring$policies)))
}

# Adds the scores that the diagnostics use: a logit's or probit's on the `whole` sample, or else the `first` split's.
with_reference <- function(scoring, system, settings, run) {
  theta <- scoring$plan[["whole"]]$theta
  if (is.null(theta)) {
    split <- one_split(1L, scoring, system, settings, run)
    return(c(scoring, list(first = split_scores(split, scoring, system), splits = list(split))))
  }
  predict <- function(z) {
    link_functions[[scoring$plan$link]]$cdf(c(design_times(some_columns(z, scoring$plan$kept), theta)))
  }
  changed <- lapply(names(scoring$policies), function(label) predict(changed_design(scoring, system, label)$z))
  c(scoring, list(whole = new_scores(predict(system$selection$z), changed, scoring, system)))
}

# Out of fold, the noise of every coefficient blurs the score, which biases the estimate. In the whole sample only
# the instruments' overfitting does, by about sqrt(count / F) standard errors.
suits_whole_score <- function(scoring, system) {
  count <- sum(system$selection$excluded)
  !is.null(scoring[["whole"]]) && (count <= 2 || isTRUE(count / system$strength < 0.1))
}
