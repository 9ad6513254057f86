#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @rdname semicausal_fit
#' @export
tidy.semicausal_fit <- function(x, conf.int = TRUE, conf.level = x$level, ...) { # nolint: object_name_linter.
  require_outcome(x)
  warn_exponentiate(...)
  table <- estimate_table(x, check_number(conf.level, 0, 1))
  colnames(table) <- c(
    "estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high"
  )
  if (!check_flag(conf.int)) table <- table[, 1:4, drop = FALSE]
  table <- data.frame(term = rownames(table), table, row.names = NULL)
  table$adj.p.value <- unname(adjusted_p_values(x))
  values <- point_values(x, rep(seq_along(x$outcome), each = nrow(table) / length(x$outcome)))
  table[names(values)] <- values
  for_caller(table, x, ...)
}

#' @rdname semicausal_fit
#' @export
glance.semicausal_fit <- function(x, ...) {
  data.frame(
    method = x$method, inference = x$inference, nobs = nobs(x),
    n.treated = sum(as_taken(x)$treated), n.control = sum(!as_taken(x)$treated),
    df.residual = df.residual(x), nclusters = cluster_count(x), control_means(x),
    first.stage.F = x[["strength"]] %||% NA_real_
  )
}

cluster_count <- function(fit) {
  units <- fit[["survey"]][["units"]]
  if (is.null(units)) fit[["clusters"]]$count %||% NA_integer_ else length(unique(units))
}

# The mean outcome that the controls had, and the one that the estimand's population would have had as controls.
control_means <- function(fit) {
  is_single <- has_outcome(fit$formula) && length(fit$outcome) == 1 && is.null(fit[["probs"]])
  is_control <- as.integer(fit_arm(as_taken(fit))) == 1
  adjusted <- if (is_single && population_count(fit) == 1) fit[["arm_means"]]$estimate[[1]]
  observed <- if (is_single && is.null(fit[["times"]]) && !is.null(fit[["y"]])) {
    stats::weighted.mean(fit$y[is_control], row_weights(fit)[is_control], na.rm = TRUE)
  }
  list(control.mean = observed %||% NA_real_, adjusted.control.mean = adjusted %||% NA_real_)
}

# modelsummary hides the warnings of tidy(), and then exponentiates by itself.
warn_exponentiate <- function(..., exponentiate = FALSE) {
  advice <- "For a risk ratio or an odds ratio, use `compare_arms(fit, \"ratio\")` or `compare_arms(fit, \"odds\")`."
  if (check_flag(exponentiate)) {
    warn(
      "`exponentiate = TRUE` was not applied: these estimates are not logarithms, so their exponential is no ratio.",
      advice,
      .class = "unsupported"
    )
  } else if (isTRUE(table_exponentiates())) {
    inform("The table has the exponential of a difference, which is a ratio only for a logged outcome.", advice)
  }
}
