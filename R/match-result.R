# The inference and the result that effect_match(), effect_weight() and effect_subclass() share.

# The inference that `request` asks for. `spread()` gives the asymptotic `vcov`, and any `df`.
score_inference <- function(scored, effect, request, spread, run) {
  switch(request$kind,
    none = no_inference(),
    asymptotic = do.call(asymptotic_inference, spread()),
    bootstrap = (if (resamples_rows(scored)) cluster_inference else potential_inference)(scored, effect, request, run)
  )
}

# The inference that `request` asks for, on an estimate that is a sum of terms with this `influence` and `spread`. The
# bootstrap resamples the terms, and neither matches nor fits again (Otsu and Rai 2017).
linear_inference <- function(scored, effect, influence, spread, request, run) {
  if (request$kind != "bootstrap") {
    return(score_inference(scored, effect, request, function() spread, run))
  }
  if (length(scored$cluster) > 0) influence <- rowsum(influence, scored$cluster)
  seconds <- 1e-8 * nrow(influence) * request$draws
  errors <- bootstrap_draws(cpp_resampled_sums, c(request, list(run = run)), seconds, influence)
  inference <- bootstrap_inference(effect$estimate + (errors[, 2] - errors[, 1]), "weighted", "a term was not finite")
  c(inference, list(arm_vcov = stats::var(errors)))
}

# The fields that a fit has with or without an outcome. The dots are further ones.
score_fields <- function(study, scored, effect, ...) {
  list(
    estimand = scored$estimand, link = scored$link,
    score_coefficients = if (!scored$known) raw_coefficients(scored, scored$theta),
    propensity = restore_rows(scored, scored$scores, as.double(study$treated)),
    weights = restore_rows(scored, effect$weights), membership = restore_rows(scored, effect$member),
    separated = scored$separated, merged = scored[["merged"]], ...
  )
}

# `effect` has the `estimate`, and each row's part as a `member` and its `weights`. `own` has the
# estimator's `class`, `method`, `details` and `fields`. The dots are the fields that need an outcome.
new_score_fit <- function(own, call, study, scored, effect, request, inference, level, run, ...) {
  kind <- request$correction$kind
  fit <- do.call(new_fit, quote = TRUE, c(
    list(
      own$class, call, method_title(own, scored), study,
      stats::setNames(effect$estimate, scored$estimand), inference[names(inference) != "arm_vcov"], level,
      c(own$details, Corrected = correction_label(request$correction, effect), scored$details),
      assumes = if (request$kind != "none" && kind != "learnt" && !on_covariates(scored$scheme)) scored$assumes, ...
    ),
    score_fields(study, scored, effect), own$fields
  ))
  # These corrections allow for any difference in the covariates that is left.
  is_adjusted <- kind == "learnt" || kind == "linear" && on_covariates(scored$scheme)
  if (scored$known && !is_adjusted) warn_unbalanced_centres(fit)
  gap <- if (own$leaves_gaps && kind == "none") diff(arm_biases(scored, effect, gap_fits(scored, effect))) else 0
  explained <- !is_adjusted && warn_imbalance(fit, gap)
  if (is_checked(request)) check_specification(fit, study, scored, effect, explained, run) else fit
}

# Mahalanobis matching uses the score for its caliper at most.
method_title <- function(own, scored) {
  uses_score <- !on_covariates(scored$scheme) || is.finite(scored$scheme$caliper)
  paste0(own$method, if (uses_score) paste0(" (", scored$title, ")"))
}
