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

# The folds of a split stop together, at the number of trees that suits them all. Workers cannot see each other's folds,
# so they grow this many trees, and then twice as many until that number is known.
first_shared_trees <- 100
# A tree sees far fewer rows than this, so that more would add little but time and memory.
most_boosted_rows <- 2e6

train_boost <- function(plan, task, splits, run, learnt) {
  starts <- if (!is.null(plan$start)) {
    lapply(fit_folds(plan$start, task, splits, task_versions(task), run, learnt), `[[`, "model")
  }
  boosting <- boost_inputs(plan, task, splits, starts)
  most <- plan$options$trees
  boosting$trees <- if (count_workers() > 0) min(most, first_shared_trees) else most
  grown <- list()
  forests <- vector("list", ncol(splits$fold))
  while (any(lengths(forests) == 0)) {
    grown <- do.call(c, in_chunks(grow_forests, length(forests) * splits$folds, 1, run, boosting, grown))
    forests <- lapply(models_by_split(grown, splits), cpp_best_forests, boosting$features, most)
    boosting$trees <- min(most, 2 * boosting$trees)
  }
  lapply(seq_along(forests), function(k) list(start = starts[[k]], forests = forests[[k]]))
}

# The list that cpp_grow_forests() reads.
boost_inputs <- function(plan, task, splits, starts) {
  points <- task$points
  target <- grid_target(task, plan$target)
  if (points$size > most_boosted_rows) {
    rows <- spread_rows(points$size, most_boosted_rows)
    points <- with_arm(point_rows(points, rows), points$arm[rows])
    target[c("y", "weights")] <- list(target$y[rows], as.double(task$weights[rows]))
    splits$fold <- splits$fold[rows, , drop = FALSE]
  }
  list(
    plan = plan, features = grid_features(points), target = target, splits = splits, starts = starts,
    points = if (!is.null(starts)) points
  )
}

grow_forests <- function(boosting, earlier, first, count, run) {
  models <- first + seq_len(count) - 1
  folds <- boosting$splits$folds
  starts <- lapply(if (!is.null(boosting$starts)) models, function(model) {
    fold <- rep(as.integer(model %% folds + 1), boosting$points$size)
    predict_learner(boosting$plan$start, boosting$starts[[model %/% folds + 1]], list(boosting$points), fold, run)
  })
  cpp_grow_forests(boosting, starts, if (length(earlier) > 0) earlier[models + 1] else list(), first, count, run)
}

predict_boost <- function(plan, model, versions, fold, run) {
  start <- if (is.null(plan$start)) matrix(0, 0, 0) else predict_learner(plan$start, model$start, versions, fold, run)
  cpp_predict_boost(plan, model$forests, lapply(versions, grid_features), start, fold, run)
}
