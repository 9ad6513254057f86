# The result of effect_late().

new_late_fit <- function(call, request) {
  crossed <- cross_fit_arms(request$study, request$known, request$settings, request$run)
  parts <- instrument_parts(request, crossed, robust_effect(crossed, request$run))
  fields <- parts$fields[!names(parts$fields) %in% c("arm_means", "conditional_means")]
  fields$offer <- list(values = parts$values, fitted = parts$fields$conditional_means, centre = crossed$centre)
  offer <- c(parts$study, fields, list(df = parts$spread$df[1]))
  cells <- complier_cells(mean_cells(offer, offer_parts(offer), list()), crossed$centre, request$few_events)
  inverted <- cells$invert(2L, 1L, "difference")
  inference <- asymptotic_inference(sum(cells$spread$vcov * c(1, -1, -1, 1)), parts$spread$df[1])
  inference$df <- wilson_df(offer, inference$df, inverted[["wilson"]])
  reduced <- data.frame(
    term = c(parts$study$outcome, parts$study$uptake$name), estimate = unname(contrast_arms(parts$means)$estimate[1:2]),
    std.error = standard_errors(parts$spread)[1:2], row.names = NULL
  )
  critical <- stats::qt((1 + request$level) / 2, reference_df(c(inference, parts$study)))
  is_unbounded <- is.infinite(fieller_end(inverted, critical))
  if (is_unbounded) {
    warn_weak_instrument(parts$study, fields$strength, paste(
      "the data cannot bound the effect. The interval says so. Ignore the estimate and its standard error, and report",
      "the effect of the offer."
    ))
  }
  do.call(new_fit, quote = TRUE, c(
    list(
      "semicausal_late", call, paste("Doubly robust effect on", population_label(offer), "(cross-fitted)"), parts$study,
      stats::setNames(inverted$estimate, paste0("L", fields$estimand)), inference, request$level, parts$details
    ),
    fields, list(
      arm_means = new_arm_means(cells$means, cpp_multiply(parts$means$influence, t(cells$loadings)), parts$study$taken),
      inverted = inverted, reduced_form = reduced, few_events = request$few_events,
      headline = c(
        Offer = paste(effect_label(reduced$estimate[1], reduced$std.error[1]), "on", reduced$term[1]),
        first_stage_lines(parts), `Ruled out` = if (is_unbounded) gap_label(fieller_gap(inverted, critical))
      ),
      assumes = instrument_assumption(parts$study)
    )
  ))
}

gap_label <- function(gap) {
  if (is.na(gap$low)) "no value" else paste("only the values from", signif(gap$low, 3), "to", signif(gap$high, 3))
}

#' @export
summary.semicausal_late <- function(object, ...) {
  with_complier_table(with_learner_table(NextMethod(), object$learners), object)
}

#' @export
glance.semicausal_late <- function(x, ...) cbind(NextMethod(), complier_glance(x))

arm_parts.semicausal_late <- function(fit, population) { # nolint: object_name_linter.
  new_arm_parts(fit$arm_means, fit$membership, fit$weights, cells = offer_cells)
}

has_given_scores.semicausal_late <- function(fit) fit$given_scores # nolint: object_name_linter.
