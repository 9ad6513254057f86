#' Linear regression with a bracketed outcome
#'
#' When the outcome is known only to lie between two bounds, as with incomes in
#' brackets, the least-squares coefficients are known only to lie in a set. This
#' estimates that set, with intervals for each coefficient and for predictions.
#'
#' @section The estimate:
#' A least-squares coefficient is a weighted sum of the outcomes, \eqn{\sum_i a_i y_i}. Its upper bound takes the
#' upper end of each bracket whose weight is positive, and the lower end of the others:
#' \deqn{\sum_i \max(a_i\,\mathrm{low}_i,\ a_i\,\mathrm{high}_i).}{sum of max(a_i low_i, a_i high_i).}
#' The lower bound takes the other ends (Beresteanu and Molinari 2008).
#'
#' @section Assumptions, and when not to use it:
#' The rows or clusters are independent, and each outcome lies in its bracket. Nothing is assumed about where it lies,
#' so the bounds are wide when brackets are wide, and an open bracket needs a `cap` or a `floor` on which they depend.
#' If you trust that the outcome is normal given the covariates, `survival::survreg()` gives a point estimate instead.
#' The coefficients describe an association, and are effects only if the study's design makes them so.
#'
#' @section Intervals:
#' * `"marked"` and `"wald"` cover both bounds of a coefficient. They invert the tests of [set_test()], and each
#'   bootstrap draw estimates the covariates' moments anew. The least-squares fit of the midpoints is first taken out
#'   of the outcome, so that adding a linear function of the covariates to it does not change the statistic.
#' * `"profile"` covers both bounds without draws. It gives the extremes of their joint empirical likelihood region,
#'   and is a little conservative.
#' * `"imbens_manski"` covers the coefficient itself, wherever it lies between the bounds. It is shorter, needs no
#'   draws, and is what most papers report. See [bounds()].
#'
#' A coefficient or prediction that rests on a category with few rows has few degrees of freedom. With under 30, its
#' interval is at least as wide as a t interval. With under 4 it is infinite, since so few rows cannot show their own
#' spread. A category whose rows all share one bracket takes the spread of the others.
#' A warning names the categories with under ten rows. [set_test()] and [set_region()] are not widened, and
#' warn if they involve such a coefficient.
#'
#' @section Sampling weights, clusters and surveys:
#' With `weights`, the coefficients are those of weighted least squares, and describe the population. Empirical
#' likelihood needs independent rows that count equally. So with `weights` or `cluster`, every method works on each
#' cluster's total of the bounds' influence values, and so do [set_test()] and [set_region()]. With a design of the
#' survey package as `data`, these totals are scaled to the design's variance.
#'
#' A bound that rests on few clusters, or on a few heavy rows, has few degrees of freedom. With under 30 its interval is
#' a t interval, and it is infinite if only two or three decide it. [set_test()] and [set_region()] warn below 10. The
#' cells of `conditional` get weighted means and clustered errors, without a survey's strata.
#'
#' @section A linear conditional mean:
#' If the mean of the outcome is truly linear in the covariates, the coefficients \eqn{\theta} satisfy
#' \deqn{E[\mathrm{low} \mid c] \le E[x \mid c]'\theta \le E[\mathrm{high} \mid c]}{
#' E[low | c] <= E[x | c]'theta <= E[high | c]}
#' in each cell \eqn{c} of the covariates. `conditional` names the cells. If they are the covariates' own values, this
#' set lies within the other one; coarse cells lose information, and can make it larger. Where chance leaves no line
#' that meets every inequality, the bounds are those of the closest line, and the printout says so. The intervals
#' widen each inequality by a t margin, with Bonferroni's correction, so they cover the whole set and are
#' conservative. If no line fits even then, the model is rejected with an error. [set_test()] can test only whether
#' this set contains a point or a set, and [set_region()] has no inner limit.
#'
#' @inheritParams effect_kernel
#' @param formula `cbind(low, high) ~ covariates`. The model has an intercept. A bracket with `NA` or an infinite
#'   value at one end is open, and one with `NA` at both is missing. The outcome may also be a `survival::Surv()`
#'   of the type `"interval2"`, `"interval"`, `"right"` or `"left"`.
#' @param method How the intervals are found: `"marked"`, `"profile"`, `"wald"` or `"imbens_manski"`.
#' @param cap,floor The values that close the open brackets above and below, on the scale of the outcome.
#' @param conditional A one-sided formula whose combinations of values are the cells of a linear conditional mean,
#'   such as `~ sex + cut(age, 5)`. It must involve every covariate.
#' @param small_sample Whether to allow for categories with few rows. With `FALSE` the intervals are not widened, and
#'   a bootstrap draw that loses a category is discarded. Weights and clusters have their own allowance.
#' @param inference Whether to compute intervals at all.
#' @param x A fit.
#' @param terms The two coefficients whose region is drawn, by name or number.
#' @param ... [Graphical arguments][semicausal_figures].
#' @return A fit for [bounds()] and its companions. [set_mean()] gives the
#'   identified set, and `plot()` draws its projection on two coefficients with its
#'   confidence region.
#' @references Beresteanu, A. and Molinari, F. (2008). Asymptotic properties for a class of partially identified
#'   models. *Econometrica*, 76, 763-814.
#'
#'   Adusumilli, K. (2018). *Essays on inference in econometric models*, chapter 2, written with T. Otsu. PhD
#'   thesis, London School of Economics.
#' @seealso [bracket_bounds()]
#' @examples
#' cars$brackets <- bracket_bounds(cars$dist, edges = c(0, 20, 40, 60, Inf), cap = 130)
#' fit <- interval_lm(brackets ~ speed, cars, seed = 1)
#' summary(fit)
#' # From the brackets alone, each mile per hour adds between 1.4 and 7.0 feet to the stopping
#' # distance. The interval adds the sampling error to that range.
#' confint(fit, method = "imbens_manski")
#' plot(fit)
#'
#' # The set if the mean distance is linear in speed
#' update(fit, conditional = ~ cut(speed, c(0, 12, 18, 25)))
#' @export
interval_lm <- function(formula, data = NULL, method = c("marked", "profile", "wald"),
                        inference = c("bootstrap", "none"), subset = NULL,
                        na.action = na.omit, # nolint: object_name_linter.
                        level = 0.95, draws = 999, seed = NULL, threads = NULL, cluster = NULL,
                        cap = NULL, floor = NULL, conditional = NULL, small_sample = TRUE, weights = NULL) {
  with_concerns({
    check_support("interval_lm", cluster)
    call <- match.call()
    run <- runtime(threads)
    level <- check_level(level)
    methods <- c("marked", "profile", "wald")
    request <- bounds_request(call, check_choice(inference), method, methods, draws, seed)
    source <- read_source(data, substitute(weights), function() weights, cluster, parent.frame())
    frame <- read_frame(formula, source$data, substitute(subset), na.action, "cbind(low, high) ~ covariates",
      list(conditional = conditional, cluster = cluster, weights = source$weights),
      open_ends = list(floor = floor, cap = cap)
    )
    sampling <- regression_sampling(frame, source$survey)
    ends <- frame$parts[[1]][[1]]
    outcome <- names(frame$parts[[1]])
    check_ordered_ends(ends[, 1], ends[, 2], paste0("the first column of `", outcome, "`"), "the second", frame$rows)
    covariates <- read_covariates(frame$parts[[2]])
    design <- standard_design(design_matrix(frame$terms[[2]], covariates), "the regression")
    if (nrow(ends) <= ncol(design$z)) {
      abort("There are {nrow(ends)} rows, too few for {ncol(design$z)} coefficient{?s}.", .class = "too_small")
    }
    fields <- c(regression_model(design, ends, sampling), sampling, list(
      interval_method = request$method, interval_methods = methods,
      design = c(design[c("centre", "scale")], list(terms = frame$terms[[2]], levels = lapply(covariates, levels))),
      size = nrow(ends), formula = frame$formula, rows = frame$rows, na.action = frame$na.action,
      heading = c(
        Outcome = paste0(outcome, ", ", with_commas(nrow(ends)), " rows"), Clusters = values_label(sampling$clusters),
        Sampling = sampling_label(sampling)
      )
    ))
    fields$details <- c(
      `Distinct rows` = if (!has_units(fields)) with_commas(length(fields$distinct$weights)),
      `Mean width` = format(mean(ends[, 2] - ends[, 1]), digits = 4)
    )
    title <- "Best linear predictor of an interval outcome"
    if (!is.null(conditional)) {
      refuse_arguments(call, c("method", "draws"), "with `conditional`")
      fields <- conditional_fields(fields, design, ends, frame$parts$conditional, level)
      title <- "Linear conditional mean of an interval outcome"
    } else if (check_flag(small_sample) && !has_units(fields)) {
      fields$cells <- small_cells(frame$terms[[2]], covariates, fields$distinct$first)
    }
    fields$bounds <- bounds_matrix(combination_bounds(fields$set, diag(ncol(design$z))), colnames(design$z))
    fit <- new_bounds_fit("interval_lm", call, title, request, level, run, fields)
    if (fit$inference != "none") (if (has_units(fit)) warn_few_units else warn_thin_categories)(fit)
    fit
  })
}

