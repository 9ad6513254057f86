#' Matching and weighting before the outcome is seen
#'
#' With a formula that has no outcome, `~ treatment | covariates`, [effect_match()], [effect_weight()] and
#' [effect_subclass()] only match or weight. You can then try several designs and compare their balance,
#' with no chance of being guided by the result. `update(design, outcome ~ .)` estimates the effect
#' with the design that you choose. A warning names any square, product or step that the propensity score lacks.
#'
#' A design works with `summary()`, `plot()`, [balance()], `weights()`, [propensity()],
#' [augment()][influence.semicausal_fit], [matched_pairs()] and cobalt. It has no coefficients.
#' A dot in the formula takes every other column,
#' so take the outcome out, as in `~ trt | . - re78`. If the outcome has missing values, the later fit drops
#' those rows and matches again.
#'
#' @param x,object A design.
#' @param digits The decimal places of the standardised differences.
#' @param ... Not used.
#' @return `summary()` has the table of [balance()] in `$balance`, and the sample sizes in `$sizes`.
#' @examples
#' nsw <- study_data("nsw")
#' design <- effect_match(~ trt | age + educ + re75, nsw, "ATT", exact = ~nodeg, caliper = c(age = 5))
#' summary(design)
#' update(design, re78 ~ ., seed = 1)
#' @name semicausal_design
NULL

# The `inference` of a call, which is none without an outcome.
design_inference <- function(call, formula, inference, envir = parent.frame()) {
  if (has_outcome(formula)) {
    return(inference)
  }
  refuse_arguments(
    call, c(if (inference != "none") "inference", "draws", "bootstrap", "bias_correct", "level", "few_events"),
    "to a formula without an outcome", envir
  )
  "none"
}

# The arguments are those of new_score_fit().
new_design <- function(own, call, study, scored, effect, request) {
  if ("." %in% all.vars(call$formula)) {
    inform("The `.` stands for {ticked(input_names(list(study$terms)), 30)}. Check that none of these is an outcome.")
  }
  # update() must find the same learnt scores, and give an interval.
  if (!is.null(scored$seed)) call$seed <- scored$seed
  call$inference <- NULL
  design <- c(
    list(
      format = format_version, call = detach_call(call), inference = "none",
      method = paste0(method_title(own, scored), ", without an outcome"),
      details = c(own$details, scored$details)
    ),
    kept_fields(study), score_fields(study, scored, effect), own$fields
  )
  design <- structure(with_cobalt_fields(design), class = c("semicausal_design", own$class, "semicausal_fit"))
  design$diagnostics <- weight_diagnostics(design)
  warn_imbalance(design)
  if (request$check) check_design_terms(design, study, scored) else design
}

#' @rdname semicausal_design
#' @export
print.semicausal_design <- function(x, digits = 2, ...) {
  print(summary(x), digits = digits)
  invisible(x)
}

#' @rdname semicausal_design
#' @export
summary.semicausal_design <- function(object, ...) {
  check_dots(...)
  structure(
    c(list(fit = object, diagnostics = object$diagnostics), balance_summary(object)),
    class = "summary.semicausal_design"
  )
}

#' @export
print.summary.semicausal_design <- function(x, digits = 2, ...) {
  print_heading(x$fit)
  print_fields(c(Estimand = x$fit$estimand, x$fit$details, diagnostic_fields(x$diagnostics)["Largest weight"]))
  print_concerns(x$fit)
  print_balance(x, digits)
  invisible(x)
}
