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
#' @param ... [Graphical arguments][semicausal_figures].
#' @return `x`, invisibly.
#' @examples
#' fit <- effect_quantile(re78 ~ trt | age + educ + re75, study_data("nsw"),
#'   probs = 1:9 / 10, seed = 1
#' )
#' plot(fit)
#' plot(fit, "distributions")
#' @export
plot.semicausal_quantile <- function(x, type = c("effect", "distributions", "overlap", "balance"), ...) {
  plot_result(x, type, ...)
}

#' @export
as_figure.semicausal_quantile <- function(x, # nolint: object_name_linter.
                                          type = c("effect", "distributions", "overlap", "balance"), ...) {
  switch(check_choice(type),
    effect = quantile_effects_figure(x, list(...)),
    distributions = distributions_figure(x, list(...)),
    as_figure.semicausal_fit(x, type, ...)
  )
}

# An infinite end runs off the frame.
quantile_effects_figure <- function(fit, given) {
  arms <- arm_labels(as_taken(fit))[-1]
  table <- cbind(rep(fit$probs, each = length(arms)), coef(fit), confint(fit, joint = TRUE), confint(fit))
  y <- new_axis(paste("Effect on", shown_name(fit, fit$title)), range(table[, -1], 0, finite = TRUE))
  panels <- lapply(seq_along(arms), function(k) {
    own <- table[seq(k, nrow(table), length(arms))[order(fit$probs)], , drop = FALSE]
    layers <- c(
      if (nrow(own) > 1) curve_layers(own[, 1:4], level_label(fit$level, "simultaneous band"), k),
      estimate_layers(own[, c(1:2, 5:6), drop = FALSE], k, paste("Estimate and", level_label(fit$level, "interval"))),
      list(guide_layer(y = 0))
    )
    new_panel(layers, new_axis("Quantile", 0:1), y, if (length(arms) > 1) arms[k])
  })
  new_figure(panels, new_series(arms, lty = 1, listed = FALSE), given)
}

distributions_figure <- function(fit, given) {
  table <- fit$distributions
  arms <- unique(table$arm)
  is_stepped <- all(fit$y[which(fit$y <= max(table$value))] %in% table$value)
  paths <- lapply(arms, function(arm) {
    path <- as.matrix(table[table$arm == arm, c("value", "estimate", "conf.low", "conf.high")])
    if (is_stepped) stepped_path(path) else path
  })
  x <- new_axis(shown_name(fit, fit$title))
  panel <- new_panel(arm_curve_layers(paths, fit$level), x, new_axis("Share at or below", 0:1))
  new_figure(list(panel), new_series(short_arm_labels(as_taken(fit)$treatment$name, arms)), given)
}
