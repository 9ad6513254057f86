# The second logit of effect_weight(): the chance of having an outcome, given the arm and the terms of the score.

# That logit in the fields that as_score() reads in src/bind_match.cpp, with the rows that are `observed`. NULL if all
# are.
fit_observation <- function(study, z, order) {
  observed <- !is.na(study$y[order])
  if (all(observed)) {
    return(NULL)
  }
  z <- observation_design(z, study$treated[order], sum(is.na(study$y)))
  fit <- tryCatch(
    suppressMessages(fit_weakly(z, observed, "logit", study$outcome, row_weights(study)[order])),
    semicausal_separation = function(e) {
      abort(
        "The covariates and the arm tell exactly which rows lack `{study$outcome}`, so no other rows can stand for",
        "them. Leave out any covariate that only records who was followed up.",
        .class = c("attrition", "separation")
      )
    }
  )
  chances <- in_input_order(fit$scores, order, length(study$rows), 1)
  check_observation(study, study_responses(study)[[1]], chances, order)
  c(fit, list(z = z, link = "logit", known = FALSE, observed = as.double(observed)))
}

observation_design <- function(z, treated, gaps) {
  cbind(if (gaps < fewest_modelled_gaps) z[, 1, drop = FALSE] else z, `(arm)` = 2 * treated - 1)
}

# Its part in first_stage().
observation_stage <- function(scored, effect) {
  fit <- scored$observation
  list(residuals = scored$sampling_weights * (fit$observed - fit$scores), changes = -effect$weights * (1 - fit$scores))
}
