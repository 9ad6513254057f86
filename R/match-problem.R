# What effect_match(), effect_weight() and effect_subclass() share.

new_scheme <- function(method, matches = 1L, caliper = Inf, normalize = TRUE, subclasses = 1L) {
  list(
    method = method, matches = matches, caliper = caliper, normalize = normalize,
    subclasses = subclasses
  )
}

# The fitted score, and the list that src/bind_match.cpp reads. Its rows are
# sorted by arm, covariates and outcome: `order` maps them to the study's. The
# scheme's caliper comes in standard deviations of the score, and leaves in its units.
score_problem <- function(study, estimand, link, scheme, trim = 0) {
  x <- design_matrix(study$terms, study$covariates)
  order <- canonical_order(study$arm, c(lapply(seq_len(ncol(x)), function(j) x[, j]), list(
    study$y, study[["sampling_weights"]]
  )))
  design <- standard_design(x[order, , drop = FALSE], "the propensity score")
  treated <- study$treated[order]
  counts <- row_weights(study)[order]
  score <- fit_score(design$z, treated, link, study$treatment$name, counts)
  floors <- trim_floors(trim, estimand, 2)
  kept <- above_floors(score$scores, floors)
  if (is.finite(scheme$caliper)) scheme$caliper <- scheme$caliper * stats::sd(score$scores)
  # Only unnormalised weights depend on the origin of the outcome.
  origin <- if (scheme$normalize) mean(range(study$y)) else 0
  c(design, score, list(
    y = study$y[order] - origin, origin = origin, arm = study$arm[order], treated = treated, controls = sum(!treated),
    order = order, cluster = as.integer(study$clusters$id[order]), sampling_weights = counts,
    floors = floors, kept = kept,
    estimand = estimand, link = link, scheme = scheme,
    overlap = c(report_trimmed(kept, study$arm[order]), check_overlap(score$scores[kept], treated[kept], estimand))
  ))
}

# The potential-errors bootstrap has independent rows of equal weight, and a population of whole arms.
resamples_rows <- function(problem) {
  length(problem$cluster) > 0 || any(problem$sampling_weights != 1) || problem$estimand == "ATO" ||
    any(problem$floors > 0)
}

# `effect` comes from cpp_score_effect(), and `variance` is a function that
# gives the asymptotic variance.
new_score_fit <- function(class, call, method, study, problem, effect, request, variance, level,
                          run, details = NULL, ...) {
  inference <- switch(request$kind,
    none = no_inference(),
    asymptotic = asymptotic_inference(variance()),
    bootstrap = if (!resamples_rows(problem)) {
      potential_inference(problem, effect$estimate, request, run)
    } else {
      cluster_inference(problem, request, run)
    }
  )
  new_fit(class, call, paste0(method, " (", problem$link, " score)"), study,
    estimate = stats::setNames(effect$estimate, problem$estimand),
    inference = inference, level = level,
    details = c(details, problem$overlap),
    estimand = problem$estimand, link = problem$link,
    score_coefficients = raw_coefficients(problem, problem$theta),
    propensity = in_input_order(problem$scores, problem$order),
    weights = in_input_order(effect$weights, problem$order), ...
  )
}
