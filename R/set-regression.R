#' Linear regression with a bracketed outcome
#'
#' When the outcome is known only to lie between two bounds, the coefficients of
#' its best linear predictor are known only to lie in a convex set. This estimates
#' that set, with intervals for each coefficient's bounds and for predictions.
#'
#' `"marked"` and `"wald"` invert the tests of [set_test()] in the two directions of
#' each coefficient, and each bootstrap draw estimates the covariates' moments
#' anew (sections 2.3.4 and 2.4.1). The least-squares fit of the midpoints is first
#' taken out of the outcome. The thesis does not do that; it makes the statistic
#' the same when a linear function of the covariates is added to the outcome.
#'
#' `"profile"` needs no draws. It gives the extremes of the joint empirical
#' likelihood region for the two bounds, and is a little conservative.
#'
#' Repeated rows are computed once. A draw that loses a rare category is discarded
#' and counted.
#'
#' @inheritParams effect_kernel
#' @param formula `cbind(low, high) ~ covariates`. The model has an intercept.
#' @param method How the intervals are found.
#' @param inference Whether to compute intervals at all.
#' @param x A fit.
#' @param terms The two coefficients whose region is drawn, by name or number.
#' @param ... Graphical parameters for [plot.default()].
#' @return A fit for [bounds()] and its companions. [set_mean()] gives the
#'   identified set, and `plot()` draws its projection on two coefficients with its
#'   confidence region.
#' @inherit set_test references
#' @seealso [bracket_bounds()]
#' @examples
#' cars$brackets <- bracket_bounds(cars$dist, edges = c(0, 20, 40, 60, Inf), cap = 130)
#' fit <- interval_lm(brackets ~ speed, cars, seed = 1)
#' summary(fit)
#' plot(fit)
#' @export
interval_lm <- function(formula, data = NULL, method = c("marked", "profile", "wald"),
                        inference = c("bootstrap", "none"), subset = NULL,
                        na.action = na.omit, # nolint: object_name_linter.
                        level = 0.95, draws = 999, seed = NULL, threads = NULL, cluster = NULL) {
  check_support("interval_lm", cluster)
  call <- match.call()
  run <- runtime(threads)
  level <- check_level(level)
  request <- inference_request(call, check_choice(inference), draws, seed, method = check_choice(method))
  if (request$method == "profile") refuse_arguments(call, "draws", "to `method = \"profile\"`")
  subset <- substitute(subset)
  frame <- tryCatch(read_frame(formula, data, subset, na.action, "cbind(low, high) ~ covariates"),
    semicausal_infinite = function(e) {
      abort("{conditionMessage(e)} An open bracket needs a cap: see `bracket_bounds()`.")
    }
  )
  ends <- read_brackets(frame$parts[[1]], frame$rows)
  covariates <- read_covariates(frame$parts[[2]])
  design <- standard_design(design_matrix(frame$terms[[2]], covariates), "the regression")
  if (nrow(ends) <= ncol(design$z)) {
    abort("There are {nrow(ends)} rows, too few for {ncol(design$z)} coefficient{?s}.", .class = "too_small")
  }
  model <- regression_model(design, ends)
  new_bounds_fit("interval_lm", call, "Best linear predictor of an interval outcome",
    request, level, run, c(model, list(
    bounds = bounds_matrix(combination_bounds(model$set, diag(ncol(design$z))), colnames(design$z)),
    interval_method = request$method, interval_methods = c("marked", "profile", "wald"),
    design = c(design[c("centre", "scale")], list(terms = frame$terms[[2]], levels = lapply(covariates, levels))),
    size = nrow(ends), formula = frame$formula, rows = frame$rows, na.action = frame$na.action,
    heading = c(Outcome = paste0(names(frame$parts[[1]]), ", ", with_commas(nrow(ends)), " rows")),
    details = c(
      `Distinct rows` = with_commas(length(model$distinct$weights)),
      `Mean width` = format(mean(ends[, 2] - ends[, 1]), digits = 4)
    )
  )))
}

