#' Plot a fitted effect
#'
#' @param x A result of an `effect_*()` function.
#' @param type What to draw:
#'   * `"overlap"`: the distribution of the propensity score, the treated above
#'     the axis and the controls below it. Outlines show the arms before weighting, and filled bars show them
#'     after it. If one bar would dwarf the others, heights are on a square-root scale.
#'     With more arms, each has a panel;
#'   * `"balance"`: each covariate's standardised difference before and after
#'     weighting, as in [balance()], with guides at 0.1 either side of zero;
#'   * `"bootstrap"`: the bootstrap draws, with the estimate and its interval.
#'
#'   [effect_sampled()] and [effect_policy()] add `"effect"`, their default: the
#'   estimates and intervals against the treated share or the policy's size.
#' @param ... Graphical parameters for [plot.default()], such as `main` or
#'   `xlim`.
#' @return `x`, invisibly.
#' @examples
#' fit <- effect_kernel(death ~ rhc | primary + age,
#'   data = study_data("rhc"), inference = "bootstrap", draws = 199, seed = 1
#' )
#' plot(fit)
#' plot(fit, "balance")
#' plot(fit, "bootstrap")
#' @export
plot.semicausal_fit <- function(x, type = c("overlap", "balance", "bootstrap"), ...) {
  switch(check_choice(type),
    overlap = plot_overlap(x, ...),
    balance = plot_balance(x, ...),
    bootstrap = plot_bootstrap(x, ...)
  )
  invisible(x)
}

plot_overlap <- function(fit, ...) {
  scores <- fit_field(fit, "propensity")
  weights <- list(before = row_weights(fit), after = fit[["weights"]])
  if (!is.matrix(scores)) {
    labels <- if (has_instrument(fit)) {
      list(paste("Chance of", arm_labels(fit)[2]), rev(arm_labels(fit)))
    } else {
      list("Propensity score", c("Treated", "Control"))
    }
    return(plot_scores(score_shares(scores, fit$treated, weights), labels[[1]], labels[[2]], ...))
  }
  old <- graphics::par(mfrow = rev(grDevices::n2mfrow(ncol(scores))), mar = c(4, 4, 2, 1))
  on.exit(graphics::par(old))
  for (arm in colnames(scores)) {
    shares <- score_shares(scores[, arm], fit$arm == arm, weights)
    plot_scores(shares, paste0("Probability of ", fit$treatment$name, " = ", arm), c(arm, "Rest"), ...)
  }
}

# The `breaks` of the scores' bins, and for each set of `weights` a matrix of the percentages in
# them: a column for the rows `above` the axis, and one for the others.
score_shares <- function(scores, above, weights) {
  known <- !is.na(scores)
  # A rare treatment has small scores throughout.
  top <- if (max(scores[known]) < 0.5) max(pretty(c(0, scores[known]))) else 1
  breaks <- seq(0, top, length.out = 41)
  bins <- findInterval(scores[known], breaks, all.inside = TRUE)
  c(list(breaks = breaks), lapply(Filter(Negate(is.null), weights), function(values) {
    100 * proportions(cpp_level_totals(bins, 40L, 2L - above[known], 2L, values[known])$weights, 2)
  }))
}

plot_scores <- function(shares, label, arms, ...) {
  after <- shares[["after"]]
  peaks <- apply(rbind(shares$before, after), 2, max)
  rooted <- max(peaks) > 30
  height <- if (rooted) sqrt else identity
  open_plot(list(
    xlim = range(shares$breaks), ylim = c(-1, 1) * height(rev(peaks)), yaxt = "n", xlab = label,
    ylab = paste0("Share of the arm (%", if (rooted) ", square-root scale", ")")
  ), ...)
  ticks <- if (rooted) c(0, 1, 5, 10, 25, 50, 75, 100) else pretty(c(0, peaks), 3)
  graphics::axis(2, c(height(ticks), -height(ticks[-1])), c(ticks, ticks[-1]), las = 1)
  for (k in 1:2) {
    side <- 3 - 2 * k
    draw_bars(shares$breaks, side * height((after %||% shares$before)[, k]), ink[[k]])
    if (!is.null(after)) {
      outline <- list(x = rep(shares$breaks, each = 2), y = side * c(0, rep(height(shares$before[, k]), each = 2), 0))
      graphics::lines(outline, col = "white", lwd = 3)
      graphics::lines(outline, lwd = 1.3)
    }
  }
  graphics::abline(h = 0)
  shown <- seq_len(2 + !is.null(after))
  top_legend(paste0(c(paste0(arms, if (!is.null(after)) ", weighted"), "Before weighting"), "  ")[shown],
    fill = c(ink, "white")[shown], border = c(ink, "black")[shown]
  )
}

plot_balance <- function(fit, ...) {
  table <- balance(fit)
  if (nrow(table) == 0) abort("The fit has no covariates to compare.", .class = "unsupported")
  if (!is.null(table[["arm"]])) table$covariate <- paste0(table$covariate, " (", table$arm, ")")
  heights <- rev(seq_len(nrow(table)))
  old <- open_rows(table$covariate, list(
    xlim = range(table$before, table$after, -0.1, 0.1), xlab = "Standardised difference"
  ), ...)
  on.exit(graphics::par(old))
  graphics::abline(v = c(-0.1, 0, 0.1), lty = c(3, 1, 3), col = "grey40")
  size <- min(1, max(0.6, 2 * row_room(nrow(table))))
  graphics::points(table$before, heights, pch = 24, bg = ink[["light"]], cex = size)
  graphics::points(table$after, heights, pch = 21, bg = ink[["dark"]], cex = size)
  top_legend(c("Before weighting  ", "After  ", "0.1 from zero"),
    pch = c(24, 21, NA), pt.bg = rev(ink), lty = c(0, 0, 3)
  )
}

plot_bootstrap <- function(fit, ...) {
  if (fit$inference != "bootstrap") {
    abort("The fit has no bootstrap draws. Refit it with `inference = \"bootstrap\"`.", .class = "unsupported")
  }
  bars <- graphics::hist(fit$bootstrap$draws[, 1], breaks = 30, plot = FALSE)
  marks <- c(coef(fit)[1], confint(fit)[1, ])
  open_plot(list(
    xlim = range(bars$breaks, marks), ylim = c(0, max(bars$counts)),
    xlab = paste(names(marks)[1], "on", fit$outcome), ylab = "Bootstrap draws"
  ), ...)
  draw_bars(bars$breaks, bars$counts, ink[["light"]])
  graphics::abline(v = marks, lty = c(1, 2, 2), lwd = 2, col = ink[["dark"]])
  top_legend(c("Estimate  ", paste0(100 * fit$level, "% interval")),
    lty = 1:2, lwd = 2, col = ink[["dark"]]
  )
}
