#' @rdname quantile.decon_cdf
#' @export
plot.decon_cdf <- function(x, type = c("cdf", "density", "bandwidth"), ...) plot_result(x, type, ...)

#' @export
as_figure.decon_cdf <- function(x, type = c("cdf", "density", "bandwidth"), ...) { # nolint: object_name_linter.
  build <- switch(check_choice(type),
    cdf = decon_cdf_figure,
    density = decon_density_figure,
    bandwidth = if (sample_kernel(x$sample) == "paper") decon_steps_figure else decon_balance_figure
  )
  build(x, list(...))
}

decon_series <- function() new_series(c("Without error", "As measured"), c(ink[["dark"]], "black"), lwd = 2:1)

decon_cdf_figure <- function(fit, given) {
  table <- fit$table[order(fit$table$at), c("at", "estimate", "lower", "upper")]
  readings <- fit$sample$readings
  shares <- rowsum(proportions(reading_weights(readings)), readings$values)
  below <- findInterval(table$at, sort(unique(readings$values)))
  measured <- stepped_path(cbind(table$at, c(0, cumsum(shares))[below + 1]))
  layers <- c(
    curve_layers(as.matrix(table), level_label(fit$level, "band")), list(line_layer(measured[, 1], measured[, 2], 2))
  )
  panel <- new_panel(layers, new_axis(fit$name), new_axis("Cumulative probability", 0:1))
  new_figure(list(panel), decon_series(), given)
}

decon_density_figure <- function(fit, given) {
  at <- seq(min(fit$table$at), max(fit$table$at), length.out = 201)
  readings <- fit$sample$readings
  observed <- stats::density(
    readings$values, max(stats::bw.nrd0(readings$values), (fit$rounding %||% 0) / 2),
    weights = proportions(reading_weights(readings)), from = at[1], to = at[201], n = 201
  )$y
  estimate <- pmax(predict(fit, at, "density"), 0)
  layers <- list(line_layer(at, estimate), line_layer(at, observed, 2))
  panel <- new_panel(layers, new_axis(fit$name), new_axis("Density", c(0, max(estimate, observed))))
  new_figure(list(panel), decon_series(), given)
}

decon_steps_figure <- function(fit, given) {
  run <- runtime()
  path <- bandwidth_path(fit$sample, fit$sample$pilot %||% (1.5 * reference_bandwidth(fit$sample, run)), run, TRUE)
  if (length(path$distances) == 0) {
    abort("The rule could take no step below its pilot bandwidth.", .class = "unsupported")
  }
  distances <- pmax(path$distances, 1e-12)
  bandwidths <- path$bandwidths[seq_along(distances)]
  layers <- list(
    line_layer(bandwidths, distances), point_layer(bandwidths, distances),
    guide_layer(y = 3 * distances[1], key = "Threshold"), guide_layer(fit$bandwidth, lty = 2, key = "Bandwidth in use")
  )
  limits <- c(min(distances), min(1, max(distances, 4 * distances[1])))
  y <- new_axis("Largest change at the next step down", limits, log = TRUE)
  panel <- new_panel(layers, new_axis("Bandwidth"), y)
  new_figure(list(panel), new_series("Change", lwd = 1, listed = FALSE), given)
}

decon_balance_figure <- function(fit, given) {
  run <- runtime()
  sample <- fit$sample
  shares <- part_shares(sample_parts(sample))
  bandwidths <- sample$bandwidth * 2^seq(-0.5, 1.5, by = 0.125)
  at <- ringing_points(sample, fit$table$at)
  curves <- t(vapply(bandwidths, function(bandwidth) {
    tryCatch(semicausal_bandwidth = function(e) c(NA_real_, NA_real_), c(
      sample_noise(sample, bandwidth, run), deepest_dip(part_curves(sample, bandwidth, at, run) %*% shares)
    ))
  }, numeric(2)))
  layers <- list(
    line_layer(bandwidths, curves[, 2]), line_layer(bandwidths, curves[, 1], 2),
    guide_layer(sample$bandwidth, lty = 2, key = "Bandwidth in use")
  )
  limits <- c(0, min(1, max(curves, na.rm = TRUE)))
  panel <- new_panel(layers, new_axis("Bandwidth"), new_axis("Error in the cumulative probability", limits))
  series <- new_series(c("Deepest dip of the estimate", "Standard error"), c(ink[["dark"]], "black"), lty = c(1, 4))
  new_figure(list(panel), series, given)
}