read_brackets <- function(part, rows) {
  ends <- part[[1]]
  if (is.character(ends)) check_not_numbers(ends, names(part))
  if (!is.numeric(ends) || NCOL(ends) != 2) {
    abort(
      "The outcome must be two numeric columns, as in `cbind(low, high)`, but is `{names(part)}`.",
      .class = "formula"
    )
  }
  check_ordered_ends(ends[, 1], ends[, 2], paste0("the first column of `", names(part), "`"), "the second", rows)
  ends
}

# The `distinct` rows, with whitened covariates and the ends less the midpoints'
# fit. Coefficients of those rows give raw ones as `center` + `to_raw` times them.
regression_model <- function(design, ends) {
  k <- ncol(design$z)
  whiten <- diag(k)
  if (k > 1) whiten[-1, -1] <- solve(design$root)
  distinct <- distinct_rows(cbind(design$x, ends))
  x <- cpp_multiply(design$z[distinct$first, , drop = FALSE], whiten)
  ends <- ends[distinct$first, , drop = FALSE]
  shares <- distinct$weights / sum(distinct$weights)
  middle <- solve(cpp_gram(x, shares), crossprod(x, shares * rowMeans(ends)))
  to_raw <- matrix(apply(whiten, 2, raw_coefficients, design = design), k)
  generators <- cpp_multiply(x * (shares * (ends[, 2] - ends[, 1]) / 2), solve(cpp_gram(x, shares), t(to_raw)))
  center <- t(to_raw %*% middle)
  fitted <- drop(x %*% middle)
  list(
    distinct = list(
      x = x, low = ends[, 1] - fitted, high = ends[, 2] - fitted, weights = distinct$weights, group = distinct$group
    ),
    to_raw = to_raw, center = c(center),
    set = new_sets(list(kind = "zonotope", center = center, generators = generators), 1L, k)
  )
}

# The rows of the model matrix for new data.
new_combinations <- function(fit, newdata, envir) {
  if (!inherits(fit, "interval_lm")) abort("`newdata` applies only to a result of `interval_lm()`.")
  x <- design_rows(fit$design, newdata, envir)$x
  cbind(1, t(t(x) * fit$design$scale + fit$design$centre))
}

# Directions that are even in the metric of the covariates' moments.
regression_directions <- function(fit, map, count) {
  even_directions(nrow(map), count) %*% t(solve(qr.R(qr(t(map %*% fit$to_raw), tol = 0))))
}

regression_resampling <- function(fit, directions) {
  rows <- fit$distinct
  if (as.double(length(rows$weights)) * nrow(directions) > 1e8) {
    abort(
      "{with_commas(length(rows$weights))} distinct rows times",
      "{nrow(directions)} directions is above the limit of 100,000,000.",
      .class = "too_large"
    )
  }
  whitened <- t(directions %*% fit$to_raw)
  shift <- drop(directions %*% fit$center)
  list(
    sample = function() {
      values <- cpp_regression_support(rows, rows$weights, whitened)
      list(values = values + rep(shift, each = nrow(values)), weights = rows$weights)
    },
    draws = function(sample, options) {
      seconds <- 1e-8 * options$draws * (length(sample$values) + length(rows$group))
      statistics <- bootstrap_draws(
        cpp_regression_draws, options, seconds, rows, whitened, mean_support(sample) - shift,
        options$block %||% nrow(directions), options$method, options$side
      )
      drop(statistics[usable_draws(pmin(statistics, 0), "they lost a rare value of a covariate"), , drop = FALSE])
    }
  )
}

#' @rdname interval_lm
#' @export
plot.interval_lm <- function(x, terms = 1:2, ...) {
  if (nrow(x$bounds) == 1) {
    return(NextMethod())
  }
  require_inference(x)
  method <- if (x$interval_method == "wald") "wald" else "marked"
  plot(
    set_region(x, x$level, method, transform = match_terms(rownames(x$bounds), terms), draws = x$draws, seed = x$seed),
    ...
  )
  invisible(x)
}
