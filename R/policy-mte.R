#' The marginal treatment effect
#'
#' The mean effect among people who are just indifferent to treatment when their propensity score is \eqn{p}. Those
#' with a low \eqn{p} enter first, so a falling curve means that the people who gain most are the keenest to enter.
#'
#' @section The estimate:
#' In the model of [effect_policy()], the curve at the covariates \eqn{x} is the slope of the mean outcome in the
#' propensity score:
#' \deqn{MTE(x, p) = \frac{\partial}{\partial p} E[Y \mid X = x, P = p] = x'(\beta_1 - \beta_0) + g'(p).}{
#' MTE(x, p) = d/dp E[Y | X = x, P = p] = x'(b1 - b0) + g'(p).}
#' Here \eqn{g} is a polynomial whose degree is one above the fit's. The band allows for the estimated propensity score
#' and coefficients. The critical value of a uniform band is simulated with a fixed seed, so it is the same each time.
#' With clusters the band uses the t distribution. If they are few or unequal, its variance is that of leaving out one
#' cluster at a time, and each point has its own degrees of freedom.
#'
#' @section Assumptions, and when not to use it:
#' The assumptions of [effect_policy()] must hold. Under them the covariates move the curve up or down, but do not
#' change its shape. The band does not allow for the error of approximating \eqn{g} by a polynomial.
#'
#' The curve needs instruments that spread the propensity scores widely. It is `NA` in gaps, which are stretches of over
#' a tenth of their range in which nobody has a propensity score. Do not use it with a single binary instrument: if the
#' propensity scores fall into two clumps, only the mean of the curve between them is identified, and it has no band.
#' [mte_effects()] gives that mean as the LATE.
#'
#' Covariates can spread the propensity scores where the instruments do not. The curve then compares different kinds of
#' people, and its shape rests only on the form that the outcome equation gives to the covariates. There is a warning if
#' the instrument has just two values, or gives under 15% of the scores' variance.
#'
#' @param fit A result of [effect_policy()].
#' @param at The propensity scores at which to evaluate. The default spans the range that
#'   both arms share, less 1% of the sample at each end.
#' @param newdata One row of covariates. The default is their means.
#' @param level The confidence level.
#' @param band Whether the band holds at all the points together, or at each point separately.
#' @return A data frame of class `mte` with the columns `at`, `estimate`,
#'   `std.error`, `lower` and `upper`. It has a `plot()` method, and `tidy()` gives a plain data frame in which the
#'   band runs from `conf.low` to `conf.high`.
#' @examples
#' people <- simulate_design("policy", 2000, noise = 1, selection = 15, seed = 1)
#' fit <- effect_policy(y ~ s | x.1 + x.2 | z.1 + z.2, people, policy_expand(0.1), seed = 1)
#' mte(fit, at = c(0.2, 0.5, 0.8))
#' # Keen people, who enter at a propensity score of 0.2, gain 1.3 (band 0.6 to 2.1). For those who
#' # enter only at 0.5 or 0.8, the estimated gain is near zero.
#' plot(mte(fit))
#' @export
mte <- function(fit, at = NULL, newdata = NULL, level = fit$level, band = c("uniform", "pointwise")) {
  check_fit(fit, "semicausal_prte", "effect_policy()")
  level <- check_level(level)
  band <- check_choice(band)
  at <- mte_points(at, fit)
  newdata <- fetch_columns(newdata, input_names(lapply(fit$arms, `[[`, "terms")), "newdata")
  if (!is.null(newdata) && NROW(newdata) != 1) abort("`newdata` must be a data frame with one row.")
  envir <- parent.frame()
  x <- unlist(Map(function(design, sign) {
    if (is.null(newdata)) {
      return(0 * design$centre)
    }
    sign * (as.matrix(design_rows(design, newdata, envir)$x) - design[["means"]] %||% 0)
  }, fit$arms, c(-1, 1)))
  needs_rows <- !is.null(newdata) && !is.null(fit$curves[[1]][["rows"]])
  each <- if (needs_rows) curves_with_covariates(fit$curves, at, x) else lapply(fit$curves, curve_at, at, x)
  curve <- median_rule(each)
  known <- distance_to_support(at, score_support(fit$propensity)) == 0
  banded <- known & !isTRUE(fit[["clumps"]] == 2)
  report_blanks(fit, known)
  warn_curve_model(fit)
  estimate <- replace(curve$estimate, !known, NA)
  error <- replace(sqrt(diag(curve$vcov)), !banded, NA)
  critical <- if (band == "uniform" && any(banded)) {
    stats::quantile(normal_maxima(curve$vcov[banded, banded, drop = FALSE], 20000, 1e-6), level, names = FALSE)
  } else {
    stats::qnorm((1 + level) / 2)
  }
  critical <- student_quantile(critical, pmin(curve_df(fit$curves[[1]], at), reference_df(fit)))
  structure(
    data.frame(
      at, estimate, std.error = error, lower = estimate - critical * error, upper = estimate + critical * error
    ),
    outcome = fit$outcome, class = c("mte", "data.frame"),
    band = if (length(error) > 1) level_label(level, paste(band, "band"))
  )
}

