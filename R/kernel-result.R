# The result of effect_kernel(), from its kernel regressions.

# `choices` has the user's `estimand`, `estimator`, inference `request`, `bias_correct`, `level` and `few_events`.
new_kernel_fit <- function(call, study, model, inputs, smoothers, run, choices) {
  score <- smoothers$score
  outcomes <- smoothers$outcomes
  kept <- tabulate(inputs$kept, length(study$y)) > 0
  rule <- paste0("in the central ", 100 - 200 * model$trim, "% of ", ticked(names(which(model$kinds == "continuous"))))
  if (!all(kept)) report_trimmed(kept, study$arm, rule)
  tasks <- nuisance_tasks(inputs, score, outcomes, choices$bias_correct)
  fitted <- fit_nuisances(inputs, tasks, needs_variance(choices$request), study$rows, run)
  scores <- clip_scores(fitted$means$score, inputs, study)
  if (!is.null(model[["pilot"]]) && scores$clipped == 0) {
    check_extrapolation(overlap_rows(study, scores$values, kept, id = model$pilot$basis$units), inputs$estimand)
  }
  warn_one_arm_levels(model, inputs)
  warn_wild_means(fitted$means, inputs, model$order)
  has_outcomes <- all(setdiff(names(tasks), "score") %in% names(fitted$means))
  estimate <- cpp_kernel_effect(inputs, fitted$means, has_outcomes)
  means <- new_arm_means(estimate$means, if (has_outcomes) estimate$influence, study$arm)
  weighting <- kernel_weighting(study, inputs, scores$values)
  conditional_means <- if (has_outcomes) kernel_outcomes(inputs, fitted$means)
  if (is_for_sample(study)) {
    conditional_means <- with_own_arms(conditional_means, outcomes, study$arm, choices$estimand, run)
    conditional_means[is.na(conditional_means)] <- mean(study$y)
    means <- kernel_sample_means(study, means, weighting, conditional_means, scores$values, run)
    estimate$variance <- c(influence_variance(contrast_influence(means$influence), study$clusters$id))
  }
  study <- with_fitting(study, weighting, if (choices$estimand == "ATE") conditional_means,
    held_out = if (choices$estimator == "aipw") held_out_share(study, normalised = FALSE) else 0
  )
  spread <- scaled_spread(study, means, weighting, estimate$variance)
  if (!is.null(model[["pilot"]])) {
    warn_large_correction(inputs, fitted$means, replace(estimate, "variance", spread$vcov), score, outcomes)
  }

  new_fit("semicausal_kernel", call,
    method = paste0("Kernel treatment effect (", estimator_names[[choices$estimator]], ")"),
    study = study,
    estimate = stats::setNames(contrast_arms(means)$estimate, choices$estimand),
    inference = kernel_inference(choices$request, inputs, tasks, spread, estimate$variance, run),
    level = choices$level,
    details = c(
      kernel_fields(score), scores$details, kernel_searches(score, outcomes),
      Route = paste(unique(vapply(fitted$routes, route_label, "")), collapse = "; "),
      Extrapolation = stretch_label(means),
      Bias = if (choices$bias_correct) paste(format(estimate$bias, digits = 4), "was subtracted")
    ),
    estimand = choices$estimand, estimator = choices$estimator,
    propensity = scores$values, clipped = scores$clipped, trimming = if (!all(kept)) rule,
    weights = weighting$weights, membership = weighting$member, arm_means = means,
    few_events = choices$few_events,
    conditional_means = conditional_means,
    bias = estimate$bias, bandwidth = score, outcome_bandwidth = outcomes
  )
}

needs_variance <- function(request) {
  request$kind == "asymptotic" ||
    request$kind == "bootstrap" && request$interval == "studentized"
}

kernel_inference <- function(request, inputs, tasks, spread, variance, run) {
  if (request$kind == "none") {
    return(no_inference())
  }
  if (request$kind == "asymptotic") {
    return(asymptotic_inference(spread$vcov, spread$df))
  }
  studentized <- needs_variance(request)
  tasks <- lapply(tasks[needed_nuisances(names(tasks), inputs$estimator, studentized)], fold_tasks)
  seconds <- sum(vapply(do.call(c, tasks), cpp_kernel_seconds, 0, request$draws))
  draws <- bootstrap_draws(cpp_kernel_bootstrap, c(request, list(run = run)), seconds, inputs, tasks, studentized)
  inference <- bootstrap_inference(draws[, "value"], request$interval,
    reason = "a row had no neighbour or an arm was empty",
    errors = if (studentized) sqrt(draws[, "variance"]),
    error = if (studentized) sqrt(variance), is_thin = length(inputs$cluster) > 0
  )
  widen_bootstrap(inference, spread)
}

kernel_weighting <- function(study, inputs, scores) {
  weighting <- study_weighting(study, score_chances(scores), inputs$estimand, !is.na(scores))
  if (inputs$estimator == "hajek") {
    weighting$weights <- normalise_weights(weighting$weights, inputs$arm, sum(weighting$member))
  }
  weighting
}

# The fitted outcomes as the estimate uses them. An arm that is the population needs no model.
kernel_outcomes <- function(inputs, means) {
  outcomes <- cbind(means$control %||% inputs$y, means$treated %||% inputs$y)
  replace(outcomes, is.na(outcomes), 0)
}
