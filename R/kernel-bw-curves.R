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
#' @param ... For `plot()`, graphical parameters for each panel, such as `ylim`.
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
plot.kernel_bw <- function(x, covariates = NULL, threads = NULL, ...) {
  curves <- fitted_curves(x, covariates, threads)
  if (!any(is.finite(curves$estimate))) abort("The regression has no curves to draw.", .class = "unsupported")
  panels <- split(curves, factor(curves$term, unique(curves$term)))
  if (length(panels) > 12) {
    spans <- vapply(panels, function(panel) stats::sd(panel$estimate, na.rm = TRUE), 0)
    inform("Drawing the 12 of {length(panels)} covariates along which the fit varies most. See `covariates`.")
    panels <- panels[sort(order(-spans)[1:12])]
  }
  if (length(panels) > 1) {
    old <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(panels))), mar = c(4, 4, 1, 1), mgp = c(2.7, 0.7, 0))
    on.exit(graphics::par(old))
  }
  limits <- range(lapply(panels, `[[`, "estimate"), finite = TRUE)
  label <- paste("Fitted mean of", x$response)
  for (panel in panels) plot_curve(panel, list(ylim = limits, xlab = panel$term[1], ylab = label), ...)
  invisible(x)
}

plot_curve <- function(curve, defaults, ...) {
  if (is.na(curve$level[1])) {
    open_plot(c(defaults, list(xlim = range(curve$value))), ...)
    return(graphics::lines(curve$value, curve$estimate, col = ink[["dark"]], lwd = 2))
  }
  places <- seq_len(nrow(curve))
  open_plot(c(defaults, list(xlim = c(0.5, nrow(curve) + 0.5), xaxt = "n")), ...)
  room <- graphics::par("pin")[1] / nrow(curve)
  if (max(graphics::strwidth(curve$level, "inches")) < 0.85 * room) {
    graphics::axis(1, places, curve$level, gap.axis = -1)
  } else {
    # Long labels stand upright inside the panel, behind their points.
    graphics::text(places, graphics::grconvertY(0.02, "npc"), curve$level,
      srt = 90, adj = c(0, -0.5), cex = min(0.9, room / graphics::par("csi")), col = "grey40"
    )
  }
  graphics::points(places, curve$estimate, pch = 19, col = ink[["dark"]])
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