# One split's marginal effects `at` some scores, where the coefficients of beta are `x`. The covariance of a sparse
# design leaves beta out.
curve_at <- function(curve, at, x) {
  terms <- series_terms(c(curve$series, list(run = runtime(1))), at, TRUE)
  loadings <- cbind(terms, matrix(as.double(x), length(at), length(x), byrow = TRUE))
  covered <- loadings[, seq_len(NCOL(curve$vcov)), drop = FALSE]
  list(estimate = drop(loadings %*% curve$coefficients), vcov = covered %*% tcrossprod(curve$vcov, covered))
}

# curve_at() for the `curves` of all splits. Only the first has kept its rows, so all take its covariance, in which
# x' beta is one last coefficient.
curves_with_covariates <- function(curves, at, x) {
  rows <- curves[[1]]$rows
  added <- beta_influence(rows$arms, cbind(x), c(rows$series, list(run = runtime(1))))
  first <- list(
    series = curves[[1]]$series, coefficients = numeric(ncol(rows$influence) + 1),
    vcov = rows$inflation * unit_products(cbind(rows$influence, added), rows$units)
  )
  vcov <- curve_at(first, at, 1)$vcov
  lapply(curves, function(curve) list(estimate = curve_at(curve, at, x)$estimate, vcov = vcov))
}

curve_df <- function(curve, at) {
  spreads <- curve$series[["spreads"]]
  if (is.null(spreads)) Inf else jackknife_df(spreads, series_terms(c(curve$series, list(run = runtime(1))), at, TRUE))
}

report_blanks <- function(fit, known) {
  if (!is.null(fit[["clumps"]])) {
    warn(
      "The scores have only {fit$clumps} values or clumps, which identify the LATE between them and not the slope",
      "of the curve. It is blank where nobody has a score{band}. See `mte_effects()`.",
      band = if (fit$clumps == 2) ", and has no band" else ", and its shape is assumed", .class = "identification"
    )
  } else if (!all(known)) {
    inform("The curve is blank at {sum(!known)} of the {length(known)} points, where nobody has a score.")
  }
}

mte_points <- function(at, fit) {
  p <- fit$propensity
  if (is.null(at)) {
    ends <- cbind(stats::quantile(p, c(0.01, 0.99)), range(p[fit$treated]), range(p[!fit$treated]))
    grid <- seq(max(ends[1, ]), min(ends[2, ]), length.out = 101)
    # A narrow clump could fall between the points.
    return(if (is.null(fit[["clumps"]])) grid else sort(unique(c(grid, rowMeans(score_support(p))))))
  }
  if (!is.numeric(at) || !length(at) %in% 1:1000 || !isTRUE(all(at >= min(p) & at <= max(p)))) {
    abort("`at` must be 1 to 1000 scores within the observed range, {signif(min(p), 3)} to {signif(max(p), 3)}.")
  }
  as.double(at)
}

# The coefficients of E[U | P], with their `influence` and `gradients` by beta. The curve
# solves the moments of the terms times u - g(p) - g'(p)(s - p), which are
# orthogonal to the score. g' is from plain least squares, because solving for both
# at once is nearly singular in small samples.
mte_curve <- function(system, people, settings, run) {
  series <- fold_series(people$p, settings$curve_degree, 1L, run)
  terms <- series_terms(series, people$p)
  gram <- cpp_gram(terms, numeric())
  # A score with few values supports only a lower degree.
  used <- seq_along(independent_columns(gram)$kept)
  series$degree <- length(used) - 1
  inverse <- solve(gram[used, used], tol = 0)
  project <- function(values, rows = numeric()) inverse %*% cpp_series_totals(series, values, rows)
  adjusted <- people$u - series_at(series, project(people$u), TRUE) * (people$s - people$p)
  coefficients <- drop(project(adjusted))
  residuals <- adjusted - series_at(series, coefficients)
  centred <- function(design, rows) {
    inverse %*% series_totals(series, design$x, rows) - outer(c(project(rows)), design$means)
  }
  # The ends of the curve can rest on far fewer clusters than the policies do, so it has a correction of its own.
  few <- if (!is.null(settings$clusters$df)) jackknife_influence(some_columns(terms, used), residuals, system$cluster)
  list(
    series = c(series[c("degree", "low", "high")], few["spreads"]), estimate = coefficients,
    influence = if (is.null(few)) {
      cpp_series_at(series, people$p, t(inverse), FALSE) * residuals
    } else {
      few$influence / sqrt(settings$clusters$factors)[system$cluster]
    },
    gradients = -t(cbind(centred(system$arms$control, 1 - people$s), centred(system$arms$treated, people$s)))
  )
}

#' @export
tidy.mte <- function(x, conf.int = TRUE, ...) { # nolint: object_name_linter.
  if (!is.null(list(...)[["conf.level"]])) abort("The band was fixed by `mte()`. Give `level` to that.")
  table <- data.frame(
    at = x$at, estimate = x$estimate, std.error = x$std.error, conf.low = x$lower, conf.high = x$upper
  )
  if (check_flag(conf.int)) table else table[1:3]
}

#' @export
plot.mte <- function(x, ...) plot_result(x, ...)
