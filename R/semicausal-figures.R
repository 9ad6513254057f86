#' Figures: their arguments, and ggplot2
#'
#' Every result that has a `plot()` also has an `autoplot()`, which returns the same figure as a ggplot. Both are drawn
#' from the same numbers, and take the same `type` and the graphical arguments below. `autoplot()` needs ggplot2 3.4.0
#' or later.
#'
#' @section Graphical arguments:
#' | Argument | Effect |
#' |---|---|
#' | `col`, `lty`, `lwd`, `pch`, `bg` | One value, or one for each series. Bands and the legend follow. |
#' | `cex` | The size of points, of the legend, and of the text of tables and labels. |
#' | `main`, `sub` | The title and subtitle. Several panels share them. |
#' | `xlab`, `ylab`, `xlim`, `ylim` | The labels and limits of the axes, in every panel. |
#' | `log` | `"x"`, `"y"` or `"xy"` for log axes. Ratios have one, unless `log = ""` or a limit is not positive. |
#' | `las`, `bty`, `asp`, `axes`, `ann`, `frame.plot`, `family` | As in [plot.default()] and [par()]. |
#' | `xaxt`, `yaxt`, `xaxs`, `yaxs` | As in [par()]. |
#' | `cex.axis`, `col.lab`, `font.main` and their like | The style of axes, labels and titles. |
#'
#' The series are the arms, or else the things that the legend lists, in its order. In [plot_effects()] they are the
#' fits, and in a forest plot of one comparison they are the rows. Guides, such as the line of no effect, keep their
#' style. `plot()` also takes the parameters of [par()] for margins and ticks, such as `mar`, `mgp` and `tcl`. An
#' unknown argument draws a warning.
#'
#' Bands are drawn before lines, and are translucent. On a device without transparency they are pale and have an
#' outline. `plot()` restores [par()]. After a plot with one panel, [lines()], [abline()] and [text()] add to it in the
#' units of its axes. Rows are at the heights 1, 2 and so on, from the bottom.
#'
#' A column's `"label"` attribute names it on the axes of forest plots, of curves and of the balance plot.
#'
#' @section Forest plots:
#' A row has its label, each arm's events and size, and the estimate with its interval. The counts are those of the
#' rows that have the outcome, without weights or trimming, so the adjusted estimate need not be their ratio or
#' difference. An outcome that is not an event has only the sizes, and results saved by version 0.2.0 have no counts.
#' An interval that leaves the axis ends in an arrowhead. The test of equal effects stands below the table. Several
#' outcomes share one axis, unless there are at most four and their scales differ over tenfold.
#'
#' The table is made for a width of 6.5 inches, and 30 rows need a height of about 6. On a smaller device its text
#' shrinks. If that is not enough, `plot()` leaves out the counts, then shortens the labels, and at last leaves out the
#' column of estimates.
#'
#' @section Changing a ggplot:
#' The series are mapped to colour, line type and shape, and solid bars to fill. So `scale_colour_*()` recolours lines,
#' points and their bands, and `scale_fill_*()` the bars. Themes and `labs()` work as usual. Several panels are facets.
#' Give limits and log axes as arguments, because the columns of a forest plot and the numbers at risk stand inside the
#' panel and are placed to suit them.
#'
#' @param object A result that has a `plot()` method, or the table that [plot_effects()] returns.
#' @param ... The arguments of that method, such as `type`, and graphical arguments.
#' @return A ggplot.
#' @seealso [plot.semicausal_fit()], [plot.semicausal_arms()], [plot_effects()]
#' @examples
#' fit <- effect_weight(death ~ rhc | sex + race + age, study_data("rhc"), inference = "asymptotic")
#' ratios <- compare_arms(fit, "ratio", by = ~race)
#' plot(ratios, col = "black", xlim = c(0.8, 1.5), main = "Death by race")
#' plot(fit, "balance", col = c("grey50", "firebrick"), pch = c(1, 19))
#'
#' if (requireNamespace("ggplot2", quietly = TRUE)) {
#'   ggplot2::autoplot(fit, "balance", col = c("grey60", "black")) + ggplot2::theme_bw()
#' }
#' @name semicausal_figures
#' @exportS3Method ggplot2::autoplot
autoplot.semicausal_fit <- function(object, ...) figure_ggplot(as_figure(object, ...)) # nolint: object_name_linter.

#' @exportS3Method ggplot2::autoplot
autoplot.semicausal_arms <- autoplot.semicausal_fit # nolint: object_name_linter.

#' @exportS3Method ggplot2::autoplot
autoplot.semicausal_effects <- autoplot.semicausal_fit # nolint: object_name_linter.

#' @exportS3Method ggplot2::autoplot
autoplot.semicausal_sets <- autoplot.semicausal_fit # nolint: object_name_linter.

#' @exportS3Method ggplot2::autoplot
autoplot.set_region <- autoplot.semicausal_fit # nolint: object_name_linter.

#' @exportS3Method ggplot2::autoplot
autoplot.decon_cdf <- autoplot.semicausal_fit # nolint: object_name_linter.

#' @exportS3Method ggplot2::autoplot
autoplot.kernel_bw <- autoplot.semicausal_fit # nolint: object_name_linter.

#' @exportS3Method ggplot2::autoplot
autoplot.hidden_confounding <- autoplot.semicausal_fit # nolint: object_name_linter.

#' @exportS3Method ggplot2::autoplot
autoplot.external_validity <- autoplot.semicausal_fit # nolint: object_name_linter.

#' @exportS3Method ggplot2::autoplot
autoplot.optimal_design <- autoplot.semicausal_fit # nolint: object_name_linter.

#' @exportS3Method ggplot2::autoplot
autoplot.mte <- autoplot.semicausal_fit # nolint: object_name_linter.

#' @exportS3Method ggplot2::autoplot
autoplot.monte_carlo <- autoplot.semicausal_fit # nolint: object_name_linter.