# The `distinct` rows, with whitened covariates and the ends less the midpoints'
# fit. Coefficients of those rows give raw ones as `center` + `to_raw` times them.
regression_model <- function(design, ends, sampling) {
  k <- ncol(design$z)
  whiten <- diag(k)
  if (k > 1) whiten[-1, -1] <- solve(design$root)
  distinct <- unit_rows(cbind(design$x, ends), sampling)
  x <- cpp_multiply(design$z[distinct$first, , drop = FALSE], whiten)
  ends <- ends[distinct$first, , drop = FALSE]
  shares <- distinct$weights / sum(distinct$weights)
  middle <- solve(cpp_gram(x, shares), crossprod(x, shares * rowMeans(ends)))
  to_raw <- matrix(apply(whiten, 2, raw_coefficients, design = design), k)
  generators <- cpp_multiply(x * (shares * (ends[, 2] - ends[, 1]) / 2), solve(cpp_gram(x, shares), t(to_raw)))
  center <- t(to_raw %*% middle)
  fitted <- drop(x %*% middle)
  list(
    distinct = c(list(x = x, low = ends[, 1] - fitted, high = ends[, 2] - fitted), distinct),
    to_raw = to_raw, center = c(center),
    set = new_sets(list(kind = "zonotope", center = center, generators = generators), 1L, k)
  )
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
  if (has_units(fit)) {
    return(unit_resampling(fit, directions))
  }
  whitened <- t(directions %*% fit$to_raw)
  shift <- drop(directions %*% fit$center)
  # A trace of the rows that a draw lacks keeps the other coefficients determined.
  absent <- if (is.null(fit[["cells"]])) 0 else 1e-4
  list(
    influence = function() regression_influence(fit, directions),
    sample = function() {
      values <- cpp_regression_support(rows, rows$weights, whitened)
      list(values = values + rep(shift, each = nrow(values)), weights = rows$weights)
    },
    draws = function(sample, options) {
      seconds <- 1e-9 * options$draws * (length(sample$values) + 100 * length(rows$group))
      statistics <- bootstrap_draws(
        cpp_regression_draws, options, seconds, rows, whitened, mean_support(sample) - shift,
        options$block %||% nrow(directions), options$method, options$side, absent
      )
      drop(statistics[usable_draws(pmin(statistics, 0), "they lost a rare value of a covariate"), , drop = FALSE])
    }
  )
}

