# How long cross-fitting will take.

# One thread's seconds for a row of one regression by the default stack, in five folds and with 20 covariates. About
# half of that grows with their number.
stack_row_seconds <- 5e-6

# Announces these `splits` if the default learner's cost makes them long. For other learners, it counts the steps of
# the work until the caller returns: the folds of the user's own functions, or else the splits.
watch_splits <- function(regressions, folding, splits, run, envir = parent.frame()) {
  watch <- run$watch
  if (is.null(watch) || splits < 1) {
    return(invisible())
  }
  watch$splits <- max(watch$splits, splits)
  seconds <- splits * (folding$folds - 1) / 4 * sum(vapply(regressions, stack_seconds, 0))
  announce_long_job("Cross-fitting", seconds / max(1, count_workers()), replace(run, "instructions", "avx512"))
  custom <- sum(vapply(regressions, function(regression) {
    count_custom(regression$plan$learner) * max(1, nlevels(regression$task$points$arm))
  }, 0))
  if (custom > 0) {
    open_stage(watch, splits * folding$folds * custom, "fold", envir)
  } else {
    open_stage(watch, splits, "split", envir)
  }
}

# Zero for any other learner than the default.
stack_seconds <- function(regression) {
  if (!identical(regression$plan$learner, learn_stack())) {
    return(0)
  }
  stack_row_seconds * length(regression$task$y) * (1 + length(regression$task$coding$grid) / 20) / 2
}

# The user's functions within a learner. Each is fitted to one arm at a time.
count_custom <- function(learner) {
  inner <- c(learner[["members"]], if (identical(learner$kind, "by_arm")) list(learner$inner))
  identical(learner$kind, "custom") + sum(vapply(inner, count_custom, 0))
}
