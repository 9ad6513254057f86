#' The bandwidths and the fitted curves of a kernel regression
#'
#' `plot()` draws the fitted mean along each covariate, while every other covariate is
#' held at its median, or for a factor at its most common level. The panels share their
#' vertical scale, so a flat one marks a covariate that matters little. `tidy()` gives the
#' bandwidths, or the points of these curves.
#'
#' A curve spans the central 98% of its covariate, and is blank where no row is within
#' the kernel's reach. The curves have no intervals. For the bandwidths of an
#' [effect_kernel()] fit they include the pilot, so a covariate that is smoothed out can
#' still have a slope.
#'
#' @param x A result of [kernel_bw()], or the `$bandwidth` of an [effect_kernel()] fit or
#'   one of its `$outcome_bandwidth`.
#' @param covariates The names of the covariates to show. The default is all of them.
#'   Of more than 12, `plot()` draws the 12 along which the fit varies most.
#' @param type Whether to list the `"bandwidths"` or the `"curves"`.
#' @inheritParams kernel_bw
#' @param ... For `plot()`, [graphical arguments][semicausal_figures], such as `ylim`.
#' @return `plot()` returns `x`, invisibly. `tidy()` returns a data frame. For bandwidths
#'   it has a row for each covariate, with its name `term`, its `type`, its `bandwidth`, and
#'   whether it is `smoothed_out`. For curves it has a row for each point, with `term`, the
#'   `value` of a number or the `level` of a factor, and the fitted mean `estimate`.
#' @examples
#' bw <- kernel_bw(rhc ~ sex + primary + age, data = study_data("rhc"))
#' tidy(bw)
#' plot(bw)
#'
#' # The probability of catheterisation depends mostly on the disease, and falls in old age.
#' @export
plot.kernel_bw <- function(x, covariates = NULL, threads = NULL, ...) plot_result(x, covariates, threads, ...)

#' @export
as_figure.kernel_bw <- function(x, covariates = NULL, threads = NULL, ...) { # nolint: object_name_linter.
  curves <- fitted_curves(x, covariates, threads)
  if (!any(is.finite(curves$estimate))) abort("The regression has no curves to draw.", .class = "unsupported")
  curves <- split(curves, factor(curves$term, unique(curves$term)))
  if (length(curves) > 12) {
    spans <- vapply(curves, function(curve) stats::sd(curve$estimate, na.rm = TRUE), 0)
    inform("Drawing the 12 of {length(curves)} covariates along which the fit varies most. See `covariates`.")
    curves <- curves[sort(order(-spans)[1:12])]
  }
  y <- new_axis(paste("Fitted mean of", x$response), range(lapply(curves, `[[`, "estimate"), finite = TRUE))
  panels <- lapply(unname(curves), fitted_panel, y = y, room = 72 / panel_columns(curves))
  new_figure(panels, new_series("Fitted mean", listed = FALSE), list(...))
}

# The panel is about `room` characters wide.
fitted_panel <- function(curve, y, room) {
  if (is.na(curve$level[1])) {
    return(new_panel(list(line_layer(curve$value, curve$estimate)), new_axis(curve$term[1]), y))
  }
  places <- seq_len(nrow(curve))
  x <- new_axis(curve$term[1], c(0.5, nrow(curve) + 0.5), at = places, text = curve$level)
  points <- list(point_layer(places, curve$estimate))
  if (nrow(curve) * max(nchar(curve$level) + 1) <= room) {
    return(new_panel(points, x, y))
  }
  # Long labels stand upright inside the panel, and run from their points into the larger gap.
  x$text <- character(nrow(curve))
  heights <- ifelse(is.na(curve$estimate), y$limits[1], curve$estimate)
  labels <- lapply(split(places, heights > mean(y$limits)), function(own) {
    is_high <- heights[own[1]] > mean(y$limits)
    text_layer(own, heights[own] + (0.03 - 0.06 * is_high) * diff(y$limits), fit_labels(curve$level[own], 24),
      angle = 90, adj = as.double(is_high), col = "grey25", size = min(0.9, 0.3 * room / nrow(curve) + 0.2)
    )
  })
  new_panel(c(points, labels), x, y)
}

#' @rdname plot.kernel_bw
#' @export
tidy.kernel_bw <- function(x, type = c("bandwidths", "curves"), covariates = NULL, threads = NULL, ...) {
  if (check_choice(type) == "curves") {
    return(fitted_curves(x, covariates, threads))
  }
  shown <- chosen_covariates(x, covariates)
  data.frame(
    term = shown, type = as.character(x$kinds[shown]), bandwidth = as.double(x$bandwidth[shown]),
    smoothed_out = unname(smoothed_out(x$bandwidth[shown], x$kinds[shown]))
  )
}

chosen_covariates <- function(fit, covariates) {
  known <- as.character(names(fit$kinds))
  if (!is.null(covariates) && (!is.character(covariates) || length(covariates) == 0 || !all(covariates %in% known))) {
    abort("`covariates` must name some of {ticked(known)}, not {describe(covariates)}.")
  }
  unique(covariates %||% known)
}

fitted_curves <- function(fit, covariates, threads) {
  shown <- chosen_covariates(fit, covariates)
  run <- with_progress(runtime(threads), "Kernel sums")
  typical <- vapply(names(fit$kinds), function(name) {
    if (fit$kinds[[name]] == "continuous") stats::median(fit$x[, name]) else which.max(tabulate(fit$x[, name] + 1)) - 1
  }, 0)
  steps <- lapply(shown, function(name) {
    if (fit$kinds[[name]] != "continuous") {
      return(sort(unique(fit$x[, name])))
    }
    ends <- stats::quantile(fit$x[, name], c(0.01, 0.99), names = FALSE)
    if (ends[1] == ends[2]) ends <- range(fit$x[, name])
    seq(ends[1], ends[2], length.out = 50)
  })
  term <- rep(shown, lengths(steps))
  value <- as.double(unlist(steps))
  x <- matrix(rep(typical, each = length(term)), length(term), length(typical), dimnames = list(NULL, names(typical)))
  x[cbind(seq_along(term), match(term, names(typical)))] <- value
  level <- as.character(unlist(Map(function(levels, codes) {
    if (is.null(levels)) rep(NA, length(codes)) else as.character(levels[codes + 1])
  }, fit$levels[shown], steps)))
  estimate <- predict_model(fit, x, run, lonely = NA_real_, pilot = predict_pilot)
  data.frame(term, value = replace(value, !is.na(level), NA), level, estimate)
}
