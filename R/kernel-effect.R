#' @export
effect_kernel <- function(formula, data = NULL,
                          estimand = c("ATE", "ATT", "ATC"),
                          estimator = c("aipw", "ipw", "hajek", "regression"),
                          bandwidth = NULL,
                          inference = c("asymptotic", "bootstrap", "none"),
                          outcome_bandwidth = NULL,
                          kernel = c("gaussian", "epanechnikov"), order = 2,
                          starts = 5, trim = 0, frequency = FALSE,
                          undersmooth = TRUE, clip = 0.01, bias_correct = FALSE,
                          interval = c("percentile", "studentized"),
                          route = c("auto", "direct", "linear"),
                          treated = NULL, subset = NULL,
                          na.action = na.omit, # nolint: object_name_linter.
                          level = 0.95, draws = 999, seed = NULL,
                          threads = NULL) {
  call <- match.call()
  run <- runtime(threads)
  estimand <- check_choice(estimand)
  estimator <- check_choice(estimator)
  level <- check_level(level)
  request <- inference_request(call, check_choice(inference), draws, seed, interval = check_choice(interval))
  outcome_bandwidth <- outcome_rule(outcome_bandwidth, estimator)
  shape <- kernel_shape(call, check_choice(kernel), order, bandwidth)
  settings <- search_settings(starts, frequency, undersmooth)
  if (!is.null(bandwidth)) {
    unused <- if (identical(outcome_bandwidth, "cv")) "undersmooth" else names(settings)
    refuse_arguments(call, unused, "when the bandwidths are given")
  }
  if (check_flag(bias_correct) && estimator != "ipw") {
    abort("`bias_correct` applies only to `estimator = \"ipw\"`.")
  }
  clip <- check_number(clip, 0, 0.5, "[)")

  study <- read_study(formula, data, substitute(subset), na.action, treated)
  model <- kernel_model(
    study$covariates, as.double(study$treated), study$treatment$name,
    study$rows, shape$kernel, shape$order, trim, check_choice(route)
  )
  model$terms <- study$terms
  model$na.action <- study$na.action
  problem <- kernel_problem(study, model$kept, estimand, estimator, clip)
  score <- fit_bandwidth(model, bandwidth, settings, run)
  outcomes <- fit_outcomes(model, study, outcome_bandwidth, score, settings, run)
  tasks <- nuisance_tasks(problem, score, outcomes, bias_correct)
  fitted <- fit_nuisances(problem, tasks, needs_variance(request), study$rows, run)
  scores <- clip_scores(fitted$means$score, problem)
  estimate <- cpp_kernel_effect(problem, fitted$means)

  new_fit("semicausal_kernel", call,
    method = paste0("Kernel treatment effect (", estimator_names[[estimator]], ")"),
    study = study,
    estimate = stats::setNames(estimate$value, estimand),
    inference = kernel_inference(request, problem, tasks, estimate$variance, run),
    level = level,
    details = c(
      kernel_fields(score), scores$details, kernel_searches(score, outcomes),
      Route = route_label(fitted$route),
      Bias = if (bias_correct) paste(format(estimate$bias, digits = 4), "was subtracted")
    ),
    estimand = estimand, estimator = estimator,
    propensity = scores$values, clipped = scores$clipped,
    weights = kernel_weights(problem, scores$values),
    bias = estimate$bias, bandwidth = score, outcome_bandwidth = outcomes
  )
}

estimator_names <- c(
  aipw = "doubly robust", ipw = "inverse probability weighting",
  hajek = "normalised weighting", regression = "outcome regression"
)

# The list that as_problem() reads in src/bind_kernel.cpp.
kernel_problem <- function(study, kept, estimand, estimator, clip) {
  if (length(unique(study$treated[kept])) < 2) {
    abort("`trim` leaves only one arm of `{study$treatment$name}`. Use a smaller `trim`.")
  }
  list(
    y = study$y, treated = study$treated, kept = kept, estimand = estimand,
    estimator = estimator, bias_step = 1e-3,
    score_range = c(clip * (estimand != "ATT"), 1 - clip * (estimand != "ATC"))
  )
}

needs_variance <- function(request) {
  request$kind == "asymptotic" ||
    request$kind == "bootstrap" && request$interval == "studentized"
}

kernel_inference <- function(request, problem, tasks, variance, run) {
  if (request$kind == "none") {
    return(no_inference())
  }
  if (request$kind == "asymptotic") {
    return(asymptotic_inference(variance))
  }
  studentized <- needs_variance(request)
  tasks <- tasks[needed_nuisances(names(tasks), problem$estimator, studentized)]
  seconds <- sum(vapply(tasks, cpp_kernel_seconds, 0, request$draws))
  announce_long_job("The bootstrap", seconds, run)
  run <- with_progress(run, "Bootstrap", request$draws)
  draws <- cpp_kernel_bootstrap(problem, tasks, request$draws, stream_seed(request$seed), run)
  bootstrap_inference(draws[, 1], request$interval,
    reason = "a row had no neighbour or an arm was empty",
    errors = if (studentized) sqrt(draws[, 2]),
    error = if (studentized) sqrt(variance)
  )
}

kernel_weights <- function(problem, scores) {
  kept <- problem$kept
  treated <- problem$treated[kept]
  weights <- cpp_inverse_weights(problem$estimand, treated, scores[kept])
  if (problem$estimator == "hajek") {
    weights <- normalise_weights(weights, treated, problem$estimand)
  }
  replace(numeric(length(scores)), kept, weights)
}
