#' Options of the potential-errors bootstrap
#'
#' The ordinary bootstrap is invalid for matching. This one (Adusumilli 2018) resamples rows, redraws their treatments
#' from the fitted propensity score, refits the propensity score, and averages the potential errors. A row's potential
#' error is what it would add to the error of the estimate if it were in its newly drawn arm.
#' [effect_match()], [effect_weight()] and [effect_subclass()] use this bootstrap, except for Mahalanobis matching and
#' with a learner in `bias_correct`.
#'
#' A row's error in the arm that it is not in cannot be observed, so its two parts are borrowed from rows of that arm.
#' The residual comes from its nearest neighbour on the covariates of the propensity score's
#' model. The number of times that it would serve as a match comes from a random
#' row in the same block of propensity scores, and an empty block borrows from the nearest
#' blocks. The interval is the estimate less the quantiles of the drawn errors.
#'
#' A draw is discarded, and counted, if an arm has no more than `matches` + 1
#' rows, if the fit of its propensity score does not converge, or if a subclass loses an arm. Each
#' refit is pulled towards the sample's coefficients with 1/10,000 of their
#' information, which keeps it defined when a rare category vanishes or falls into one arm.
#'
#' Each draw matches again within the strata of `exact` and the calipers. These take their covariates' effects out
#' of each matched difference, so the residuals are then taken from a regression that also has an intercept for each
#' stratum and a cubic in each covariate with a caliper. An outcome that is far from cubic in such a covariate makes the
#' interval too wide. The published theory does not cover this case, and `vignette("evidence")` has the error rates
#' that were measured for it. Propensity scores from the argument `propensity` are the same in every draw.
#'
#' @section Where the default differs from the published method:
#' Errors are borrowed through each arm's regression on the propensity score, so where that is wrong the interval is too
#' long. A cubic goes wrong beyond the scores of an arm with few rows, and where most of an arm lies far from the rows
#' that carry its weight. So it is replaced if an arm has under 45 rows, or if it departs from its replacement by more
#' than the residuals vary. The replacement is weighted as the rows are in the estimate, has one degree for every 15
#' effective rows, up to three, and stays level beyond the arm's scores. The blocks are then cut at the quantiles of the
#' estimand's population. Giving `degree`, `knots` or `errors = "paper"` turns this off.
#'
#' The default, `errors = "complete"`, includes two sources of error that Adusumilli (2018) leaves out.
#'
#' * For the ATT and ATC, the population that the effect is averaged over moves with the estimated propensity score.
#' * Weights and subclasses, unlike matches, leave chance differences between the arms in the part of the outcome that
#'   the propensity score predicts.
#'
#' `errors = "paper"` leaves both out. The choice makes no difference to matching for the ATE. `vignette("papers")`
#' lists the smaller differences, which hold with either choice.
#'
#' @param blocks For matching, the number of blocks into which the propensity score is cut at its quantiles.
#' @param degree The degree of the regression of each arm's outcome on the propensity score,
#'   which gives the residuals.
#' @param knots The number of knots, at quantiles of the propensity score. With 0 the
#'   regression is a polynomial, and otherwise a regression spline.
#' @param metric The distance between covariates that picks the neighbour from which a residual is borrowed.
#' @param imputations The number of different sets of borrowed rows, which the
#'   draws take in turn. The default is a new set for each draw.
#' @param errors `"complete"`, or `"paper"` for the errors as Adusumilli (2018) defines them.
#' @param hold_separated For weighting, whether a row keeps its original propensity score in a draw whose refit gives it
#'   no probability of being in its own arm. With `FALSE`, rare categories make the interval too short.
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
      complete = check_choice(errors) == "complete", hold_separated = check_flag(hold_separated),
      adapts = missing(degree) && missing(knots) && check_choice(errors) == "complete"
    ),
    class = "potential_errors"
  )
}

score_request <- function(call, formula, inference, draws, seed, bootstrap, check, envir = parent.frame()) {
  check_fit(bootstrap, "potential_errors", "potential_errors()")
  inference <- design_inference(call, formula, inference, envir)
  c(inference_request(call, inference, draws, seed, bootstrap = bootstrap, envir = envir), check = check_flag(check))
}

