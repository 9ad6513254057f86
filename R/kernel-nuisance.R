# "cv", "propensity", or a list of bandwidths for the two arms.
outcome_rule <- function(rule, estimator) {
  if (is.null(rule)) {
    return(if (estimator %in% c("aipw", "regression")) "cv" else "propensity")
  }
  if (is.character(rule)) {
    return(check_choice(rule, c("cv", "propensity"), "outcome_bandwidth"))
  }
  if (!is.list(rule) || inherits(rule, "kernel_bw")) {
    return(list(control = rule, treated = rule))
  }
  if (!identical(sort(names(rule)), c("control", "treated"))) {
    abort("A list for `outcome_bandwidth` must have the elements `control` and `treated`.")
  }
  rule
}

# The regression of the outcome within each arm, as a `kernel_bw`.
fit_outcomes <- function(model, study, rule, score, settings, run) {
  settings <- search_settings(settings$starts, settings$frequency, undersmooth = FALSE, settings$screen)
  Map(function(arm, name, among) {
    bandwidth <- if (is.list(rule)) rule[[name]] else if (rule == "propensity") score
    if (inherits(bandwidth, "kernel_bw") &&
      !identical(bandwidth[c("kernel", "order")], score[c("kernel", "order")])) {
      abort("`outcome_bandwidth` was chosen with another `kernel` or `order` than this fit has.")
    }
    pilot <- model[["pilot"]]$outcomes[[name]]
    within <- arm_model(model, study$y, study$outcome, which(study$treated == arm), among, pilot)
    fit <- fit_bandwidth(within, bandwidth, settings, run, "outcome_bandwidth")
    may_strand <- is.null(bandwidth) && is.null(model[["pilot"]])
    if (may_strand) reach_other_arm(fit, model, study$treated == arm, settings, run) else fit
  }, c(control = FALSE, treated = TRUE), c("control", "treated"), among_arm)
}

# Bandwidths chosen within an arm also serve the other arm's rows. They are
# widened if any of those has no neighbour.
reach_other_arm <- function(fit, model, sources, settings, run) {
  continuous <- fit$kinds == "continuous"
  exact <- !continuous & fit$bandwidth == 0 & !settings$frequency
  compact <- continuous & fit$kernel != "gaussian"
  bandwidth <- fit$bandwidth
  for (attempt in seq_len(if (any(exact | compact)) 60 else 0)) {
    task <- kernel_task(model, bandwidth, TRUE, which(sources))
    if (!anyNA(try_kernel_means(task, model$y, run)$means[model$kept])) {
      return(if (attempt > 1) widened_fit(fit, bandwidth, run) else fit)
    }
    bandwidth[exact] <- 1e-10
    bandwidth[compact] <- 1.2 * bandwidth[compact]
  }
  fit
}

# The kernel regressions that an estimand can call for. Each leaves a row out of
# its own fit, except the propensity score of the two weighting estimators without clusters.
nuisance_tasks <- function(inputs, score, outcomes, bias_correct) {
  leave_out <- inputs$estimator %in% c("aipw", "regression") || !is.null(score[["fold"]])
  arm_task <- function(name, arm) {
    kernel_task(score, outcomes[[name]]$bandwidth, TRUE, which(inputs$treated == arm),
      pilot = score[["pilot"]]$outcomes[[name]], neighbours = outcomes[[name]][["neighbours"]]
    )
  }
  tasks <- list(score = kernel_task(score, score$bandwidth, leave_out))
  if (inputs$estimand != "ATC") tasks$control <- arm_task("control", FALSE)
  if (inputs$estimand != "ATT") tasks$treated <- arm_task("treated", TRUE)
  if (bias_correct) {
    # The leading bias is linear in h^order and lambda; shrink all by one step.
    power <- ifelse(score$kinds == "continuous", 1 / score$order, 1)
    tasks$left_out <- kernel_task(score, score$bandwidth, TRUE)
    tasks$sharper <- kernel_task(score, score$bandwidth * (1 - inputs$bias_step)^power, TRUE,
      used = !smoothed_out(score$bandwidth, score$kinds)
    )
  }
  tasks
}

needed_nuisances <- function(names, estimator, variance) {
  if (variance || estimator == "aipw" || "sharper" %in% names) {
    return(names)
  }
  if (estimator == "regression") setdiff(names, "score") else setdiff(names, names(among_arm))
}

# The `means` of each regression, and the `routes` of the score and of any that summed over near rows only.
fit_nuisances <- function(inputs, tasks, variance, rows, run) {
  needed <- union("score", needed_nuisances(names(tasks), inputs$estimator, variance))
  run <- with_progress(run, "Kernel sums")
  fits <- sapply(needed, simplify = FALSE, function(name) {
    if (name %in% names(among_arm)) {
      kernel_means(tasks[[name]], inputs$y, rows, run, among_arm[[name]])
    } else {
      kernel_means(tasks[[name]], inputs$treated, rows, run)
    }
  })
  routes <- lapply(fits, `[[`, "route")
  shown <- needed == "score" | vapply(routes, `[[`, "", "name") == "nearest"
  list(means = lapply(fits, `[[`, "means"), routes = routes[shown])
}
