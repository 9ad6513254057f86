# The layout of saved results. Raise it only together with a migration.
format_version <- 1L

# The result that the shared methods work on.
#
# `study` comes from read_study(), and `inference` from one of the
# *_inference() functions. `details` are the labelled lines of the summary. The
# dots hold `propensity`, `weights` and `arm_means`, if any, and the family's own fields.
# An estimator without arm means can give the rows' `influence` for the diagnostics.
# `few_events` is the argument of that name, and `cells` replaces whole_cells().
new_fit <- function(class, call, method, study, estimate, inference, level,
                    details = character(), ..., influence = NULL, few_events = 0, cells = NULL, run = runtime(1)) {
  if (!all(is.finite(estimate))) {
    abort("The estimate is not finite. Check the scale of {ticked(study$outcome)}.", .class = "column")
  }
  dimnames(inference$vcov) <- list(names(estimate), names(estimate))
  fit <- c(
    list(
      format = format_version, call = detach_call(call), method = method,
      coefficients = estimate, level = level, details = details
    ),
    inference, kept_fields(study), list(..., few_events = few_events)
  )
  fit <- structure(fit, class = c(class, "semicausal_fit"))
  if (is.null(fit[["weights"]])) {
    return(fit)
  }
  fit <- with_cobalt_fields(fit)
  release_memory(length(fit$rows))
  fit$diagnostics <- weight_diagnostics(fit, influence %||% contrast_arms(fit[["arm_means"]])$influence, run)
  release_memory(length(fit$rows))
  responses <- study_responses(fit)
  weighting <- fit_weighting(fit)
  events <- event_cells(responses, weighting$weights, as.integer(fit$arm), nlevels(fit$arm))
  if (few_events > 0 && fit$inference != "none" && !is.null(events[["counts"]]) && is.null(fit[["inverted"]])) {
    fit$wilson <- fit_wilson(fit, events, few_events, cells %||% whole_cells(fit, fit$arm_means, weighting, events))
    if (!is.null(fit[["df"]])) fit$df <- wilson_df(fit, fit$df, fit[["wilson"]])
  }
  has_wilson <- !is.null(fit[["wilson"]] %||% fit[["inverted"]][["wilson"]])
  explained <- has_wilson && warn_few_events(events$counts, arm_labels(fit), responses)
  # An infinite interval has a warning of its own.
  if (!explained && (is.null(fit[["inverted"]]) || all(is.finite(interval_ends(fit, level))))) warn_few_rows(fit)
  if (!models_attrition(study) && fit$inference != "none") warn_attrition(fit, study[["enrolled"]])
  fit
}

# Outcomes that are observed in different rows have a column each.
fit_weighting <- function(fit) fit[["outcome_weights"]] %||% list(member = fit[["membership"]], weights = fit$weights)

no_inference <- function(size = 1) {
  list(inference = "none", vcov = matrix(NA_real_, size, size))
}

# `df` are the effective degrees of freedom of each coefficient, or NULL for the usual ones.
asymptotic_inference <- function(vcov, df = NULL) {
  if (!all(is.finite(vcov))) {
    abort("The variance is not finite. Check the scale of the outcome.", .class = "column")
  }
  c(list(inference = "asymptotic", vcov = as.matrix(vcov)), if (!is.null(df)) list(df = df))
}

# `draws` has a column for each coefficient, and NaN where a draw failed for
# the `reason` given. A studentized `interval` also takes each draw's
# standard `errors`, and the sample's own `error`. A sample `is_thin` if it has clusters or a small arm.
bootstrap_inference <- function(draws, interval, reason, errors = NULL,
                                error = NULL, is_thin = FALSE) {
  draws <- as.matrix(draws)
  # A resample of a thin one now and then lacks an arm, which says nothing against the other resamples.
  usable <- usable_draws(cbind(draws, if (!is.null(errors)) 1 / errors), reason, 0.05 * is_thin)
  draws <- draws[usable, , drop = FALSE]
  list(
    inference = "bootstrap",
    vcov = stats::var(draws),
    bootstrap = list(
      interval = interval, draws = draws, discarded = sum(!usable),
      errors = if (!is.null(errors)) as.matrix(errors)[usable, , drop = FALSE],
      error = error
    )
  )
}

# Resamples of few units vary too little. So if the `spread` has effective degrees of freedom, its standard errors are
# the least that the bootstrap may have, and plausible_effects() stretches the draws to match.
widen_bootstrap <- function(inference, spread) {
  if (is.null(spread$df)) {
    return(inference)
  }
  drawn <- standard_errors(inference)
  least <- sqrt(diag(as.matrix(spread$vcov)))
  least <- unname(ifelse(least > 0 & !is.na(least), least, drawn))
  inference$vcov <- inference$vcov * tcrossprod(ifelse(drawn > 0, pmax(least / drawn, 1), 1))
  c(inference, list(df = spread$df, least_errors = least))
}

check_fit <- function(fit, class = "semicausal_fit", maker = "effect_*()",
                      name = deparse(substitute(fit))) {
  if (!inherits(fit, class)) {
    abort("`{name}` must be a result of `{maker}`, not {describe(fit)}.")
  }
}

# The checked choice of inference. The dots are further options of the
# bootstrap, named as the caller's arguments.
inference_request <- function(call, kind, draws, seed, ..., envir = parent.frame()) {
  request <- list(kind = kind, seed = check_seed(seed), ...)
  if (kind == "bootstrap") {
    request$draws <- check_draws(draws)
  } else {
    refuse_arguments(
      call, c("draws", names(list(...))), "without `inference = \"bootstrap\"`", envir
    )
  }
  request
}

require_outcome <- function(fit) {
  if (!has_outcome(fit[["formula"]])) {
    abort(
      "This design has no outcome, and so no estimate. Add one with `update(design, outcome ~ .)`.",
      .class = "unsupported"
    )
  }
}
