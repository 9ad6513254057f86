#' Print, plot and tabulate arm means and their comparisons
#'
#' These are the methods for the results of [arm_means()] and [compare_arms()]. `plot()` draws a
#' [forest plot][semicausal_figures], with each arm's events and size, the estimates, and the test of equal effects.
#' Thin subgroups have open points. Along a number, it draws the curve with its band.
#'
#' @param x,object A result of [arm_means()] or [compare_arms()].
#' @inheritParams semicausal_fit
#' @param ... For `plot()`, [graphical arguments][semicausal_figures]. `tidy()` takes
#'   `exponentiate = TRUE` for a ratio, which is on that scale already, and otherwise only warns.
#'   See the section on reports in [semicausal_fit] for mice, modelsummary and lmtest.
#' @return `tidy()` gives a data frame with a row for each coefficient, and the usual columns. It
#'   also has the `arm`, the `outcome` if there are several, the `time` after [effect_survival()],
#'   the `prob` after [effect_quantile()],
#'   and with `by` the `group` or the position `at`, the
#'   smaller arm's `effective_size`, and whether that is `thin`. Means and curves have no p-values.
#'   For a curve, `confint()` and `tidy()` give the uniform band.
#'
#'   `glance()` gives one row, with the `statistic` and `p.value` of the test of equal effects.
#' @examples
#' fit <- effect_weight(death ~ rhc | sex + race + age, study_data("rhc"), inference = "asymptotic")
#' ratios <- compare_arms(fit, "ratio", by = ~race)
#' tidy(ratios)
#' plot(ratios)
#' @export
print.semicausal_arms <- function(x, digits = 4, ...) {
  cat(scale_title(x), if (!is.null(x$by)) paste(" by", x$by), "\n", sep = "")
  print_fields(c(
    Fit = x$method, Outcome = toString(if (is_of_quantiles(x)) x$title else x$outcome),
    Treatment = paste0(x$treatment$name, " = ", toString(x$treatment$treated), ", against ", x$treatment$control),
    Population = arms_population(x),
    Target = target_label(x),
    Inference = paste0(inference_label(x), if (is_curve(x)) ", with a uniform band")
  ))
  cat("\n")
  print_terms(x, digits)
  if (!is.null(x$test)) print_test(x$test)
  print_concerns(x)
  invisible(x)
}

print_terms <- function(x, digits) {
  table <- cbind(Estimate = coef(x), `Std. Error` = standard_errors(x), confint(x))
  shown <- format_by(table, x$terms[["outcome"]], digits - 1)
  if (has_p_values(x)) shown <- cbind(shown, `p-value` = format_p(p_values(x, no_effect(x))))
  if (any(x$terms$thin)) shown <- cbind(shown, ` ` = ifelse(x$terms$thin, "thin", ""))
  at <- unique(x$terms$at)
  rows <- if (is_curve(x)) x$terms$at %in% at[round(seq(1, length(at), length.out = 7))] else TRUE
  print(shown[rows, , drop = FALSE], quote = FALSE, right = TRUE)
  if (!all(rows)) cat("These are ", sum(rows), " of ", length(rows), " points. See `plot()` and `tidy()`.\n", sep = "")
}

scale_title <- function(x) {
  titles <- c(mean = "Mean outcome", difference = "Difference in means", ratio = "Ratio of means", odds = "Odds ratio")
  if (is_of_quantiles(x)) titles <- replace(sub("means", "quantiles", titles), "mean", "Quantiles")
  titles[[x$scale]]
}

arms_population <- function(x) {
  paste0(x[["population"]] %||% x[["trimmed_population"]] %||% population_names[[x$estimand]], unmatched_text(x))
}

unmatched_text <- function(x) {
  if (isTRUE(x[["unmatched"]] > 0)) paste(", less", with_commas(x$unmatched), "without a match")
}

is_of_quantiles <- function(x) !is.null(x$terms[["prob"]])

is_curve <- function(x) !is.null(x$terms$at)

has_p_values <- function(x) x$scale != "mean" && !is_curve(x)

no_effect <- function(x) as.double(is_ratio(x))

#' @export
summary.semicausal_arms <- function(object, ...) {
  check_dots(...)
  object
}

#' @export
nobs.semicausal_arms <- function(object, ...) object$nobs

#' @rdname print.semicausal_arms
#' @export
confint.semicausal_arms <- function(object, parm, level = object$level, ..., joint = FALSE) {
  check_dots(...)
  level <- check_level(level)
  terms <- if (missing(parm)) seq_along(coef(object)) else match_terms(names(coef(object)), parm)
  check_flag(joint)
  if (is_curve(object)) {
    return(ends_at(object, band_level(object$vcov, level), level, terms))
  }
  chosen_ends(object, level, terms, joint)
}

#' @rdname print.semicausal_arms
#' @export
tidy.semicausal_arms <- function(x, conf.int = TRUE, conf.level = x$level, ...) { # nolint: object_name_linter.
  if (!is_ratio(x)) warn_exponentiate(...)
  labels <- intersect(names(x$terms), c("term", "outcome", "time", "prob", "group", "at", "arm"))
  table <- data.frame(x$terms[labels], estimate = coef(x), std.error = standard_errors(x), row.names = NULL)
  if (has_p_values(x)) table[c("statistic", "p.value")] <- cbind(z_values(x, no_effect(x)), p_values(x, no_effect(x)))
  if (check_flag(conf.int)) table[c("conf.low", "conf.high")] <- unname(confint(x, level = conf.level))
  for_caller(cbind(table, x$terms[setdiff(names(x$terms), labels)]), x, ...)
}

#' @rdname print.semicausal_arms
#' @export
glance.semicausal_arms <- function(x, ...) {
  data.frame(
    method = x$method, scale = x$scale, nobs = x$nobs, statistic = x$test$statistic[[1]] %||% NA_real_,
    p.value = x$test$p.value %||% NA_real_, df.residual = df.residual(x)
  )
}

#' @rdname print.semicausal_arms
#' @export
plot.semicausal_arms <- function(x, ...) plot_result(x, ...)

#' @export
df.residual.semicausal_arms <- function(object, ...) min(object$nobs - length(object$coefficients), object$df)
