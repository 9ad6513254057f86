#' The marginal treatment effect
#'
#' The mean effect among people who are just indifferent to treatment when their
#' propensity score is p. Those with a low p enter first, so a falling curve means
#' that the people who gain most select in.
#'
#' The curve is the covariates' part of the effect plus the derivative of a
#' polynomial of the score, whose degree is one above the fit's. The band allows
#' for the estimated score and coefficients, but not for the polynomial's
#' approximation error. A uniform band takes its width from a fixed simulation.
#'
#' @param fit A result of [effect_policy()].
#' @param at The scores at which to evaluate. The default spans the range that
#'   both arms share, less 1% of the sample at each end.
#' @param newdata One row of covariates. The default is their means.
#' @param level The confidence level.
#' @param band Whether the band holds at all the scores together or at each.
#' @return A data frame of class `mte` with the columns `at`, `estimate`,
#'   `std.error`, `lower` and `upper`. It has a `plot()` method.
#' @examples
#' people <- data.frame(z = seq(-2, 2, length.out = 1000), x = sin(1:1000))
#' resistance <- qnorm(ppoints(1000))[order(cos(1:1000))]
#' people$s <- as.numeric(people$z > resistance)
#' people$y <- people$x + people$s * (1 - resistance / 2) + cos(7 * 1:1000)
#' fit <- effect_policy(y ~ s | x | z, people, policy_expand(0.1), seed = 1)
#' plot(mte(fit))
#' @export
mte <- function(fit, at = NULL, newdata = NULL, level = fit$level, band = c("uniform", "pointwise")) {
  check_fit(fit, "semicausal_prte", "effect_policy()")
  level <- check_level(level)
  band <- check_choice(band)
  at <- mte_points(at, fit)
  if (!is.null(newdata) && NROW(newdata) != 1) abort("`newdata` must be a data frame with one row.")
  envir <- parent.frame()
  x <- unlist(Map(function(design, sign) {
    sign * if (is.null(newdata)) 0 * design$centre else design_rows(design, newdata, envir)$x
  }, fit$arms, c(-1, 1)))
  curve <- median_rule(lapply(fit$curves, function(curve) {
    terms <- series_terms(c(curve$series, list(run = runtime(1))), at, TRUE)
    loadings <- cbind(terms, matrix(as.double(x), length(at), length(x), byrow = TRUE))
    list(estimate = drop(loadings %*% curve$coefficients), vcov = loadings %*% tcrossprod(curve$vcov, loadings))
  }))
  error <- sqrt(diag(curve$vcov))
  width <- error * if (band == "uniform") uniform_quantile(curve$vcov, level) else stats::qnorm((1 + level) / 2)
  structure(
    data.frame(
      at, estimate = curve$estimate, std.error = error, lower = curve$estimate - width, upper = curve$estimate + width
    ),
    outcome = fit$outcome, class = c("mte", "data.frame")
  )
}

mte_points <- function(at, fit) {
  p <- fit$propensity
  if (is.null(at)) {
    ends <- cbind(stats::quantile(p, c(0.01, 0.99)), range(p[fit$treated]), range(p[!fit$treated]))
    return(seq(max(ends[1, ]), min(ends[2, ]), length.out = 101))
  }
  if (!is.numeric(at) || !length(at) %in% 1:1000 || !isTRUE(all(at >= min(p) & at <= max(p)))) {
    abort("`at` must be 1 to 1000 scores within the observed range, {signif(min(p), 3)} to {signif(max(p), 3)}.")
  }
  as.double(at)
}

# The quantile of the largest of several correlated absolute z statistics.
uniform_quantile <- function(vcov, level) {
  parts <- eigen(stats::cov2cor(vcov + diag(1e-300, nrow(vcov))), symmetric = TRUE)
  kept <- parts$values > 1e-6
  normals <- matrix(stats::qnorm(cpp_uniforms(20000 * sum(kept), 1, 0)), 20000)
  draws <- abs(cpp_multiply(normals, t(parts$vectors[, kept, drop = FALSE]) * sqrt(parts$values[kept])))
  stats::quantile(row_maxima(draws), level, names = FALSE)
}

# The coefficients of E[U | P] and then beta, with their covariance. The curve
# solves the moments of the terms times u - g(p) - g'(p)(s - p), which are
# orthogonal to the score. g' is from plain least squares, because solving for both
# at once is nearly singular in small samples.
mte_curve <- function(problem, p, u, linear, degree, run) {
  # A score with few values supports only a lower degree.
  series <- fold_series(p, degree, 1L, run)
  terms <- series_terms(series, p)
  series$degree <- length(independent_columns(cpp_gram(terms, numeric()))$kept) - 1
  terms <- terms[, 0:series$degree + 1]
  inverse <- solve(cpp_gram(terms, numeric()), tol = 0)
  project <- function(values) drop(inverse %*% cpp_cross(terms, cbind(values)))
  adjusted <- u - drop(series_terms(series, p, TRUE) %*% project(u)) * (problem$s - p)
  coefficients <- project(adjusted)
  sizes <- lengths(linear$beta)
  own <- cpp_multiply(terms * drop(adjusted - terms %*% coefficients), t(inverse))
  picks <- split.data.frame(diag(sum(sizes)), factor(rep(1:2, sizes), 1:2))
  gradients <- Map(function(design, rows, pick) {
    cbind(-cpp_cross(design$x, terms * rows) %*% t(inverse), pick)
  }, problem$arms, list(1 - problem$s, problem$s), picks)
  list(
    series = series[c("degree", "low", "high")], coefficients = c(coefficients, unlist(linear$beta)),
    vcov = joint_variance(own, linear$blocks, gradients, problem)
  )
}

# The variance of cbind(own, 0) + beta_influence(blocks, gradients), from cross
# products of the moments, so that this wide matrix is never formed.
joint_variance <- function(own, blocks, gradients, problem) {
  blocks <- Filter(function(block) !is.null(block$moments), blocks)
  moments <- lapply(c(list(own), lapply(blocks, `[[`, "moments")), cluster_sums, problem$cluster)
  loadings <- c(
    list(diag(1, ncol(own), ncol(gradients[[1]]))),
    lapply(blocks, function(block) solve(t(block$jacobian), do.call(rbind, gradients[block$arms])))
  )
  total <- 0
  for (a in seq_along(moments)) {
    for (b in seq_len(a)) {
      part <- crossprod(loadings[[a]], cpp_cross(moments[[a]], moments[[b]]) %*% loadings[[b]])
      total <- total + if (a == b) part else part + t(part)
    }
  }
  total
}

#' @export
plot.mte <- function(x, ...) {
  plot_estimates(as.matrix(x[order(x$at), c("at", "estimate", "lower", "upper")]), NULL, list(
    xlab = "Propensity score at which a person enters", ylab = paste("Effect on", attr(x, "outcome") %||% "the outcome")
  ), ...)
  graphics::abline(h = 0, lty = 3)
  invisible(x)
}
