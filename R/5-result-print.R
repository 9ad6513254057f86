#' @rdname semicausal_fit
#' @export
print.semicausal_fit <- function(x, digits = 4, ...) {
  print_results(x, estimate_table(x, x$level), digits)
  invisible(x)
}

#' @rdname semicausal_fit
#' @export
summary.semicausal_fit <- function(object, level = object$level, ...) {
  check_dots(...)
  diagnostics <- object[["diagnostics"]] %||% if (!is.null(object[["weights"]])) weight_diagnostics(object)
  structure(
    c(
      list(fit = object, coefficients = estimate_table(object, check_level(level)), diagnostics = diagnostics),
      if (isTRUE(fit_supports(object)$design)) balance_summary(object)
    ),
    class = "summary.semicausal_fit"
  )
}

#' @export
print.summary.semicausal_fit <- function(x, digits = 4, ...) {
  print_results(x$fit, x$coefficients, digits)
  fields <- c(x$fit$details, if (!is.null(x$diagnostics)) diagnostic_fields(x$diagnostics))
  if (length(fields) > 0) cat("\n")
  # Fits of version 0.1.0 hold their effective sizes as text.
  print_fields(fields[!duplicated(names(fields), fromLast = TRUE)])
  if (!is.null(x[["balance"]])) print_balance(x)
  top <- x$diagnostics$influential
  tables <- c(x$tables, if (!is.null(top)) influence_table(top, !is.null(x$fit$clusters)))
  for (title in names(tables)) {
    cat("\n", title, ":\n", sep = "")
    print(tables[[title]], digits = digits, row.names = FALSE)
  }
  invisible(x)
}

print_results <- function(fit, table, digits) {
  print_heading(fit)
  if (is_trimmed(fit)) rownames(table) <- paste0(rownames(table), ", trimmed")
  print_estimates(table, digits, p_floors(fit), adjusted_p_values(fit))
  if (!is.null(fit[["title"]])) {
    print_test(fit$test)
  } else if (length(fit$outcome) > 1 || nlevels(fit[["arm"]]) > 2) {
    title <- if (length(fit$outcome) > 1) "Test of no effect on any outcome" else "Test that all arms are alike"
    print_test(joint_test(fit, seq_len(nrow(table))), title)
  }
  print_concerns(fit)
}

estimate_table <- function(fit, level) {
  cbind(
    Estimate = coef(fit), `Std. Error` = standard_errors(fit),
    `z value` = z_values(fit), `Pr(>|z|)` = p_values(fit),
    interval_ends(fit, level)
  )
}

arms_label <- function(arms, sizes) {
  if (is.numeric(sizes)) sizes <- with_commas(sizes)
  paste0(arms$name, " = ", arms$treated, " (", sizes[1], " rows), against ", arms$control, " (", sizes[2], " rows)")
}

arms_field <- function(fit) {
  arm <- fit_arm(fit)
  sizes <- with_commas(tabulate(arm))
  if (is_trimmed(fit)) sizes <- paste(with_commas(tabulate(arm[untrimmed(fit)], nlevels(arm))), "of", sizes)
  if (length(sizes) == 2) {
    return(c(Treated = arms_label(fit$treatment, rev(sizes))))
  }
  arms <- paste0(levels(fit$arm), " (", sizes, " rows)")
  c(Treated = paste0(fit$treatment$name, " = ", toString(arms[-1]), ", each against ", arms[1]))
}

print_heading <- function(fit) {
  cat(fit$method, "\n", sep = "")
  outcomes <- outcome_titles(fit)
  print_fields(c(
    if (length(outcomes) > 1) c(Outcomes = listing(outcomes, 20)) else c(Outcome = outcomes),
    arms_field(as_taken(fit)), Instrument = if (has_instrument(fit)) unname(arms_field(fit)),
    Estimand = if (!is.null(fit[["probs"]])) {
      paste("quantiles of", population_label(fit))
    } else if (!identical(outcomes, fit$outcome) || length(outcomes) > 1 || nlevels(fit_arm(fit)) > 2) {
      fit$estimand
    },
    Population = trimmed_population(fit), Target = target_label(fit),
    Dropped = dropped_label(fit), Missing = gaps_label(fit),
    Unmatched = if (isTRUE(fit[["unmatched"]] > 0)) paste(with_commas(fit$unmatched), "of the estimand's units"),
    Clusters = values_label(fit$clusters), Blocks = values_label(fit[["blocks"]]),
    Sampling = sampling_label(fit),
    Inference = if (has_outcome(fit$formula)) inference_label(fit),
    fit[["headline"]],
    Assumes = fit[["assumes"]]
  ))
  cat("\n")
}

values_label <- function(groups) if (!is.null(groups)) paste(with_commas(groups$count), "values of", groups$name)

dropped_label <- function(x) {
  if (length(x$na.action) > 0) {
    paste(x[["dropped"]] %||% paste(with_commas(length(x$na.action)), "with missing values"), collapse = "; ")
  }
}

is_trimmed <- function(fit) !is.null(fit[["trimming"]]) || isTRUE(fit[["trimmed"]] > 0)

untrimmed <- function(fit) fit[["kept"]] %||% (fit$weights != 0)

target_label <- function(x) if (is_for_sample(x)) "the rows at hand, and not the population that they came from"

# Whose effect it is after trimming, and else NULL.
trimmed_population <- function(fit) {
  if (is_trimmed(fit)) {
    paste(
      population_label(fit), "among the", with_commas(sum(untrimmed(fit))), "of",
      with_commas(length(fit$weights)), "rows", fit[["trimming"]] %||% "that are left after trimming"
    )
  }
}

print_estimates <- function(table, digits, floors = 0, adjusted = NULL, own_units = !is.null(adjusted)) {
  if (all(is.na(table[, "Std. Error"]))) {
    return(print(table[, "Estimate", drop = FALSE], digits = digits))
  }
  shown <- format_by(table[, c(1, 2, 5, 6), drop = FALSE], if (own_units) rownames(table), digits - 1)
  shown <- cbind(shown, `p-value` = format_p(table[, "Pr(>|z|)"], floors))
  print(cbind(shown, adjusted = if (!is.null(adjusted)) format_p(adjusted)), quote = FALSE, right = TRUE)
}

# Each set of rows has its own `unit`, and so its own digits.
format_by <- function(table, unit, digits) {
  shown <- format(table, digits = digits)
  for (own in unique(unit)) shown[unit == own, ] <- format(table[unit == own, ], digits = digits)
  shown
}