# The options as src/bind_match.cpp reads them.
potential_options <- function(scored, effect, request) {
  options <- unclass(request$bootstrap)
  if (!is_matching(scored$scheme) && options$blocks != formals(potential_errors)$blocks) {
    abort("`blocks` applies only to matching. Leave it out.")
  }
  terms <- 1 + options$degree + options$knots
  smaller <- min(colSums(scored$restrictions$sizes))
  if (smaller <= terms) {
    abort(
      "An arm has only {smaller} row{?s}{where}, too few for the {terms} terms of the bootstrap's regression. {remedy}",
      where = if (scored$restrictions$exact) " in strata with both arms" else "",
      remedy = if (scored$restrictions$exact) "Name less in `exact`." else "Lower `degree` in `potential_errors()`.",
      .class = "too_small"
    )
  }
  options$hold_separated <- scored$scheme$method == "weight" && !isFALSE(options$hold_separated)
  options$imputations <- options$imputations %||% request$draws
  options$points <- neighbour_points(scored, options$metric)
  options$series <- choose_series(scored, options)
  # Where the cubic fails, most of the population is in one of the sample's blocks, however its matches differ.
  options$blocks_of_population <- length(options$series$weights) > 0
  balanced <- balanced_part(scored, effect, options$series$degrees)
  c(options, list(balanced = balanced$means, noise = balanced$noise))
}

# The steady regression has a degree for this many effective rows of an arm. It replaces the cubic in an arm with fewer
# than `rows`, or where the two differ by this multiple of the residuals' variance.
rows_per_degree <- 15
unsteady_cubic <- c(rows = 45, departure = 1)

# The regression of each arm's outcome on the score, as src/bind_match.cpp reads it. The errors are borrowed through it,
# so where it is wrong they are too large. A cubic goes wrong beyond the scores of a small arm, and where most of an arm
# lies far from the rows that carry its weight. The steady one is weighted as the rows are, and stays level beyond them.
choose_series <- function(scored, options) {
  restricted <- is_restricted(scored$restrictions)
  asked <- list(degrees = rep(options$degree, 2), knots = options$knots, weights = numeric(), level = restricted)
  if (!isTRUE(options$adapts)) {
    return(asked)
  }
  chances <- positive_chances(scored$scores)
  weights <- inverse_weights(scored$arm, chances, scored$estimand)
  steady <- list(
    degrees = pmin(pmax(effective_sizes(weights, scored$arm) %/% rows_per_degree, 1), options$degree), knots = 0,
    weights = weights / stats::ave(weights, scored$arm), level = TRUE
  )
  if (min(tabulate(scored$arm)) < unsteady_cubic[["rows"]]) {
    return(steady)
  }
  means <- lapply(list(asked, steady), function(series) do.call(cbind, cpp_score_series(scored, series)))
  # A row's expected squared weight in each arm.
  stakes <- (weights * own_columns(chances, scored$arm))^2 / chances
  residual <- sum(weights^2 * (scored$y - own_columns(means[[2]], scored$arm))^2) / sum(weights^2)
  departure <- sum(stakes * (means[[1]] - means[[2]])^2) / sum(stakes)
  if (!restricted && isTRUE(departure > unsteady_cubic[["departure"]] * residual)) steady else asked
}

# The inference on the effect, and in `arm_vcov` the covariance of the two arms' means.
potential_inference <- function(scored, effect, request, run) {
  options <- potential_options(scored, effect, request)
  request$seed <- stream_seed(request$seed)
  errors <- within_pair_limit(bootstrap_draws(
    cpp_potential_errors, c(request, list(run = run)), refit_seconds(scored, request), scored, options
  ))
  if (any(options$noise > 0)) {
    normals <- matrix(stats::qnorm(cpp_uniforms(length(errors), request$seed, -1L)), ncol = 2, byrow = TRUE)
    errors <- errors + normals %*% diag(sqrt(options$noise))
  }
  inference <- bootstrap_inference(effect$estimate + (errors[, 2] - errors[, 1]), "potential-errors",
    reason = "an arm or a subclass was nearly empty, or the score did not converge",
    is_thin = min(tabulate(scored$arm)) < many_matched_rows
  )
  c(inference, list(arm_vcov = stats::var(errors[is.finite(rowSums(errors)), ])))
}

# A rough cost of the draws on one thread.
refit_seconds <- function(scored, request) {
  steps <- 1.5 + scored$scheme$matches / 20 + (!scored$known) * stored_columns(scored$z)^2 / 500
  1e-7 * steps * length(scored$y) * request$draws
}
