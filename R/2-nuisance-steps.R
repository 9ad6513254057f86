# Cross-fitting with any learner. A `task` is what there is to learn. A `plan` is
# a learner after the work that needs no folds. A `model` holds the plan's fits to
# the folds of one split. All three are plain data.

# What each kind of learner does.
# * `view`: the coding of the covariates that it reads.
# * `prepare(learner, task, run)`: the fields of its plan.
# * `train(plan, task, splits, run, learnt)`: a model for each split.
# * `predict(plan, model, versions, fold, run)`: see predict_learner().
# A stack has `fit_folds` in place of `train`, as it needs its members' predictions.
learner_steps <- function(kind) {
  switch(kind,
    terms = list(view = "grid", prepare = prepare_terms, train = train_terms, predict = predict_terms),
    boost = list(view = "grid", prepare = prepare_boost, train = train_boost, predict = predict_boost),
    unpenalised = list(view = "z", prepare = prepare_unpenalised, train = train_unpenalised, predict = predict_index),
    lasso = list(view = "fenced", prepare = prepare_lasso, train = train_lasso, predict = predict_index),
    kernel = list(view = "kernel", prepare = prepare_kernel, train = keep_folds, predict = predict_kernel),
    custom = list(view = "x", prepare = prepare_custom, train = keep_folds, predict = predict_custom),
    constant = list(prepare = function(...) NULL, train = train_constant, predict = predict_constant),
    by_arm = list(prepare = prepare_by_arm, train = train_by_arm, predict = predict_by_arm),
    stack = list(prepare = prepare_stack, fit_folds = fit_stack_folds, predict = predict_stack)
  )
}

learner_views <- function(learner) {
  inner <- c(learner[["members"]], if (!is.null(learner[["start"]])) list(learner[["start"]]))
  screens <- learner$kind == "kernel" && is.finite(learner$covariates)
  unique(c(learner_steps(learner$kind)$view, if (screens) "grid", unlist(lapply(inner, learner_views))))
}

plan_learner <- function(learner, task, run) {
  view <- learner_steps(learner$kind)$view
  if (!is.null(view) && (view != "grid" || task$coding$size == 0) && !is.null(task$points$arm)) {
    learner <- new_learner("by_arm", learner$label, learner$description, inner = learner)
  } else if (!is.null(view) && (all(task$y == task$y[1]) || task$coding$size == 0)) {
    learner <- new_learner("constant", learner$label, "the mean")
  }
  c(list(learner = learner, binary = task$binary), learner_steps(learner$kind)$prepare(learner, task, run))
}

# For each split, the `model` and the means `fitted` out of fold: a column for each
# of the `versions` of the task's points. An outcome's versions are its arms, in
# order; otherwise the first is the points as observed. `learnt` has the plans and
# results that are known already.
fit_folds <- function(plan, task, splits, versions, run, learnt = list()) {
  known <- Find(function(earlier) identical(earlier$plan$learner, plan$learner), learnt)
  steps <- learner_steps(plan$learner$kind)
  if (!is.null(known)) {
    return(known$results)
  }
  if (!is.null(steps$fit_folds)) {
    return(steps$fit_folds(plan, task, splits, versions, run))
  }
  release_memory(length(task$y))
  models <- steps$train(plan, task, splits, run, learnt)
  run$progress(NA)
  results <- lapply(seq_along(models), function(k) {
    list(model = models[[k]], fitted = predict_learner(plan, models[[k]], versions, splits$fold[, k], run))
  })
  if (splits$first == 0 && (plan$learner[["inner"]] %||% plan$learner)$kind == "custom") {
    # An outcome's arms have a fit each.
    fits <- splits$fold[, 1] + splits$folds * as.integer(task$points$arm %||% 0)
    source <- paste("your learner", quoted(plan$learner$label))
    warn_backwards(as_observed(results[[1]]$fitted, task), task$y, source, task$name, fits, task$cluster, task$weights)
  }
  results
}

# The means at each version of some points, each row by the fit without its `fold`.
predict_learner <- function(plan, model, versions, fold, run) {
  learner_steps(plan$learner$kind)$predict(plan, model, versions, fold, run)
}

# The means at new points, averaged over the folds' fits.
predict_new <- function(plan, model, versions, folds, run) {
  size <- versions[[1]]$size
  Reduce(`+`, lapply(seq_len(folds), function(k) predict_learner(plan, model, versions, rep(k, size), run))) / folds
}

# A mean cannot overfit, so every fold takes that of all rows. Without covariates, the seed then changes nothing.
train_constant <- function(plan, task, splits, run, learnt) {
  for_splits(splits, function(fold, seed) rep(stats::weighted.mean(task$y, relative_weights(task)), splits$folds))
}

predict_constant <- function(plan, model, versions, fold, run) matrix(model[fold], length(fold), length(versions))

prepare_by_arm <- function(learner, task, run) {
  list(arms = lapply(arm_tasks(task), plan_learner, learner = learner$inner, run = run))
}

arm_tasks <- function(task) lapply(split(seq_along(task$y), task$points$arm), task_rows, task = task)

train_by_arm <- function(plan, task, splits, run, learnt) {
  models <- Map(function(plan, task, rows) {
    own <- new_splits(splits$fold[rows, , drop = FALSE], splits$folds, splits$seed, splits$first)
    learner_steps(plan$learner$kind)$train(plan, task, own, run, list())
  }, plan$arms, arm_tasks(task), split(seq_along(task$y), task$points$arm))
  lapply(seq_len(ncol(splits$fold)), function(k) lapply(models, `[[`, k))
}

predict_by_arm <- function(plan, model, versions, fold, run) {
  do.call(cbind, lapply(versions, function(points) {
    means <- numeric(points$size)
    for (arm in unique(as.character(points$arm))) {
      rows <- which(points$arm == arm)
      own <- match(arm, levels(points$arm))
      means[rows] <- predict_learner(plan$arms[[own]], model[[own]], list(point_rows(points, rows)), fold[rows], run)
    }
    means
  }))
}
