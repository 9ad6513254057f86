prepare_boost <- function(learner, task, run) {
  n <- length(task$y)
  leaves <- (if (task$binary) 4 else 6) + 2 * findInterval(n, c(2000, 20000, 200000))
  rate <- if (n > 2000 && !task$binary) 0.2 else 0.1
  list(
    start = if (!is.null(learner[["start"]])) plan_learner(learner[["start"]], task, run),
    target = target_scale(task),
    options = list(
      trees = learner$trees, leaves = learner$leaves %||% leaves, rate = learner$rate %||% rate,
      least_curvature = if (task$binary) 1 else 5, ridge = 2
    )
  )
}

train_boost <- function(plan, task, splits, run, learnt) {
  starts <- NULL
  index <- numeric()
  if (!is.null(plan$start)) {
    starts <- lapply(fit_folds(plan$start, task, splits, task_versions(task), run, learnt), `[[`, "model")
    index <- unlist(lapply(starts, function(model) {
      lapply(seq_len(splits$folds), function(k) {
        start_index(plan, model, list(task$points), rep(k, length(task$y)), run)
      })
    }))
  }
  forests <- cpp_fit_boost(grid_features(task$points), grid_target(task, plan$target), splits, index, plan$options, run)
  forests <- models_by_split(forests, splits)
  lapply(seq_along(forests), function(k) list(start = starts[[k]], forests = forests[[k]]))
}

predict_boost <- function(plan, model, versions, fold, run) {
  index <- cpp_predict_boost(model$forests, lapply(versions, grid_features), fold, run)
  grid_means(if (is.null(plan$start)) index else index + start_index(plan, model$start, versions, fold, run), plan)
}

start_index <- function(plan, model, versions, fold, run) {
  means <- predict_learner(plan$start, model, versions, fold, run)
  (to_index(means, plan$binary) - plan$target$centre) / plan$target$scale
}
