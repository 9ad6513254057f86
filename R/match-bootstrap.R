#' Options of the potential-errors bootstrap
#'
#' The ordinary bootstrap is invalid for matching. This one (Adusumilli 2018,
#' section 1.3) resamples rows, redraws their treatments from the fitted score,
#' refits the score, and averages the errors that the rows would have in their
#' new arms. [effect_match()], [effect_weight()] and [effect_subclass()] use it.
#'
#' A row's error in the arm that it is not in has two borrowed parts. The
#' residual comes from its nearest neighbour on the columns of the score's
#' model. The number of times that it would serve as a match comes from a random
#' row in its block of the score; an empty block borrows from the nearest
#' blocks. The interval is the estimate less the quantiles of the drawn errors.
#'
#' A draw is discarded, and counted, if an arm has no more than `matches` + 1
#' rows, if its score does not converge, or if a subclass loses an arm. Each
#' refit is pulled towards the sample's coefficients with 1/10,000 of their
#' information, which keeps it defined when a rare category vanishes or falls into one arm.
#'
#' Each draw matches again within the strata of `exact` and the calipers. These take their covariates' effects out
#' of each matched difference, so the residuals are then taken from a regression that also has an intercept for each
#' stratum and a cubic in each covariate with a caliper. An outcome that is far from cubic in such a covariate makes the
#' interval too wide. The thesis does not cover this case, and
#' `vignette("evidence")` has its measured size. Scores from `propensity` are the same in every draw.
#'
#' @section Departures from the thesis:
#' `errors = "complete"` adds two terms of first order.
#'
#' * For the ATT and ATC, the population moves with the estimated score. The
#'   printed statistic is centred on the moved population, and so lacks the last
#'   term of the variance in Theorem 2.
#' * Weights and subclasses, unlike matches, leave the arms' mean functions
#'   unbalanced by chance. The errors of section 1.6.3 omit that noise.
#'
#' Neither touches matching for the ATE. With either choice, the ATT divides by
#' the number of treated, and only the treated carry a treated residual. The
#' splines here are regression splines, where Table 1.2 has smoothing splines.
#'
#' @param blocks For matching, the number of quantile blocks of the score.
#' @param degree The degree of the regression of each arm's outcome on the score,
#'   which gives the residuals.
#' @param knots The number of knots, at quantiles of the score. With 0 the
#'   regression is a polynomial, and otherwise a spline.
#' @param metric The distance of the secondary matching.
#' @param imputations The number of different sets of borrowed rows, which the
#'   draws take in turn (step 7). The default is a new set for each draw.
#' @param errors `"complete"`, or `"paper"` for the errors as printed.
#' @param hold_separated For weighting, whether a row keeps its score in a draw that leaves it no chance of its own
#'   arm. With `FALSE`, rare categories make the interval too short.
#' @return A list of options, for the `bootstrap` argument.
#' @references Adusumilli, K. (2018). *Essays on inference in econometric
#'   models*, chapter 1. PhD thesis, London School of Economics.
#' @examples
#' effect_match(re78 ~ trt | age + educ + re75, study_data("nsw"),
#'   bootstrap = potential_errors(degree = 1, blocks = 4), draws = 199, seed = 1
#' )
#' @export
potential_errors <- function(blocks = 5, degree = 3, knots = 0,
                             metric = c("mahalanobis", "euclidean"), imputations = NULL,
                             errors = c("complete", "paper"), hold_separated = TRUE) {
  structure(
    list(
      blocks = check_count(blocks, 1, 1000), degree = check_count(degree, 1, 8),
      knots = check_count(knots, 0, 20), metric = check_choice(metric),
      imputations = if (!is.null(imputations)) check_count(imputations, 1, 1e6),
      complete = check_choice(errors) == "complete", hold_separated = check_flag(hold_separated)
    ),
    class = "potential_errors"
  )
}

score_request <- function(call, formula, inference, draws, seed, bootstrap, envir = parent.frame()) {
  check_fit(bootstrap, "potential_errors", "potential_errors()")
  inference <- design_inference(call, formula, inference, envir)
  inference_request(call, inference, draws, seed, bootstrap = bootstrap, envir = envir)
}

# The options as src/bind_match.cpp reads them.
potential_options <- function(problem, effect, request) {
  options <- unclass(request$bootstrap)
  if (!is_matching(problem$scheme) && options$blocks != formals(potential_errors)$blocks) {
    abort("`blocks` applies only to matching. Leave it out.")
  }
  terms <- 1 + options$degree + options$knots
  smaller <- min(colSums(problem$restrictions$sizes))
  if (smaller <= terms) {
    abort(
      "An arm has only {smaller} row{?s}{where}, too few for the {terms} terms of the bootstrap's regression. {remedy}",
      where = if (problem$restrictions$exact) " in strata with both arms" else "",
      remedy = if (problem$restrictions$exact) "Name less in `exact`." else "Lower `degree` in `potential_errors()`.",
      .class = "too_small"
    )
  }
  options$hold_separated <- problem$scheme$method == "weight" && !isFALSE(options$hold_separated)
  options$imputations <- options$imputations %||% request$draws
  options$points <- problem$x
  if (options$metric == "mahalanobis" && ncol(problem$x) > 0) {
    options$points <- cpp_multiply(problem$z, rbind(0, solve(problem$root)))
  }
  balanced <- balanced_part(problem, effect, options$degree)
  c(options, list(balanced = balanced$means, noise = balanced$noise))
}

# The inference on the effect, and in `arm_vcov` the covariance of the two arms' means.
potential_inference <- function(problem, effect, request, run) {
  options <- potential_options(problem, effect, request)
  request$seed <- stream_seed(request$seed)
  errors <- within_pair_limit(bootstrap_draws(
    cpp_potential_errors, c(request, list(run = run)), refit_seconds(problem, request), problem, options
  ))
  if (any(options$noise > 0)) {
    normals <- matrix(stats::qnorm(cpp_uniforms(length(errors), request$seed, -1L)), ncol = 2, byrow = TRUE)
    errors <- errors + normals %*% diag(sqrt(options$noise))
  }
  inference <- bootstrap_inference(effect$estimate + (errors[, 2] - errors[, 1]), "potential-errors",
    reason = "an arm or a subclass was nearly empty, or the score did not converge"
  )
  c(inference, list(arm_vcov = stats::var(errors[is.finite(rowSums(errors)), ])))
}

# A rough cost of the draws on one thread.
refit_seconds <- function(problem, request) {
  1e-7 * (1.5 + (!problem$known) * ncol(problem$z)^2 / 500) * length(problem$y) * request$draws
}
