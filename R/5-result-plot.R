#' Plot a fitted effect
#'
#' @param x A result of an `effect_*()` function.
#' @param type What to draw:
#'   * `"overlap"`: the distribution of the propensity score, the treated above
#'     the axis and the controls below it. Outlines show the arms before weighting, and filled bars show them
#'     after it. If one bar would dwarf the others, heights are on a square-root scale.
#'     With more arms, each has a panel;
#'   * `"balance"`: each covariate's standardised difference before and after
#'     weighting, as in [balance()], with guides at 0.1 either side of zero. The covariates are sorted, with the
#'     largest difference before weighting at the top;
#'   * `"bootstrap"`: the bootstrap draws, with the estimate and its interval.
#'
#'   [effect_sampled()] and [effect_policy()] add `"effect"`, their default: the
#'   estimates and intervals against the treated share or the policy's size.
#' @param ... [Graphical arguments][semicausal_figures], such as `col`, `main` or `xlim`.
#' @return `x`, invisibly.
#' @examples
#' fit <- effect_kernel(death ~ rhc | primary + age,
#'   data = study_data("rhc"), inference = "bootstrap", draws = 199, seed = 1
#' )
#' plot(fit)
#' plot(fit, "balance")
#' plot(fit, "bootstrap")
#' @export
plot.semicausal_fit <- function(x, type = c("overlap", "balance", "bootstrap"), ...) plot_result(x, type, ...)

#' @export
as_figure.semicausal_fit <- function(x, # nolint: object_name_linter.
                                     type = c("overlap", "balance", "bootstrap"), ...) {
  build <- switch(check_choice(type), overlap = overlap_figure, balance = balance_figure, bootstrap = bootstrap_figure)
  build(x, list(...))
}

overlap_figure <- function(fit, given) {
  scores <- fit_field(fit, "propensity")
  weights <- list(before = row_weights(fit), after = fit[["weights"]])
  if (is.matrix(scores)) {
    arms <- c("In the arm", "In other arms")
    shares <- lapply(colnames(scores), function(arm) score_shares(scores[, arm], fit$arm == arm, weights))
    labels <- paste0("Probability of ", fit$treatment$name, " = ", colnames(scores))
  } else {
    arms <- if (has_instrument(fit)) rev(arm_labels(fit)) else c("Treated", "Control")
    shares <- list(score_shares(scores, fit$treated, weights))
    labels <- if (has_instrument(fit)) paste("Chance of", arms[1]) else "Propensity score"
  }
  rooted <- max(unlist(lapply(shares, `[`, names(weights)))) > 30
  # With one colour, the lower bars are lighter.
  given <- check_graphical(given)
  if (length(given[["col"]]) == 1) given$col <- c(colour_names(given$col), tint(given$col, 0.45))
  arms <- paste0(arms, if (!is.null(weights$after)) ", weighted")
  series <- new_series(arms, ink[c("dark", "light")], lty = 1, lwd = 1.3)
  new_figure(Map(overlap_panel, shares, labels, rooted), series, given)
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

overlap_panel <- function(shares, label, rooted) {
  after <- shares[["after"]]
  breaks <- shares$breaks
  height <- if (rooted) sqrt else identity
  layers <- lapply(1:2, function(k) {
    heights <- function(values) (3 - 2 * k) * height(values[, k])
    outline <- function(...) line_layer(rep(breaks, each = 2), c(0, rep(heights(shares$before), each = 2), 0), k, ...)
    bars <- bar_layer(utils::head(breaks, -1), breaks[-1], 0, heights(after %||% shares$before), k,
      border = "white", lty = 1, weight = 0.4
    )
    if (is.null(after)) {
      return(list(bars))
    }
    list(bars, outline(key = "", col = "white", lty = 1, weight = 2), outline(key = "Before weighting", col = "black"))
  })
  ticks <- if (rooted) c(0, 5, 25, 50, 100) else pretty(c(0, shares$before, after), 3)
  new_panel(c(layers[[1]], layers[[2]], list(guide_layer(y = 0, lty = 1))), new_axis(label), new_axis(
    if (rooted) "Share of arm (%, root scale)" else "Share of the arm (%)",
    at = c(-rev(height(ticks[-1])), height(ticks)), text = as.character(c(rev(ticks[-1]), ticks))
  ))
}

balance_figure <- function(fit, given) {
  table <- balance(fit)
  if (nrow(table) == 0) abort("The fit has no covariates to compare.", .class = "unsupported")
  table <- table[order(-abs(table$before), -abs(table$after)), ]
  labels <- shown_terms(fit, table$covariate)
  if (!is.null(table[["arm"]])) labels <- paste0(labels, " (", fit$treatment$name, " = ", table$arm, ")")
  heights <- row_heights(labels)
  size <- min(1, max(0.55, 30 / nrow(table)))
  layers <- list(
    guide_layer(0, lty = 1, col = "grey40"), guide_layer(c(-0.1, 0.1), key = "0.1 from zero"),
    point_layer(table$before, heights, 1, size = size), point_layer(table$after, heights, 2, size = size)
  )
  series <- new_series(c("Before weighting", "After"), ink[c("warm", "dark")], lty = 1, lwd = 1, pch = c(2, 19))
  new_figure(list(rows_panel(layers, new_axis("Standardised difference"), labelled_rows(labels))), series, given)
}

bootstrap_figure <- function(fit, given) {
  if (fit$inference != "bootstrap") {
    abort("The fit has no bootstrap draws. Refit it with `inference = \"bootstrap\"`.", .class = "unsupported")
  }
  bars <- graphics::hist(fit$bootstrap$draws[, 1], breaks = 30, plot = FALSE)
  layers <- list(
    bar_layer(utils::head(bars$breaks, -1), bars$breaks[-1], 0, bars$counts,
      key = "", shaded = TRUE, lty = 1, weight = 0.25
    ),
    new_layer("guide", list(x = coef(fit)[1]), 1),
    guide_layer(confint(fit)[1, ], series = 1, lty = 2, key = level_label(fit$level, "interval"))
  )
  panel <- new_panel(layers, new_axis(paste(names(coef(fit))[1], "on", fit$outcome[1])), new_axis("Bootstrap draws"))
  new_figure(list(panel), new_series("Estimate"), given)
}
