#' @rdname quantile.decon_cdf
#' @export
plot.decon_cdf <- function(x, type = c("cdf", "density", "bandwidth"), ...) {
  switch(check_choice(type),
    cdf = plot_decon_cdf(x, ...),
    density = plot_decon_density(x, ...),
    bandwidth = if (sample_kernel(x$sample) == "paper") plot_decon_steps(x, ...) else plot_decon_balance(x, ...)
  )
  invisible(x)
}

plot_decon_cdf <- function(fit, ...) {
  table <- fit$table[order(fit$table$at), c("at", "estimate", "lower", "upper")]
  plot_estimates(as.matrix(table), NULL, list(ylim = 0:1, xlab = fit$name, ylab = "Cumulative probability"), ...)
  readings <- fit$sample$readings
  shares <- rowsum(proportions(reading_weights(readings)), readings$values)
  below <- findInterval(table$at, sort(unique(readings$values)))
  graphics::lines(table$at, c(0, cumsum(shares))[below + 1], type = "s", lty = 2)
  shown <- c(TRUE, fit$band != "none", TRUE)
  top_legend(c("Without error  ", paste0(100 * fit$level, "% band  "), "As measured")[shown],
    col = c(ink, "black")[shown], lty = c(1, 1, 2)[shown], lwd = c(2, 8, 1)[shown]
  )
}

plot_decon_density <- function(fit, ...) {
  at <- seq(min(fit$table$at), max(fit$table$at), length.out = 201)
  readings <- fit$sample$readings
  observed <- stats::density(
    readings$values, max(stats::bw.nrd0(readings$values), (fit$rounding %||% 0) / 2),
    weights = proportions(reading_weights(readings)), from = at[1], to = at[201], n = 201
  )$y
  curves <- cbind(pmax(predict(fit, at, "density"), 0), observed)
  open_plot(list(xlim = range(at), ylim = c(0, max(curves)), xlab = fit$name, ylab = "Density"), ...)
  graphics::matlines(at, curves, lty = 1:2, lwd = 2:1, col = c(ink[["dark"]], "black"))
  top_legend(c("Without error  ", "As measured"), lty = 1:2, lwd = 2:1, col = c(ink[["dark"]], "black"))
}

plot_decon_steps <- function(fit, ...) {
  run <- runtime()
  path <- bandwidth_path(fit$sample, fit$sample$pilot %||% (1.5 * reference_bandwidth(fit$sample, run)), run, TRUE)
  if (length(path$distances) == 0) {
    abort("The rule could take no step below its pilot bandwidth.", .class = "unsupported")
  }
  distances <- pmax(path$distances, 1e-12)
  bandwidths <- path$bandwidths[seq_along(distances)]
  open_plot(list(
    x = bandwidths[1], y = distances[1], log = "y", las = 0, xlim = range(bandwidths, fit$bandwidth),
    ylim = c(min(distances), min(1, max(distances, 4 * distances[1]))), xlab = "Bandwidth",
    ylab = "Largest change at the next step down"
  ), ...)
  graphics::lines(bandwidths, distances, type = "o", pch = 19, col = ink[["dark"]])
  graphics::abline(h = 3 * distances[1], v = fit$bandwidth, lty = 3:2)
  top_legend(c("Threshold  ", "Bandwidth in use"), lty = 3:2)
}

plot_decon_balance <- function(fit, ...) {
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
  open_plot(list(
    xlim = range(bandwidths), ylim = c(0, min(1, max(curves, na.rm = TRUE))), xlab = "Bandwidth",
    ylab = "Error in the cumulative probability"
  ), ...)
  graphics::matlines(bandwidths, curves, lty = c(4, 1), lwd = 2, col = c("black", ink[["dark"]]))
  graphics::abline(v = sample$bandwidth, lty = 2)
  top_legend(c("Standard error  ", "Deepest dip of the estimate  ", "Bandwidth in use"),
    lty = c(4, 1, 2), lwd = c(2, 2, 1), col = c("black", ink[["dark"]], "black")
  )
}
