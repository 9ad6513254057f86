prepare_stack <- function(learner, task, run) list(members = lapply(learner$members, plan_learner, task, run))

fit_stack_folds <- function(plan, task, splits, versions, run) {
  learnt <- list()
  for (member in plan$members) {
    learnt <- c(learnt, list(list(plan = member, results = fit_folds(member, task, splits, versions, run, learnt))))
  }
  lapply(seq_len(ncol(splits$fold)), function(k) {
    results <- lapply(learnt, function(member) member$results[[k]])
    fitted <- lapply(results, `[[`, "fitted")
    release_memory(length(task$y))
    mix <- cpp_stack_weights(fitted, task$points$arm %||% integer(), grid_target(task), run)
    list(
      model = list(members = lapply(results, `[[`, "model"), mix = mix),
      fitted = mix_members(fitted[mix$weights > 0], mix, task$binary, dim(fitted[[1]]), run),
      members = cbind(explained = vapply(fitted, explained_share, 0, task, run), weight = mix$weights)
    )
  })
}

predict_stack <- function(plan, model, versions, fold, run) {
  used <- model$mix$weights > 0
  fitted <- Map(predict_learner, plan$members[used], model$members[used], list(versions), list(fold), list(run))
  mix_members(fitted, model$mix, plan$binary, c(length(fold), length(versions)), run)
}

# `fitted` has the members that have some weight, as matrices of this `size`.
mix_members <- function(fitted, mix, binary, size, run) {
  if (length(fitted) == 0) {
    return(matrix(from_index(mix$intercept, binary), size[1], size[2]))
  }
  cpp_mix_members(unname(fitted), mix$weights[mix$weights > 0], mix$intercept, binary, run)
}
