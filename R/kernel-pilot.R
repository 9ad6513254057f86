# A pilot is a learner's fit, whose residuals the kernel smooths.

# The learner of a call to effect_kernel(), or NULL. `given` are its bandwidth arguments.
choose_pilot <- function(pilot, is_default, estimator, given) {
  if (!is.null(pilot)) check_learner(pilot)
  if (estimator != "aipw") {
    if (is_default || is.null(pilot)) {
      return(NULL)
    }
    abort(
      "`pilot` applies only to `estimator = \"aipw\"`. The other estimators have no valid standard error with one.",
      .class = "unsupported"
    )
  }
  # Only the results of kernel_bw() itself have a call.
  earlier <- Find(function(bandwidth) inherits(bandwidth, "kernel_bw") && is.null(bandwidth$call), given)
  if (is_default && !is.null(earlier)) earlier[["pilot"]]$learner else pilot
}

# Bandwidths that were chosen for a pilot's residuals would leave a fit without one
# unadjusted, so they count as not given.
suits_no_pilot <- function(bandwidths, name) {
  unsuited <- any(vapply(bandwidths, for_pilot, NA))
  if (unsuited) inform("`{name}` was chosen for the residuals of a pilot. This fit has none, so it searches anew.")
  !unsuited
}

# The field holds the settings of the search, with which it can be run again without the pilot.
for_pilot <- function(bandwidth) inherits(bandwidth, "kernel_bw") && !is.null(bandwidth[["for_pilot"]])

pilot_folds <- function(n) if (n > 1e5) 2L else 5L

# Each arm needs an independent unit for each fold.
fewest_pilot_units <- 5

# Whether there is anything for a pilot to learn, and enough rows to learn it from.
admits_pilot <- function(model, study, rows, is_default) {
  units <- rows$units %||% seq_along(study$y)
  fewest <- fewest_clusters(units, study$arm)
  if (fewest < fewest_pilot_units) {
    cause <- paste(
      "One arm of `{study$treatment$name}` has only {fewest} independent unit{?s},",
      "and a pilot needs {fewest_pilot_units}."
    )
    if (!is_default) abort(cause, "Use `pilot = NULL`.", .class = "too_small")
    inform(cause, "The kernel works alone.")
  }
  fewest >= fewest_pilot_units && length(model$kinds) > 0
}

# The pilot of the propensity score, with those of the two arms' outcomes in `outcomes`.
# An `earlier` bandwidth's pilot is kept if it was fitted to the same data.
fit_pilots <- function(learner, model, study, rows, earlier, run) {
  basis <- list(y = study$y, units = rows$units, weights = study[["sampling_weights"]])
  if (inherits(earlier, "kernel_bw") && identical(earlier[["pilot"]]$basis, basis) &&
    identical(earlier$pilot$learner, learner) &&
    identical(earlier[c("x", "y", "levels")], model[c("x", "y", "levels")])) {
    return(earlier$pilot)
  }
  order <- rows$order
  covariates <- take_rows(kernel_covariates(model$x, model), order, length(order), run)
  coding <- new_coding(list(learner), covariates, NULL)
  points <- code_points(coding, covariates)
  folding <- new_folding(fold_strata(study, rows$arm)[order], rows$units[order], pilot_folds(length(order)), 1L)
  responses <- list(study$y, model$y)
  ends <- lapply(responses, function(y) if (diff(range(y)) > 0 && is_two_valued(y)) range(y))
  regressions <- Map(function(y, ends, name, points) {
    if (is.null(ends) && diff(range(y)) > 0) check_scale(y, name)
    y <- if (is.null(ends)) y[order] else y[order] == ends[2]
    new_regression(learner, new_task(y, name, points, coding, folding$units, basis$weights[order]), run)
  }, responses, ends, c(study$outcome, model$response), list(with_arm(points, study$arm[order]), points))
  average <- cross_fit(regressions, folding, run, repeat_rule(effort = 2, most = 4))
  pilots <- Map(new_pilots, regressions, average$fitted, average$models, ends, list(learner), list(order))
  outcomes <- Map(keep_constant, stats::setNames(pilots[[1]], names(among_arm)), split(study$y, study$arm))
  c(pilots[[2]][[1]], list(outcomes = outcomes, basis = basis))
}

# A pilot for each version that was `fitted`. Its `means` are out of fold and in the
# order of the input, and `ends` are the two values of a binary response.
new_pilots <- function(regression, fitted, model, ends, learner, order) {
  task <- regression$task
  predictor <- list(
    coding = task$coding, plan = detach_functions(regression$plan), model = model, folds = pilot_folds(length(order)),
    arms = levels(task$points$arm)
  )
  explained <- explained_share(as_observed(fitted, task), task)
  lapply(seq_len(ncol(fitted)), function(version) {
    list(
      learner = detach_functions(learner), ends = ends, explained = explained,
      means = between_ends(in_input_order(fitted[, version], order), ends), predictor = predictor, version = version
    )
  })
}

# The pilot of an arm in which the outcome `y` never varies is that value.
keep_constant <- function(pilot, y) {
  if (any(y != y[1])) {
    return(pilot)
  }
  pilot$means[] <- y[1]
  replace(pilot, "predictor", list(NULL))
}

pilot_field <- function(pilot) {
  if (is.null(pilot)) {
    return(NULL)
  }
  share <- function(pilot) sprintf("%.0f%%", 100 * max(0, pilot$explained, na.rm = TRUE))
  members <- names(pilot$learner[["members"]])
  c(Pilot = paste0(
    pilot$learner$label, if (length(members) > 0) paste0(" (", toString(members), ")"),
    ", which explains ", share(pilot),
    if (!is.null(pilot$outcomes)) paste0(" of the treatment and ", share(pilot$outcomes$control), " of the outcome"),
    " out of fold"
  ))
}

between_ends <- function(means, ends) if (is.null(ends)) means else ends[1] + diff(ends) * means

# The pilot of a model at the rows `x` of a kernel matrix.
predict_pilot <- function(model, x, run) {
  pilot <- model$pilot
  predictor <- pilot$predictor
  if (is.null(predictor)) {
    return(rep(pilot$means[1], nrow(x)))
  }
  points <- code_points(predictor$coding, kernel_covariates(x, model))
  versions <- if (is.null(predictor$arms)) list(points) else arm_versions(points, predictor$arms)[pilot$version]
  between_ends(predict_new(predictor$plan, predictor$model, versions, predictor$folds, run)[, 1], pilot$ends)
}
