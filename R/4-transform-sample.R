# The effect of the rows at hand. Nothing about them is sampled, so the influence is that of the outcomes' noise alone.
#
# But a regression's errors in the arm that a row is not in show in no residual. The variation of effects hides them in
# an interval for the population, and here they need an allowance. Each member of a stack gives its own estimate with
# the same weights. The allowance is their variance under the stack's weights. An estimate that does not come from
# that stack adds its own squared distance from their mean.

# The `means` of weighted_arm_means() with the influence for the rows at hand, and for each outcome the `stretch` by
# which the allowance has multiplied it. `rivals` has a result of stack_members() for each.
sample_means <- function(study, means, weighting, rivals, are_own = FALSE) {
  values <- response_values(study_responses(study))
  noise <- noise_influence(means, study$arm)
  estimates <- matrix(contrast_arms(means)$estimate, ncol = length(rivals))
  stretch <- vapply(seq_along(rivals), function(k) {
    own <- lapply(list(values, weighting$member, weighting$weights), point_column, k)
    each <- do.call(cbind, c(list(estimates[, k]), lapply(rivals[[k]]$fitted, function(fitted) {
      contrast_arms(weighted_arm_means(own[[1]], study$arm, own[[2]], own[[3]], fitted))$estimate
    })))
    shares <- c(0, rivals[[k]]$shares)
    allowances <- drop((each - if (are_own) drop(each %*% shares) else estimates[, k])^2 %*% shares)
    variances <- diag(influence_variance(contrast_influence(point_columns(noise, k, study$arm)), study$clusters$id))
    sqrt(1 + max((allowances / variances)[variances > 0], 0))
  }, 0)
  influence <- noise * rep(stretch, each = nrow(noise) * nlevels(study$arm))
  c(new_arm_means(means$estimate, influence, study$arm), list(stretch = stretch))
}

# The members of the outcomes' own stacks, among the `regressions` that gave this first `split`.
own_rivals <- function(regressions, split, run) {
  lapply(which(names(regressions) == "outcome"), function(k) stack_members(regressions[[k]], split, k, run))
}

# Those of the default stack, for an estimator that has none. The `scores` only stand in for their own regressions.
default_rivals <- function(study, scores, folds, seed, run) {
  nuisances <- suppressWarnings(arm_nuisances(study, scores, list(outcome = learn_stack()), run), "semicausal_warning")
  folding <- study_folding(nuisances$study, folds, seed)
  split <- cross_fit(nuisances$regressions, folding, run, repeat_rule(1))$splits[[1]]
  lapply(own_rivals(nuisances$regressions, split, run), function(rivals) {
    replace(rivals, "fitted", list(lapply(rivals$fitted, in_input_order, nuisances$order)))
  })
}

stretch_label <- function(means) {
  if (!is.null(means[["stretch"]])) {
    paste0("lengthens the interval by ", listing(paste0(round(100 * (means$stretch - 1)), "%"), 20))
  }
}
