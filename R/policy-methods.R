#' @export
summary.semicausal_prte <- function(object, ...) {
  summary <- NextMethod()
  shares <- object$policies[intersect(c("moved", "outside", "extrapolated"), names(object$policies))]
  summary$tables$`Share of people moved, and of scores outside the observed range` <-
    cbind(object$policies["policy"], round(shares, 4))
  summary
}

#' @export
plot.semicausal_prte <- function(x, type = c("effect", "overlap"), ...) {
  if (check_choice(type) == "overlap") {
    return(plot.semicausal_fit(x, "overlap", ...))
  }
  policies <- x$policies
  # Sizes share an axis only if the policies do the same thing to the same instruments.
  changed <- unique(gsub("(\\(| [-+] | <?= )[^,]*", "", policies$policy))
  alike <- length(changed) == 1 && length(unique(policies$kind)) == 1
  if (nrow(policies) > 1 && alike && !anyNA(policies$size) && !anyDuplicated(policies$size)) {
    plot_policy_sizes(x, changed, ...)
  } else {
    shortened <- cli::ansi_strip(cli::ansi_strtrim(policies$policy, 32))
    plot_effect_rows(x, paste0(shortened, ": moves ", signif(100 * policies$moved, 2), "%"), FALSE, ...)
  }
  invisible(x)
}

plot_policy_sizes <- function(fit, instruments, ...) {
  points <- cbind(fit$policies$size, coef(fit), confint(fit))
  label <- switch(fit$policies$kind[1],
    expand = "Share of the untreated brought in",
    shift = paste("Shift of", instruments),
    set = paste("Value of", instruments),
    cap = paste("Cap on", instruments)
  )
  plot_estimates(points[order(points[, 1]), ], points, list(
    xlab = label, ylab = paste("Effect on", fit$outcome, "per person moved")
  ), ...)
  graphics::abline(h = 0, lty = 3)
  top_legend(c("Estimate for a policy  ", paste0(100 * fit$level, "% pointwise interval")),
    pch = c(19, NA), lwd = c(2, 8), col = ink[c("dark", "light")]
  )
}

# A labelled row for each coefficient, whose point is hollow if it is `extrapolated`.
plot_effect_rows <- function(fit, labels, extrapolated, ...) {
  ends <- confint(fit)
  old <- open_rows(labels, list(xlim = range(ends, 0), xlab = paste("Effect on", fit$outcome)), ...)
  on.exit(graphics::par(old))
  heights <- rev(seq_along(labels))
  graphics::abline(v = 0, lty = 3)
  graphics::segments(ends[, 1], heights, ends[, 2], col = ink[["dark"]])
  graphics::points(coef(fit), heights, pch = ifelse(extrapolated, 21, 19), col = ink[["dark"]], bg = "white")
  shown <- c(TRUE, any(extrapolated), TRUE)
  top_legend(c("Estimate  ", "Over 5% extrapolated  ", paste0(100 * fit$level, "% interval"))[shown],
    pch = c(19, 21, NA)[shown], lty = c(0, 0, 1)[shown], col = ink[["dark"]]
  )
}
