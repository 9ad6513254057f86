# The figures of effect_sampled(), optimal_design() and external_validity().

#' @export
as_figure.semicausal_sampled <- function(x, # nolint: object_name_linter.
                                         type = c("effect", "overlap", "balance", "bootstrap"), ...) {
  if (check_choice(type) != "effect") {
    return(as_figure.semicausal_fit(x, type, ...))
  }
  at <- function(shares) cbind(treated_share(shares), sampled_intervals(x, shares, x$level))
  curve <- if (is_pure(x$strata) || ncol(x$shares) == 1) at(rescale_shares(x$shares[, 1], seq(0.01, 0.99, by = 0.01)))
  points <- if (x$shares_known) at(x$shares)
  interval <- level_label(x$level, "interval")
  named <- paste0("Your populations", if (is.null(curve)) paste(", each with its", interval))
  layers <- c(
    list(guide_layer(y = 0)), if (!is.null(curve)) curve_layers(curve, interval),
    if (!is.null(points)) estimate_layers(points, key = named),
    # With strata, the treated share does not say which population a point is.
    if (is.null(curve)) point_labels(points, colnames(x$shares), c(1, diff(range(points[, -1], 0, finite = TRUE))))
  )
  panel <- new_panel(
    layers, new_axis("Treated share of the population", 0:1), new_axis(paste(x$estimand, "on", x$outcome))
  )
  new_figure(list(panel), new_series("Estimate"), list(...))
}

#' @export
as_figure.optimal_design <- function(x, ...) { # nolint: object_name_linter.
  tables <- design_tables(x)
  tables <- tables[spread_rows(length(tables), 6)]
  grid <- seq(0.005, 0.995, by = 0.005)
  layers <- lapply(seq_along(tables), function(k) {
    table <- tables[[k]]
    errors <- function(shares) apply(shares, 2, relative_error, table = table)
    mark <- function(shares, ...) point_layer(treated_share(cbind(shares)), errors(cbind(shares)), k, ..., size = 1.3)
    list(
      line_layer(grid, errors(rescale_shares(table$optimal, grid)), k), mark(table$optimal, key = "Best design"),
      mark(table$stratum_share, key = "Random sampling", hollow = TRUE)
    )
  })
  panel <- new_panel(
    do.call(c, layers), new_axis("Treated share of the sample", 0:1),
    new_axis("Standard error over the best, at equal cost", c(1, 2.5))
  )
  new_figure(list(panel), new_series(paste("Population", names(tables)), listed = length(tables) > 1), list(...))
}

#' @export
as_figure.external_validity <- function(x, ...) { # nolint: object_name_linter.
  ranges <- validity_ranges(x)
  percent <- 100 * ranges$tolerance
  valid <- x$table[x$table$valid, ]
  layers <- list(
    point_layer(100 * valid$tolerance, valid$share, 2, size = 0.7, behind = TRUE),
    line_layer(c(percent, NA, percent), c(ranges$lowest, NA, ranges$highest)),
    point_layer(c(percent, percent), c(ranges$lowest, ranges$highest)),
    guide_layer(y = x$benchmark$share, lty = 2, key = "Benchmark")
  )
  panel <- new_panel(
    layers, new_axis("Tolerance (% of the benchmark's effect)", range(percent)),
    new_axis("Treated share of the population", 0:1)
  )
  series <- new_series(c("Lowest and highest", "Shown valid"), ink[c("dark", "light")], lwd = 1, pch = c(20, 15))
  new_figure(list(panel), series, list(...))
}
