# Results that are computed from one coefficient of a fit: what they need of it, and the class that they share.

# The `parts` of a fit for the function `what`, which needs this `feature`, and the `point` and the `arm` of the
# coefficient that `term` picks. With `by_point`, the arms of a point go together.
read_effect <- function(fit, what, feature, term, by_point = FALSE) {
  parts <- fit_parts(fit, what, 1L, feature)
  if (!is.null(parts$no_subgroups)) {
    abort("{what} is not available here: {parts$no_subgroups}. Use `estimator = \"aipw\"`.", .class = "unsupported")
  }
  names <- if (by_point) fit$outcome else names(coef(fit))
  k <- if (is.null(term)) {
    if (is.null(fit[["times"]])) 1L else which.max(rep(fit$times, each = length(names) / length(fit$times)))
  }
  k <- k %||% match_term(names, time_term(term, fit, names), "term")
  if (is.null(term) && length(names) > 1) inform("This is for {quoted(names[k])}. Choose another with `term`.")
  place <- if (by_point) list(point = k, contrast = 1) else coefficient_place(fit, k)
  list(parts = parts, point = place$point, arm = place$contrast + 1L)
}

# A number that is one of the times stands for the first coefficient at that time.
time_term <- function(term, fit, names) {
  if (!is_number(term) || !term %in% fit[["times"]]) {
    return(term)
  }
  k <- match(term, rep(fit$times, each = length(names) / length(fit$times)))
  if (term %in% seq_along(names) && term != k) inform("`term = {term}` is read as a time: {quoted(names[k])}.")
  k
}

# 1 if a higher outcome is better, and else -1.
read_better <- function(better, fit) {
  usual <- if (identical(fit[["measure"]], "risk")) "lower" else "higher"
  if (check_choice(better %||% usual, c("higher", "lower"), "better") == "higher") 1 else -1
}

# The `covariates` that a one-sided `formula` makes of a fit's rows, and their `terms`. A dot is the fit's covariates.
read_modifiers <- function(fit, given, data, envir, parts) {
  formula <- check_formula_argument(given, "formula")
  side <- do.call(substitute, list(extra_side(formula, "formula"), list(. = call("(", fit$terms[[2]]))))
  if (is_call_to(side, "|")) abort("`formula` takes no bar. Write its terms as in `~ age * sex`.", .class = "formula")
  terms <- part_terms(list(side), NULL, NULL)[[1]]
  part <- if (length(all.vars(terms)) > 0) {
    by_columns(fit, terms, environment(formula) %||% envir, data, envir, "formula")
  }
  if (length(part) > 0) warn_own_groups(fit, parts, part)
  Map(check_finite, part, names(part), list(fit$rows))
  list(covariates = read_covariates(as_frame(part %||% list(), nobs(fit))), terms = attr(part, "terms") %||% terms)
}

# The lines that say which effect a result is about.
effect_heading <- function(fit, effect, arms = c(effect$arm, 1L)) {
  shown <- as_taken(fit)
  compared <- levels(shown$arm)[arms]
  c(
    Fit = fit$method, Outcome = fit$outcome[effect$point],
    Treatment = paste0(
      shown$treatment$name, " = ", toString(utils::head(compared, -1)), ", against ", levels(shown$arm)[1]
    ),
    Population = trimmed_population(fit) %||% population_label(fit)
  )
}

# `spread` has the `vcov` and the `df` of the `estimate`. The dots are the result's own fields.
new_derived <- function(class, fit, effect, method, estimate, spread, level, heading, ...) {
  inference <- asymptotic_inference(spread$vcov, spread$df)
  dimnames(inference$vcov) <- list(names(estimate), names(estimate))
  fields <- list(
    format = format_version, method = method, coefficients = estimate, level = level, heading = heading,
    outcome = fit$outcome[effect$point], formula = fit$formula, rows = fit$rows, concerns = fit[["concerns"]]
  )
  structure(c(fields, inference, list(...)), class = c(class, "semicausal_derived", "semicausal_fit"))
}

# Sums of scores have usual intervals, which need some events for each of their `count` estimates.
warn_score_events <- function(fit, effect, count) {
  response <- effect$parts$responses[[effect$point]]
  weights <- point_column(effect$parts$weights, effect$point)
  counts <- event_cells(list(response), weights, as.integer(fit$arm), nlevels(fit$arm))[["counts"]]
  if (!is.null(counts) && min(counts) < fewest_events + 5 * count) {
    warn(
      "Few events: an arm has only {min(counts)} for `{response$name}`, so these intervals are rough and may be too",
      "short. `compare_arms(fit, by = )` allows for few events in subgroups.",
      .class = "few_events"
    )
  }
}

#' @export
summary.semicausal_derived <- function(object, level = object$level, ...) {
  check_dots(...)
  object$level <- check_level(level)
  structure(list(fit = object, coefficients = estimate_table(object, level)), class = "summary.semicausal_derived")
}

#' @export
print.summary.semicausal_derived <- function(x, ...) {
  print(x$fit, ...)
  invisible(x)
}

#' @export
glance.semicausal_derived <- function(x, ...) {
  data.frame(c(
    list(method = x$method, nobs = nobs(x), df.residual = df.residual(x)),
    if (!is.null(x[["test"]])) list(statistic = x$test$statistic[[1]], p.value = x$test$p.value)
  ))
}

#' @export
update.semicausal_derived <- function(object, ...) refuse_update()
