# The warnings from the checks of R/policy-outcome.R, for a fit and for what is read off its curve.

# A missing term matters if it moves an estimate by this many standard errors.
least_shift <- 0.5

# Warns if the `lacking` terms move one of the estimates with these `names`.
warn_outcome_equation <- function(lacking, outcome, names) {
  worst <- names[which.max(lacking$errors[names])]
  if (isTRUE(lacking$errors[worst] > least_shift)) {
    warn(
      "The equation of `{outcome}` lacks {ticked(lacking$terms$term)} (p {test_p(min(lacking$terms$p.value))}), which",
      "moves \"{worst}\" by about {signif(lacking$shifts[[worst]], 2)}, or {signif(lacking$errors[[worst]], 2)}",
      "standard errors. Use `update(fit, {added_terms(lacking$terms)})`{also}. With one binary instrument,",
      "`effect_late()` needs no such equation.",
      also = if (lacking$by_arm) ", and add the same to each formula in `arm_covariates`" else "",
      .class = c("specification", "misfit")
    )
  }
}

# The warnings for what is read off the curve, other than those that the fit gave.
warn_curve_model <- function(fit, of_shape = TRUE) {
  if (!"semicausal_specification" %in% names(fit[["concerns"]])) {
    warn_outcome_equation(fit[["lacking"]], fit$outcome, names(fit$averages$coefficients))
  }
  if (of_shape && !is.null(fit[["assumed_shape"]])) {
    warn(
      "The shape of the marginal treatment effect rests only on the covariates' assumed form: {fit$assumed_shape}. The",
      "rest comes from comparing people with different covariates, so a curve or product that the outcome equation",
      "lacks would bend it. The LATE does not depend on that shape.",
      .class = "identification"
    )
  }
}
