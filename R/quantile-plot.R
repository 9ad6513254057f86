#' Plot quantile effects, or the arms' distributions
#'
#' Draws the effect at each of the fit's `probs`, with its interval and a band that holds all the effects at once. Or
#' draws each arm's distribution function, with a band that holds that whole curve. For a smoother picture of the
#' effects, fit more quantiles, as with `probs = 1:19 / 20`.
#'
#' Two distributions' bands can overlap although they differ, so judge that by the test in the printout.
#'
#' @param x A result of [effect_quantile()].
#' @param type The quantile `"effect"`s, the arms' `"distributions"`, or the `"overlap"` or the `"balance"` of
#'   [plot.semicausal_fit()].
#' @param ... Graphical parameters for [plot.default()].
#' @return `x`, invisibly.
#' @examples
#' fit <- effect_quantile(re78 ~ trt | age + educ + re75, study_data("nsw"), probs = 1:9 / 10, seed = 1)
#' plot(fit)
#' plot(fit, "distributions")
#' @export
plot.semicausal_quantile <- function(x, type = c("effect", "distributions", "overlap", "balance"), ...) {
  type <- check_choice(type)
  switch(type,
    effect = plot_quantile_effects(x, ...),
    distributions = plot_distributions(x, ...),
    plot.semicausal_fit(x, type, ...)
  )
  invisible(x)
}

# An infinite end runs off the frame.
plot_quantile_effects <- function(fit, ...) {
  arms <- arm_labels(as_taken(fit))[-1]
  table <- cbind(rep(fit$probs, each = length(arms)), coef(fit), confint(fit, joint = TRUE), confint(fit))
  limits <- range(table[, -1], 0, finite = TRUE)
  table[, -1] <- pmin(pmax(table[, -1], limits[1] - diff(limits) - 1), limits[2] + diff(limits) + 1)
  if (length(arms) > 1) {
    old <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(arms))), mar = c(4, 4, 4, 1))
    on.exit(graphics::par(old))
  }
  for (k in seq_along(arms)) {
    own <- table[seq(k, nrow(table), length(arms))[order(fit$probs)], , drop = FALSE]
    plot_estimates(own[, 1:4, drop = FALSE], own[, c(1:2, 5:6), drop = FALSE], list(
      xlim = 0:1, ylim = limits, xlab = "Quantile", ylab = paste("Effect on", fit$title),
      main = if (length(arms) > 1) arms[k] else ""
    ), ...)
    graphics::abline(h = 0, lty = 3)
    top_legend(paste0(c("Estimate and ", ""), 100 * fit$level, c("% interval  ", "% simultaneous band")),
      pch = c(19, NA), lwd = c(1, 8), col = ink
    )
  }
}

plot_distributions <- function(fit, ...) {
  table <- fit$distributions
  arms <- unique(table$arm)
  open_plot(list(xlim = range(table$value), ylim = 0:1, xlab = fit$title, ylab = "Share at or below"), ...)
  is_stepped <- all(fit$y[which(fit$y <= max(table$value))] %in% table$value)
  paths <- lapply(arms, function(arm) {
    path <- as.matrix(table[table$arm == arm, c("value", "estimate", "conf.low", "conf.high")])
    if (is_stepped) stepped_path(path) else path
  })
  draw_curves(paths, paste(as_taken(fit)$treatment$name, "=", arms), fit$level)
}
