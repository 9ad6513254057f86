#' @rdname hidden_confounding
#' @param x A result of `hidden_confounding()`.
#' @param digits The significant digits to print.
#' @param ... For `plot()`, [graphical arguments][semicausal_figures].
#' @export
print.hidden_confounding <- function(x, digits = 3, ...) {
  percent <- function(share) paste0(signif(100 * share, 2), "%")
  cat("Sensitivity to hidden confounding\n")
  print_fields(c(
    Estimate = paste0(format(x$estimate, digits = digits), " (", x$term, " on ", x$outcome, ")"),
    Correlation = if (x$rho != 1) format(x$rho),
    `Robustness value` = paste0(
      percent(x$robustness[["estimate"]]), ". A confounder must explain this much of what is left of both the outcome ",
      "and the treatment to bring the estimate to ", x$null, "."
    ),
    `For the interval` = if (x$robustness[["interval"]] > 0) {
      paste0(
        percent(x$robustness[["interval"]]), ". With this much, the ", 100 * x$level, "% interval reaches ", x$null, "."
      )
    } else {
      paste0("0%. The ", 100 * x$level, "% interval holds ", x$null, " already.")
    },
    `E-value` = e_value_label(x)
  ))
  cat("\n")
  bounds <- x$bounds
  table <- cbind(
    percent(bounds$outcome), percent(bounds$treatment),
    format(as.matrix(bounds[c("lower", "upper", "conf.low", "conf.high")]), digits = digits)
  )
  dimnames(table) <- list(
    ifelse(is.na(bounds$change), "Supposed", bounds$term),
    c("Outcome", "Treatment", "Lower", "Upper", percent_labels(c(1 - x$level, 1 + x$level) / 2))
  )
  print(table, quote = FALSE, right = TRUE)
  print_concerns(x)
  invisible(x)
}

#' @export
summary.hidden_confounding <- function(object, ...) {
  check_dots(...)
  object
}

#' @rdname hidden_confounding
#' @export
tidy.hidden_confounding <- function(x, ...) {
  warn_exponentiate(...)
  cbind(x$bounds, robustness_value = x$robustness[["estimate"]], row.names = NULL)
}

#' @rdname hidden_confounding
#' @export
glance.hidden_confounding <- function(x, ...) {
  data.frame(
    estimate = x$estimate, robustness_value = x$robustness[["estimate"]],
    robustness_interval = x$robustness[["interval"]],
    sigma2 = x$sigma2, nu2 = x$nu2, e_value = x[["e_value"]][["estimate"]] %||% NA_real_,
    e_value_interval = x[["e_value"]][["interval"]] %||% NA_real_
  )
}

#' @rdname hidden_confounding
#' @param type Whether the contours are those of the bound on the `"estimate"`, or of its confidence limit.
#' @export
plot.hidden_confounding <- function(x, type = c("estimate", "interval"), ...) plot_result(x, type, ...)
