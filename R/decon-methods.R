#' Quantiles, predictions and plots of a deconvolved distribution
#'
#' The band of the quantiles holds for all probabilities together. It is `NA` for quantiles outside the fit's points.
#' `method = "invert"` reads it off the band of the distribution function, so it has at least that band's coverage, and
#' an end is infinite where the band does not close. `method = "density"` gives a symmetric band, whose width is that of
#' the distribution function's band divided by the estimated density. It covers the true quantiles less often.
#'
#' @param x,object A result of [decon_cdf()].
#' @param probs Probabilities strictly between 0 and 1.
#' @param method How the quantile band is found.
#' @param parm The numbers of the fit's points to give. The default is all.
#' @param level The confidence level. The default is the fit's.
#' @param newdata Points to evaluate at. The default is the fit's.
#' @param type For `predict()`, the monotone `"cdf"`, the `"raw"` one, or the
#'   `"density"`, which can be slightly negative. For `plot()`, the `"cdf"` with its
#'   band beside the empirical distribution of the measurements; the `"density"`; or
#'   how the `"bandwidth"` was chosen.
#' @param ... For `plot()`, [graphical arguments][semicausal_figures].
#' @return `quantile()` gives a data frame with `prob`, `estimate`, `lower` and
#'   `upper`. `predict()` gives a vector, and `confint()` the band at the fit's points.
#' @examples
#' set.seed(1)
#' fit <- decon_cdf(rgamma(500, 4) + rnorm(500), error_normal(1))
#' quantile(fit, c(0.25, 0.5, 0.75))
#' predict(fit, c(2, 4), type = "density")
#' plot(fit, "bandwidth")
#' @importFrom stats quantile
#' @export
quantile.decon_cdf <- function(x, probs = c(0.1, 0.25, 0.5, 0.75, 0.9), method = c("invert", "density"), ...) {
  check_dots(...)
  method <- check_choice(method)
  if (!is.numeric(probs) || length(probs) == 0 || !isTRUE(all(probs > 0 & probs < 1))) {
    abort("`probs` must be strictly between 0 and 1, not {describe(probs)}.")
  }
  ends <- even_points(list(x$sample), 2, 1) + c(-3, 3) * x$sample$bandwidth
  grid <- with_far_points(seq(ends[1], ends[2], length.out = 2001), list(x$sample))
  raw <- predict(x, grid, "raw")
  varies <- length(x$width) > 1 && length(unique(x$table$at)) > 1
  width <- if (varies) stats::approx(x$table$at, x$width, grid, rule = 2, ties = max)$y else x$width[1]
  estimate <- invert_curve(grid, raw, probs)
  band <- if (x$band == "none") {
    matrix(NA_real_, length(probs), 2)
  } else if (method == "invert" || !all(is.finite(estimate))) {
    cdf <- monotone_cdf(raw, grid)
    ends <- past_biases(cdf - width, cdf + width, grid, x)
    cbind(invert_curve(grid, ends[, "upper"], probs), invert_curve(grid, ends[, "lower"], probs))
  } else {
    half <- stats::approx(grid, width + 0 * grid, estimate)$y / pmax(predict(x, estimate, "density"), 0)
    estimate + outer(half, c(-1, 1))
  }
  band[!in_range(estimate, min(x$table$at), max(x$table$at), "[]"), ] <- NA
  data.frame(prob = probs, estimate, lower = band[, 1], upper = band[, 2])
}

# The last point at which the running maximum of a curve is at most each level.
invert_curve <- function(grid, curve, levels) {
  curve <- cummax(curve)
  below <- findInterval(levels, curve)
  j <- pmin(pmax(below, 1), length(grid) - 1)
  inside <- grid[j] + (grid[j + 1] - grid[j]) * (levels - curve[j]) / (curve[j + 1] - curve[j])
  ifelse(below == 0, -Inf, ifelse(below == length(grid), Inf, inside))
}

#' @rdname quantile.decon_cdf
#' @export
predict.decon_cdf <- function(object, newdata = NULL, type = c("cdf", "raw", "density"), ...) {
  check_dots(...)
  type <- check_choice(type)
  table <- object$table
  at <- if (is.null(newdata)) table$at else check_points(newdata, "newdata")
  values <- drop(deconvolve(list(object$sample), object$bandwidth, at, no_draws(runtime()), type == "density"))
  if (type == "cdf") monotone_cdf(c(values, table$raw), c(at, table$at))[seq_along(at)] else values
}

#' @rdname quantile.decon_cdf
#' @export
confint.decon_cdf <- function(object, parm, level = object$level, ...) {
  check_dots(...)
  if (object$band == "none") abort("The fit has no band. Refit it with another `band`.", .class = "unsupported")
  ends <- band_ends(object, band_width(object, check_level(level)))
  colnames(ends) <- percent_labels(c(1 - level, 1 + level) / 2)
  if (missing(parm)) ends else ends[match_terms(seq_len(nrow(ends)), parm), , drop = FALSE]
}

#' @export
as.data.frame.decon_cdf <- function(x, ...) x$table

#' @export
tidy.decon_cdf <- function(x, conf.int = TRUE, conf.level = x$level, ...) { # nolint: object_name_linter.
  warn_exponentiate(...)
  table <- data.frame(term = format(x$table$at), x$table[1:2])
  if (check_flag(conf.int)) {
    table[c("conf.low", "conf.high")] <- band_ends(x, band_width(x, check_number(conf.level, 0, 1)))
  }
  table
}

#' @export
glance.decon_cdf <- function(x, ...) {
  data.frame(bandwidth = x$sample$bandwidth, error.sd = x$sample$law$sd, nobs = nobs(x))
}

#' @export
nobs.decon_cdf <- function(object, ...) object$sample$readings$subjects

#' @export
print.decon_cdf <- function(x, digits = 4, ...) {
  readings <- length(x$sample$readings$values)
  cat("Distribution of ", x$name, " without its measurement error\n", sep = "")
  print_fields(c(
    Data = paste0(
      with_commas(readings), " readings", if (readings > nobs(x)) paste(" of", with_commas(nobs(x)), "subjects")
    ),
    Error = law_label(x$sample$law),
    Weights = if (isTRUE(x$sample$sampled)) {
      paste("worth", with_commas(round(effective_subjects(x$sample$readings))), "equally weighted subjects")
    },
    Rounding = if (isTRUE(x$rounding > 0)) paste("to steps of", signif(x$rounding, digits), "as part of the error"),
    Bandwidth = paste0(
      format(x$sample$bandwidth, digits = digits),
      if (sample_kernel(x$sample) == "paper") ", the paper's kernel" else ", flat-top kernel"
    ),
    Band = switch(x$band,
      none = "none",
      gumbel = paste0(100 * x$level, "% Gumbel"),
      paste0(
        100 * x$level, "% bootstrap, +/- ", format(x$width, digits = digits - 1),
        " (", with_commas(length(x$draws)), " draws)"
      )
    ),
    Bias = if (x$band != "none") describe_allowance(x)
  ))
  cat("\nQuantiles:\n")
  print(quantile(x), digits = digits, row.names = FALSE)
  print_concerns(x)
  invisible(x)
}

describe_allowance <- function(fit) {
  largest <- fit$allowance + max(0, fit[["peaks"]]$below, fit[["peaks"]]$above)
  if (isTRUE(largest > mean(fit$width) / 100)) paste("the band allows for up to", format(largest, digits = 2))
}

#' @export
summary.decon_cdf <- function(object, ...) {
  check_dots(...)
  object
}
