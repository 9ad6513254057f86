prepare_stack <- function(learner, task, run) list(members = lapply(learner$members, plan_learner, task, run))

fit_stack_folds <- function(plan, task, splits, versions, run) {
  learnt <- list()
  for (member in plan$members) {
    learnt <- c(learnt, list(list(plan = member, results = fit_folds(member, task, splits, versions, run, learnt))))
  }
  lapply(seq_len(ncol(splits$fold)), function(k) {
    results <- lapply(learnt, function(member) member$results[[k]])
    fitted <- lapply(results, `[[`, "fitted")
    observed <- vapply(fitted, as_observed, task$y, task)
    mix <- cpp_stack_weights(to_index(observed, task$binary), grid_target(task))
    list(
      model = list(members = lapply(results, `[[`, "model"), mix = mix), fitted = mix_members(fitted, mix, task$binary),
      members = cbind(explained = apply(observed, 2, explained_share, task), weight = mix$weights)
    )
  })
}

predict_stack <- function(plan, model, versions, fold, run) {
  used <- model$mix$weights > 0
  fitted <- Map(predict_learner, plan$members[used], model$members[used], list(versions), list(fold), list(run))
  if (!any(used)) {
    return(matrix(from_index(model$mix$intercept, plan$binary), length(fold), length(versions)))
  }
  mix_members(fitted, list(intercept = model$mix$intercept, weights = model$mix$weights[used]), plan$binary)
}

mix_members <- function(fitted, mix, binary) {
  parts <- Map(function(means, weight) weight * to_index(means, binary), fitted, mix$weights)
  from_index(Reduce(`+`, parts, mix$intercept), binary)
}
