# The `scores` and `outcomes` of all rows, fitted out of fold and averaged over
# random splits; the `learners`' record; and the first split's `models`.
repeat_splits <- function(problem, run) {
  n <- length(problem$order)
  wanted <- problem$repeats %||% if (n > 5e4) 1 else min(5, max(2, ceiling(2000 / n)))
  results <- list()
  while (length(results) < wanted) {
    chunks <- in_chunks(aipw_splits, wanted - length(results), 1, run, problem, length(results))
    results <- c(results, do.call(c, chunks))
    average <- function(name) Reduce(`+`, lapply(results, `[[`, name)) / length(results)
    fitted <- list(scores = problem$known %||% average("scores"), outcomes = average("outcomes"))
    check_trimmed(above_floors(fitted$scores, problem$trim_floors), problem$study$arm)
    noise <- split_noise(problem, results, fitted)
    if (is.null(problem$repeats) && wanted > 1) wanted <- splits_needed(noise$one_split / noise$sampling, n)
  }
  c(fitted, list(
    repeats = length(results), seed_sd = sqrt(noise$one_split / length(results)), models = results[[1]]$models,
    learners = data.frame(learner_names(problem), average("record"), row.names = NULL)
  ))
}

# Enough splits for the seed to move the estimate by a fifth of its standard error
# where splits are cheap, and by under a third elsewhere. `ratio` is one split's
# variance over the sampling variance.
splits_needed <- function(ratio, n) {
  # One split by itself may trim away an arm.
  if (is.na(ratio)) ratio <- Inf
  ceiling(min(40, max(min(1e4 / n, ratio / 0.2^2), min(4e5 / n, ratio / 0.3^2))))
}

# The variance of the estimate over samples, and that of one split's over seeds, each a mean
# over the arms. The splits' few estimates say little of the second, so their rows are compared too.
split_noise <- function(problem, results, fitted) {
  contrast <- function(fitted) contrast_arms(aipw_effect(problem, fitted)$means)
  variance <- function(influence) mean(diag(influence_variance(influence, problem$study$clusters$id)))
  pooled <- contrast(fitted)
  each <- lapply(results, contrast)
  by_rows <- sum(vapply(each, function(own) variance(own$influence - pooled$influence), 0)) / (length(results) - 1)
  by_estimates <- mean(diag(stats::var(do.call(rbind, lapply(each, `[[`, "estimate")))))
  list(
    sampling = max(variance(pooled$influence), 1e-300),
    one_split = if (length(results) > 1) (by_rows + max(by_rows, by_estimates)) / 2 else NA_real_
  )
}

# Splits `done + first + 1` and on. Small ones are fitted together, to keep all threads busy.
aipw_splits <- function(problem, done, first, count, run) {
  size <- max(1, 1e6 %/% (problem$folds * length(problem$order)))
  starts <- seq(0, count - 1, by = size)
  do.call(c, lapply(starts, function(start) {
    splits <- draw_splits(
      fold_strata(problem$study), fold_units(problem$study), problem$folds, problem$seed, done + first + start,
      min(size, count - start)
    )
    fit_splits(problem, splits, run)
  }))
}

fit_splits <- function(problem, splits, run) {
  targets <- Map(function(plan, task) {
    cross_fit(plan, task, splits, task_versions(task), run)
  }, problem$plans, problem$tasks)
  lapply(seq_len(ncol(splits$fold)), function(k) {
    own <- lapply(targets, `[[`, k)
    records <- Map(function(result, task) {
      rbind(result$members, c(explained = explained_share(as_observed(result$fitted, task), task), weight = NA))
    }, own, problem$tasks)
    list(
      scores = problem$known %||% join_chances(lapply(own[names(own) == "score"], `[[`, "fitted")),
      outcomes = own$outcome$fitted,
      record = do.call(rbind, unname(records)), models = if (splits$first + k == 1) lapply(own, `[[`, "model")
    )
  })
}

# A row for each member of a stack, and then one for the whole learner.
learner_names <- function(problem) {
  do.call(rbind, unname(Map(function(plan, task) {
    data.frame(target = task$name, learner = c(names(plan$learner[["members"]]), plan$learner$label))
  }, problem$plans, problem$tasks)))
}