# The coefficients in the outcome's own unit: the intercept, and those of categories.
in_outcome_unit <- function(fit) {
  is_indicator <- function(centre, scale) abs(scale^2 - centre * (1 - centre)) < 1e-10
  c(TRUE, is_indicator(fit$design$centre, fit$design$scale))
}

#' @rdname interval_lm
#' @export
plot.interval_lm <- function(x, terms = 1:2, ...) plot_result(x, terms, ...)

#' @export
as_figure.interval_lm <- function(x, terms = 1:2, ...) { # nolint: object_name_linter.
  if (nrow(x$bounds) == 1) {
    return(as_figure.semicausal_bounds(x, ...))
  }
  require_inference(x)
  terms <- match_terms(rownames(x$bounds), terms)
  region <- if (is_conditional(x)) {
    set_region(x, x$level, transform = terms)
  } else {
    method <- if (x$interval_method == "wald") "wald" else "marked"
    set_region(x, x$level, method, transform = terms, draws = x$draws, seed = x$seed)
  }
  as_figure(region, ...)
}

# A regression on brackets keeps only their widths, and those of open ones are not in the data.
has_own_outcome.interval_lm <- function(fit, outcome) { # nolint: object_name_linter.
  first <- fit$distinct[["first"]]
  gaps <- outcome[first, 2] - outcome[first, 1] - (fit$distinct$high - fit$distinct$low)
  all(abs(gaps[is.finite(gaps)]) <= 1e-8 * max(abs(outcome[is.finite(outcome)])))
}

formula_constants.interval_lm <- function(fit) attr(fit$design$terms, "constants") # nolint: object_name_linter.
