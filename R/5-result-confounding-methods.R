#' @rdname hidden_confounding
#' @param x A result of `hidden_confounding()`.
#' @param digits The significant digits to print.
#' @param ... For `plot()`, graphical parameters for [plot.default()].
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
plot.hidden_confounding <- function(x, type = c("estimate", "interval"), ...) {
  type <- check_choice(type)
  marks <- x$bounds[!is.na(x$bounds$change), ]
  reach <- function(shares) min(0.98, max(0.02, 2.2 * x$robustness[["estimate"]], 1.3 * shares))
  open_plot(list(
    xlim = c(0, 100 * reach(marks$treatment)), ylim = c(0, 100 * reach(marks$outcome)),
    xlab = "Share of the treatment explained (%)", ylab = "Share of the outcome explained (%)"
  ), ...)
  ends <- pmin(graphics::par("usr")[c(2, 4)], 99)
  treatment <- ends[1] * seq(0, 1, length.out = 121)^2
  outcome <- ends[2] * seq(0, 1, length.out = 121)^2
  values <- outer(treatment, outcome, function(treatment, outcome) {
    bound_end(x, outcome / 100, treatment / 100, null_side(x), (type == "interval") * bound_critical(x))
  })
  if (diff(range(values)) > 0) {
    levels <- setdiff(pretty(values, 8), x$null)
    graphics::contour(treatment, outcome, values, levels = levels, add = TRUE, col = "grey25", labcex = 0.85)
    graphics::contour(
      treatment, outcome, values, levels = x$null, add = TRUE, col = ink[["dark"]], lwd = 3, labcex = 0.9
    )
  }
  shares <- 100 * rbind(x$robustness[[type]], cbind(marks$treatment, marks$outcome))
  graphics::points(shares, pch = c(21, rep(24, nrow(marks))), bg = ink[c(1, rep(2, nrow(marks)))], cex = 1.3)
  graphics::text(shares, labels = c("Robustness value", sub("^As strong as ", "", marks$term)), pos = 4, cex = 0.85)
  bound <- paste(if (null_side(x) < 0) "Lower" else "Upper", if (type == "estimate") "bound" else "confidence limit")
  shown <- seq_len(2 + (nrow(marks) > 0))
  top_legend(c(paste0(bound, " of the effect  "), paste0("Where it is ", x$null, "  "), "Observed covariate")[shown],
    lty = c(1, 1, 0)[shown], lwd = c(1, 3, 1)[shown], pch = c(NA, NA, 24)[shown], pt.bg = ink[["light"]],
    col = c("grey25", ink[["dark"]], "black")[shown]
  )
  invisible(x)
}
