# learn_kernel() and learn_custom(). They keep their rows, and fit when they predict.

keep_folds <- function(plan, task, splits, run, learnt) {
  for_splits(splits, function(fold, seed) list(fold = fold, seed = seed))
}

# Calls `predict(plan, training rows, new matrix, run)` once for each fold, with that fold's rows of one version of the
# `matrices` below another. Each fold has its own seed, so that it can go to any worker.
refit_folds <- function(plan, model, matrices, fold, predict, run) {
  folds <- sort(unique(fold))
  job <- list(plan = plan, model = model, matrices = matrices, fold = fold, folds = folds, predict = predict)
  means <- do.call(c, in_chunks(refit_some, length(folds), 1, run, job))
  values <- matrix(0, length(fold), length(matrices))
  for (k in seq_along(folds)) values[fold == folds[k], ] <- means[[k]]
  values
}

refit_some <- function(job, first, count, run) {
  lapply(job$folds[first + seq_len(count)], function(k) {
    new <- do.call(rbind, lapply(job$matrices, function(x) x[job$fold == k, , drop = FALSE]))
    seed <- part_seed(job$model$seed, bitwShiftL(k - 1L, 16L))
    with_r_seed(seed, job$predict(job$plan, which(job$model$fold != k), new, run))
  })
}

prepare_kernel <- function(learner, task, run) {
  x <- task$points$kernel
  used <- if (ncol(x) > learner$covariates) screen_covariates(task, learner$covariates, run) else seq_len(ncol(x))
  # A learner that screens also keeps numbers within their grid, which moves far outliers in.
  axes <- if (is.finite(learner$covariates)) task$coding$grid
  numbers <- intersect(names(axes), names(which(task$coding$kernel$kinds[used] == "continuous")))
  plan <- list(used = used, fences = lapply(axes[numbers], function(axis) range(axis$points)))
  c(plan, list(smoother = kernel_smoother(
    kernel_points(task$points, plan), lapply(task$coding$kernel, `[`, used), task$y, run,
    response = task$name, starts = learner$starts, weights = if (any(relative_weights(task) != 1)) task$weights,
    fold = cluster_folds(if (task$binary) task$y else numeric(length(task$y)), task$cluster)
  )))
}

kernel_points <- function(points, plan) {
  x <- points$kernel[, plan$used, drop = FALSE]
  for (name in names(plan$fences)) x[, name] <- pmin(pmax(x[, name], plan$fences[[name]][1]), plan$fences[[name]][2])
  x
}

predict_kernel <- function(plan, model, versions, fold, run) {
  refit_folds(plan, model, lapply(versions, kernel_points, plan), fold, kernel_fold_means, run)
}

kernel_fold_means <- function(plan, training, new, run) predict_model(model_rows(plan$smoother, training), new, run)

# The columns of the kernel view that weigh most in the additive fits to five fixed folds.
screen_covariates <- function(task, most, run) {
  plan <- plan_learner(learn_additive(), task, run)
  splits <- draw_splits(new_folding(numeric(length(task$y)), NULL, 5L, 1L))
  size <- numeric(length(task$coding$grid))
  for (model in train_terms(plan, task, splits, run)[[1]]) {
    blocks <- c(task$points$blocks, model$jumps)
    features <- vapply(blocks, `[[`, 0, "feature")
    widths <- vapply(blocks, function(block) ncol(block$table), 0)
    owner <- rep(seq_along(model$terms), vapply(model$terms, function(term) prod(widths[term]), 0))
    squares <- rowsum(model$coefficients^2, owner)
    for (k in seq_along(model$terms)) {
      own <- features[model$terms[[k]]]
      size[own] <- size[own] + squares[k]
    }
  }
  ranked <- names(task$coding$grid)[order(-size)[seq_len(sum(size > 0))]]
  sort(utils::head(stats::na.omit(match(ranked, colnames(task$points$kernel))), most))
}

prepare_custom <- function(learner, task, run) {
  takes_weights <- "weights" %in% names(formals(args(learner$fun)))[-(1:3)]
  list(x = task$points$x, y = task$y, name = task$name, weights = if (takes_weights) relative_weights(task))
}

predict_custom <- function(plan, model, versions, fold, run) {
  refit_folds(plan, model, lapply(versions, `[[`, "x"), fold, custom_fold_means, run)
}

custom_fold_means <- function(plan, training, new, run) {
  means <- withCallingHandlers(
    if (is.null(plan$weights)) {
      plan$learner$fun(plan$x[training, , drop = FALSE], plan$y[training], new)
    } else {
      plan$learner$fun(plan$x[training, , drop = FALSE], plan$y[training], new, weights = plan$weights[training])
    },
    error = function(e) {
      e$message <- paste0("Your learner failed on `", plan$name, "`: ", e$message)
      stop(structure(e, class = c("semicausal_learner_failed", "semicausal_error", class(e))))
    }
  )
  valid <- is.numeric(means) && length(means) == nrow(new) && all(is.finite(means))
  if (!valid || plan$binary && any(means < 0 | means > 1)) {
    abort(
      "For `{plan$name}`, your learner must return a {what} for each of the {nrow(new)} rows of its",
      "third argument, but gave {describe(means)}.",
      what = if (plan$binary) "probability" else "finite number", .class = "learner_failed"
    )
  }
  count_step(run, "fold")
  means
}
