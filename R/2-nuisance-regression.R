# A regression is a learner's plan for a task, with the rows that train it and the points to predict.

# What `learner` is to learn from the `rows` of a task whose target is known. All rows get predictions, at the points
# of task_versions(). If every row trains, `versions` can replace these.
new_regression <- function(learner, task, run, rows = which(!is.na(task$y))) {
  if (length(rows) == length(task$y)) {
    return(list(plan = plan_learner(learner, task, run), task = task, versions = NULL))
  }
  subset <- function(rows) with_arm(point_rows(task$points, rows), task$points$arm[rows])
  own <- replace(task_rows(task, rows), "points", list(subset(rows)))
  list(plan = plan_learner(learner, own, run), task = own, rows = rows, others = subset(seq_along(task$y)[-rows]))
}

# For each split, the `model`, the means `fitted` out of fold, and a `record` of how much each member of a stack and
# the whole learner explain.
fit_regression <- function(regression, splits, run) {
  task <- regression$task
  own <- splits
  if (!is.null(regression[["rows"]])) own$fold <- splits$fold[regression$rows, , drop = FALSE]
  results <- fit_folds(regression$plan, task, own, regression$versions %||% task_versions(task), run)
  Map(function(result, k) {
    whole <- c(explained = explained_share(result$fitted, task, run), weight = NA)
    fitted <- if (is.null(regression[["clock"]])) {
      with_other_rows(result$fitted, regression, regression$plan, result$model, splits$fold[, k], run)
    } else {
      log_ratios(regression, result$model, regression$people, splits$fold[, k], run)
    }
    list(model = result$model, fitted = fitted, record = rbind(result$members, whole))
  }, results, seq_along(results))
}

# What was `fitted` at the training rows of a regression, with what the `plan` and its `model` predict at the others.
with_other_rows <- function(fitted, regression, plan, model, fold, run) {
  rows <- regression[["rows"]]
  if (!is.null(rows)) {
    fitted <- in_input_order(fitted, rows, length(fold))
    fitted[-rows, ] <- predict_learner(plan, model, task_versions(list(points = regression$others)), fold[-rows], run)
  }
  fitted
}

learner_table <- function(regressions, average) {
  do.call(rbind, unname(Map(function(regression, record) {
    labels <- c(names(regression$plan$learner[["members"]]), regression$plan$learner$label)
    data.frame(target = regression$task$name, learner = labels, record, row.names = NULL)
  }, regressions, average$records)))
}

# The members of a stack that have some weight in the first `split`: their `shares` of it, and what each `fitted`.
stack_members <- function(regression, split, k, run) {
  model <- split$results[[k]]$model
  used <- model$mix$weights > 0
  fitted <- Map(function(plan, model) {
    own <- predict_learner(plan, model, task_versions(regression$task), split$fold[regression[["rows"]] %||% TRUE], run)
    with_other_rows(own, regression, plan, model, split$fold, run)
  }, regression$plan$members[used], model$members[used])
  list(shares = proportions(model$mix$weights[used]), fitted = fitted)
}
