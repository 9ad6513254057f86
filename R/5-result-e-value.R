# The E-value of VanderWeele and Ding (2017).

# Their rule for the log risk ratio that goes with a difference of one standard deviation.
log_ratio_per_sd <- 0.91

# The E-values of coefficient `k` and of its interval, and whether they are from a "ratio" of risks, a "time ratio" or
# a "standardised" effect.
e_values <- function(fit, k, null, level) {
  place <- coefficient_place(fit, k)
  parts <- fit_parts(fit, "`hidden_confounding()`", place$population)
  response <- parts$responses[[place$point]]
  has_ratio <- !is.null(had_event(fit, response))
  ratios <- if (has_ratio) {
    result <- compare_at(fit, parts, "ratio", level, place$point, place$population)
    control <- parts$means$estimate[[1 + nlevels(fit$arm) * (place$point - 1)]]
    at_null <- if (null == 0) 1 else if (control > 0 && control + null > 0) 1 + null / control else NA
    c(coef(result)[[place$contrast]], confint(result)[place$contrast, ]) / at_null
  } else {
    weights <- row_weights(fit) * response$observed
    spread <- sqrt(stats::cov.wt(cbind(response$values), weights)$cov[[1]])
    exp(log_ratio_per_sd * (c(coef(fit)[[k]], interval_ends(fit, level)[k, ]) - null) / spread)
  }
  nearest <- min(max(1, ratios[2]), ratios[3])
  scale <- if (!has_ratio) "standardised" else if (identical(fit[["measure"]], "rmst")) "time ratio" else "ratio"
  list(c(estimate = e_value(ratios[[1]]), interval = e_value(nearest)), scale)
}

e_value <- function(ratio) {
  ratio <- max(ratio, 1 / ratio)
  ratio + sqrt(ratio * (ratio - 1))
}

# The line of the printout. A result that version 0.2.0 saved has none.
e_value_label <- function(x) {
  values <- x[["e_value"]]
  if (!is.null(values) && !anyNA(values)) {
    paste0(
      fixed_text(values[["estimate"]], 2), ", and ", fixed_text(values[["interval"]], 2), " for the interval. ",
      "A confounder needs this risk ratio with both the treatment and the outcome.",
      if (x$e_scale == "standardised") " It is approximate, from the effect in standard deviations.",
      if (x$e_scale == "time ratio") " It is from the ratio of restricted mean times, and that of the risks can differ."
    )
  }
}
