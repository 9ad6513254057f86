# How strong the observed covariates are as confounders, from fits without them.

# A fit's call may name variables that have changed or gone, so it also keeps these values.
refit_arguments <- c(
  "estimand", "estimator", "learner", "pilot", "folds", "repeats", "clip", "calibrate", "treated", "control", "trim",
  "seed", "kernel", "order", "starts", "frequency", "undersmooth", "route", "screen", "bias_correct", "link",
  "normalize", "subclasses", "shares", "design", "smooth", "leave_out", "strata", "focus", "attrition", "target",
  "measure", "cause"
)

# The fit with the `arguments` that its estimator was given, itself or as `further` ones. The dots are more.
with_arguments <- function(fit, ..., envir = parent.frame(), further = emptyenv()) {
  given <- setdiff(intersect(names(fit$call), refit_arguments), ...names())
  is_further <- given %in% names(further)
  values <- c(mget(given[!is_further], envir), mget(given[is_further], further), list(...))
  fit$arguments <- lapply(values, function(value) {
    if (inherits(value, "formula")) detach_formula(value) else if (is_learner(value)) detach_functions(value) else value
  })
  fit
}

# A named list of the variables that are left out together.
benchmark_groups <- function(fit, benchmark) {
  groups <- as.list(if (inherits(benchmark, "formula")) all.vars(extra_side(benchmark, "benchmark")) else benchmark)
  if (length(groups) == 0 || !all(vapply(groups, is.character, NA) & lengths(groups) > 0)) {
    abort("`benchmark` must name covariates, as in `~ age + income`, not {describe(benchmark)}.")
  }
  unknown <- setdiff(unlist(groups), all.vars(fit$terms))
  if (length(unknown) > 0) {
    abort(
      "`benchmark` names {ticked(unknown)}, but the covariates are {ticked(all.vars(fit$terms))}.", .class = "column"
    )
  }
  fixed <- intersect(unlist(groups), c(all.vars(fit$arguments$strata), all.vars(fit$arguments$focus)))
  if (length(fixed) > 0) abort("{ticked(fixed)} is in `strata` or `focus`, so it cannot be left out as a benchmark.")
  if (has_given_scores(fit)) {
    abort(
      "The fit was given its scores, so no covariate can be left out of them as a benchmark.", .class = "unsupported"
    )
  }
  labels <- names(groups) %||% character(length(groups))
  stats::setNames(groups, ifelse(nzchar(labels), labels, vapply(groups, paste, "", collapse = " + ")))
}

benchmark_shares <- function(fit, k, x, groups, data, envir) {
  if (!is.null(data) || !is.null(fit$call$data) || !isTRUE(holds_rows(fit, NULL, envir))) {
    data <- require_data(fit, data, envir)
  }
  do.call(rbind, unname(Map(function(variables, label) {
    short <- refit_without(fit, variables, data, envir)
    scale <- bias_scale(short, k)
    data.frame(
      term = paste("As strong as", label), outcome = min(max(0, scale$sigma2 / x$sigma2 - 1), 1),
      treatment = min(max(0, x$nu2 / scale$nu2 - 1), 0.99), change = coef(short)[[k]] - x$estimate
    )
  }, groups, names(groups))))
}

# The same fit to the same rows, without the terms that use these `variables`.
refit_without <- function(fit, variables, data, envir) {
  terms <- lapply(attr(fit$terms, "term.labels"), str2lang)
  kept <- Filter(function(term) !any(all.vars(term) %in% variables), terms)
  formula <- call("~", fit$formula[[2]], call("|", fit$formula[[3]][[2]], join_calls("+", c(1, kept))))
  size <- NROW(evaluate_terms(outcome_terms(fit), data, envir)[[1]])
  column <- function(values) if (!is.null(values)) values_formula(values[match(seq_len(size), fit$rows)], "column")
  estimator <- maker_names(class(fit)[1])
  arguments <- c(fit$arguments, Filter(Negate(is.null), list(
    formula = stats::as.formula(formula, list2env(attr(fit$terms, "constants"), parent = envir)), data = data,
    subset = fit$rows, weights = column(fit[["sampling_weights"]]), cluster = column(fit$clusters$id),
    na.action = "na.pass", inference = if ("inference" %in% names(formals(estimator))) "asymptotic",
    check = if ("check" %in% names(formals(estimator))) FALSE, seed = if (is.null(fit$arguments[["seed"]])) 1
  )))
  without_notes(suppressWarnings(do.call(estimator, arguments), "semicausal_warning"))
}
