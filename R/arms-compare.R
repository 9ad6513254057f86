#' Arm means, ratios and subgroup effects
#'
#' `arm_means()` gives the mean outcome that a fit's population would have under each
#' arm, also called the potential-outcome means. `compare_arms()` gives their difference,
#' their ratio or their odds ratio. Both work within subgroups too, and neither fits a
#' model again.
#'
#' @section Ratios:
#' With means \eqn{\mu_1} under treatment and \eqn{\mu_0} under control, the ratio is
#' \eqn{\mu_1 / \mu_0}, which for an event is the risk ratio. The odds ratio is
#' \eqn{\{\mu_1 / (1 - \mu_1)\} / \{\mu_0 / (1 - \mu_0)\}}{(mu_1 / (1 - mu_1)) / (mu_0 / (1 - mu_0))}.
#' It compares two whole populations, and so is usually nearer 1 than the coefficient of a
#' logistic regression. `coef()` and `vcov()` are on the scale of the ratio. Intervals and the test of a
#' ratio of 1 are worked out on the log scale.
#'
#' Standard errors come from the influence function, even if the fit used a bootstrap.
#' They allow for its clusters, sampling weights or survey design. With few events the
#' intervals are Wilson's, as described in [semicausal_fit].
#'
#' @section Subgroups:
#' Each subgroup's means use its own rows, with the propensity scores and outcome
#' regressions of the whole fit. So `by` should be a covariate, or at least be fixed before
#' treatment. `vcov()` is joint. Intervals use the t distribution at the smaller arm's effective size,
#' and are not adjusted for the number of subgroups. `$test` is a Wald test that the effects are
#' equal on the chosen `scale`.
#'
#' A subgroup is flagged as thin if an arm has an effective size below 10, or lies in fewer
#' than 10 clusters. It is left out of the test, as is one with under 5 events in an arm. A
#' subgroup with fewer than two rows in an arm has no estimate. Missing values form a subgroup
#' of their own.
#'
#' @section Curves:
#' A number with more than eight values gives a curve over the central 90% of its
#' rows. The rows are put into at most 50 bins, and the means are smoothed by a local parabola with
#' Gaussian weights. The smoothing is along the normal scores of the number's ranks, so skewness
#' does no harm, and `~ log(x)` gives the same curve as `~x`. The bandwidth is a little below the best one for a
#' local line, which leaves the parabola little bias. A curve cannot show a jump: use `cut()` for that.
#'
#' The band is uniform: with probability `level` it holds the whole curve. `$test` asks
#' whether the curve is flat, by its largest standardised distance from its own mean.
#'
#' @param fit A result of [effect_aipw()], [effect_kernel()], [effect_weight()],
#'   [effect_subclass()] or [effect_sampled()].
#' @param scale The `"difference"` of the means, their `"ratio"`, or the ratio of their `"odds"`.
#' @param by A one-sided formula of subgroups, such as `~sex`, `~ age > 65` or `~ sex + race`; or of
#'   one number, for a curve.
#' @param data The data of the fit. They are needed only if `by` is not among the covariates, and
#'   the fit's call no longer finds them.
#' @param bandwidth For a curve, a bandwidth in the units of `by`, along which the curve is then smoothed.
#' @param population For a fit of [effect_sampled()] with several populations, the coefficient
#'   of the one to use, by name or number.
#' @param level The confidence level.
#' @inheritParams effect_kernel
#' @return An object of class `semicausal_arms`, with [methods][print.semicausal_arms] to print,
#'   plot and tabulate it. Arms and subgroups are in the order of their levels.
#' @references Newcombe, R. G. (1998). Interval estimation for the difference between
#'   independent proportions. *Statistics in Medicine*, 17, 873-890.
#' @seealso [hidden_confounding()], [plot_effects()], `vignette("study")`
#' @examples
#' fit <- effect_kernel(death ~ rhc | sex + race + primary + age, study_data("rhc"))
#' arm_means(fit)
#' compare_arms(fit, "ratio")
#'
#' # Had all been catheterised, about 70% would have died, against 63% had none been.
#' # The risk is about 1.1 times as high.
#'
#' compare_arms(fit, by = ~sex)
#' plot(compare_arms(fit, by = ~age))
#' @export
arm_means <- function(fit, by = NULL, data = NULL, bandwidth = NULL, population = NULL, level = fit$level,
                      few_events = fit$few_events) {
  parts <- fit_parts(fit, "`arm_means()`", population)
  cells <- arm_cells(fit, parts, function() by, data, bandwidth, parent.frame(), parts$means$influence)
  new_arms(fit, cells, "mean", population, check_level(level), check_few_events(few_events))
}

#' @rdname arm_means
#' @export
compare_arms <- function(fit, scale = c("difference", "ratio", "odds"), by = NULL, data = NULL, bandwidth = NULL,
                         population = NULL, level = fit$level, few_events = fit$few_events) {
  parts <- fit_parts(fit, "`compare_arms()`", population)
  scale <- check_choice(scale)
  if (scale == "odds" && (min(fit$y) < 0 || max(fit$y) > 1)) {
    abort(
      "An odds ratio needs an outcome between 0 and 1, but `{fit$outcome}` runs from {signif(min(fit$y), 3)} to",
      "{signif(max(fit$y), 3)}. Use `scale = \"ratio\"`.",
      .class = "ratio"
    )
  }
  cells <- arm_cells(fit, parts, function() by, data, bandwidth, parent.frame(), contrast_arms(parts$means)$influence)
  new_arms(fit, cells, scale, population, check_level(level), check_few_events(few_events))
}

# The `means` of each group under one arm after another, with their `vcov` and effective `sizes`, and
# the groups in `by`. A curve's bandwidth suits the estimates that have this `influence`.
arm_cells <- function(fit, parts, given, data, bandwidth, envir, influence) {
  by <- if (!is.null(tryCatch(given(), error = identity))) read_by(fit, given(), data, envir)
  if (!is.null(bandwidth) && is.null(by[["at"]])) abort("`bandwidth` applies only to a curve along a number in `by`.")
  size <- by$size %||% 1L
  cell <- (by$group %||% 1L) + size * (as.integer(fit$arm) - 1L)
  used <- which(parts$weights > 0 & !is.na(cell))
  count <- size * nlevels(fit$arm)
  cells <- list(
    by = by, rows = tabulate(cell[used], count),
    counts = if (is.null(by[["at"]]) && is_two_valued(fit$y)) count_values(fit$y[used], cell[used], count)
  )
  if (is.null(by)) {
    return(c(cells, list(
      means = parts$means$estimate, vcov = study_variance(fit, parts$means$influence),
      sizes = effective_sizes(parts$weights, fit$arm)
    )))
  }
  if (!is.null(parts$no_subgroups)) {
    abort("`by` is not available here: {parts$no_subgroups}. Use `estimator = \"aipw\"`.", .class = "unsupported")
  }
  smoother <- if (is.null(by[["at"]])) {
    group_smoother
  } else if (is.null(bandwidth)) {
    curve_smoother(by$scores, choose_bandwidth(by, parts$member, influence), 2)
  } else {
    curve_smoother(by$at, check_number(bandwidth, 0, Inf), 2)
  }
  local <- local_means(fit, parts, by$group, size, smoother)
  id <- fit$clusters$id[used]
  if (!is.null(id) && is.null(by[["at"]])) {
    cells$clusters <- tabulate(cell[used][!duplicated(cell[used] + count * as.double(id))], count)
  }
  lacking <- is.na(local$sizes) | is.null(by[["at"]]) & cells$rows < 2
  c(cells, list(means = replace(local$estimate, lacking, NA), vcov = local$vcov, sizes = replace(local$sizes, lacking, 0)))
}

# Below this effective size in an arm, a subgroup is thin.
thinnest_arm <- 10

# The fields that R/fit-intervals.R reads are named as in a fit.
new_arms <- function(fit, cells, scale, population, level, few_events) {
  by <- cells[["by"]]
  terms <- arm_terms(fit, by, scale, population)
  smaller <- function(values) pmin(values[terms$first], values[terms$second], na.rm = TRUE)
  sizes <- smaller(pmin(cells$sizes, cells[["clusters"]] %||% Inf))
  cells$variances <- diag(cells$vcov)
  cells$means <- scaled_means(fit, cells, scale, few_events)
  wilson <- if (!is.null(cells$counts) && few_events > 0) {
    new_wilson(cells, range(fit$y), terms$first, terms$second, few_events, scale)
  }
  values <- compare_cells(cells, terms, scale)
  result <- c(fit[c("format", "method", "outcome", "estimand", "treatment")], list(
    coefficients = stats::setNames(values$estimate, terms$term),
    vcov = matrix(values$vcov, nrow(terms), dimnames = list(terms$term, terms$term)),
    scale = scale, level = level, inference = "asymptotic", wilson = wilson, nobs = nobs(fit),
    df = if (is.null(by)) reference_df(fit) else pmin(pmax(sizes - 1, 1), reference_df(fit)),
    terms = terms[setdiff(names(terms), c("first", "second"))], by = by$name,
    population = if (population_count(fit) > 1) names(coef(fit))[choose_population(fit, population %||% 1)]
  ))
  if (!is.null(by)) result$terms[c("effective_size", "thin")] <- list(sizes, sizes < thinnest_arm)
  result <- structure(result, class = "semicausal_arms")
  warn_thin_cells(fit, cells, result)
  if (!is.null(by) && scale != "mean") {
    events <- if (!is.null(cells$counts)) smaller(pmin(cells$counts[, 1], cells$counts[, 2])) else Inf
    result$test <- test_equal_effects(result, !result$terms$thin & events >= 5, reference_df(fit))
  }
  result
}

# A row for each coefficient, with the cells that it compares.
arm_terms <- function(fit, by, scale, population) {
  arms <- levels(fit$arm)
  size <- by$size %||% 1L
  shown <- if (scale == "mean") order(fit$treatment$order) else seq_along(arms)[-1]
  grid <- expand.grid(arm = shown, group = which(by[["shown"]] %||% rep(TRUE, size)))
  labels <- by[["labels"]] %||% if (!is.null(by)) make.unique(paste(by$name, "=", signif(by$at, 4)))
  own <- if (scale == "mean") {
    arms[grid$arm]
  } else if (length(arms) > 2) {
    paste(arms[grid$arm], "vs", arms[1])
  } else if (is.null(by)) {
    c(difference = names(coef(fit))[choose_population(fit, population %||% 1)], ratio = "ratio", odds = "odds ratio")[[scale]]
  }
  terms <- data.frame(term = if (is.null(by)) own else paste0(labels[grid$group], if (!is.null(own)) ": ", own))
  terms$group <- by[["labels"]][grid$group]
  terms$at <- by[["at"]][grid$group]
  cbind(terms,
    arm = arms[grid$arm], first = grid$group + size * (grid$arm - 1L),
    second = if (scale == "mean") NA_integer_ else grid$group
  )
}

# The cells' means, as far as they can enter a ratio. The chance of an event is kept within its
# range, and is at its end if the event never happens. Other means that do not suit become NA.
scaled_means <- function(fit, cells, scale, few_events) {
  means <- unname(cells$means)
  if (scale %in% c("mean", "difference")) {
    return(means)
  }
  ends <- range(fit$y)
  if (!is.null(cells$counts) && few_events > 0 && ends[1] >= 0) {
    means <- pmin(pmax(means, ends[1]), ends[2])
    for (k in 1:2) means[cells$counts[, 3 - k] == 0 & !is.na(means)] <- ends[k]
    at_end <- which(means == 0 | scale == "odds" & means == 1)
    if (length(at_end) > 0) {
      inform(
        "The mean of `{fit$outcome}` is {means[at_end[1]]} with {cell_labels(fit, cells[['by']])[at_end[1]]}, so the",
        "ratio is zero or infinite and has no standard error. Its interval is bounded on one side only."
      )
    }
    return(means)
  }
  unsuited <- which(rep_len(cells$by[["shown"]] %||% TRUE, length(means)) & (means <= 0 | scale == "odds" & means >= 1))
  if (length(unsuited) > 0) {
    (if (is.null(cells[["by"]])) abort else warn)(
      "{kind} needs means that are {range}, but the mean of `{fit$outcome}` is {signif(means[unsuited[1]], 3)} with",
      "{cell_labels(fit, cells[['by']])[unsuited[1]]}. Use `scale = \"difference\"`.",
      kind = if (scale == "odds") "An odds ratio" else "A ratio",
      range = if (scale == "odds") "between 0 and 1" else "positive", .class = "ratio"
    )
  }
  replace(means, means <= 0 | scale == "odds" & means >= 1, NA)
}

cell_labels <- function(fit, by) {
  if (is.null(by)) {
    return(arm_labels(fit))
  }
  c(outer(paste(by$name, "=", by[["labels"]] %||% signif(by$at, 3)), arm_labels(fit), paste, sep = " and "))
}

# The `estimate` of each term, and their `vcov` by the delta method.
compare_cells <- function(cells, terms, scale) {
  means <- cells$means
  link <- switch(scale, ratio = log(means), odds = stats::qlogis(means), means)
  slopes <- switch(scale, ratio = 1 / means, odds = 1 / means / (1 - means), rep(1, length(means)))
  loadings <- matrix(0, nrow(terms), length(means))
  loadings[cbind(seq_len(nrow(terms)), terms$first)] <- slopes[terms$first]
  estimate <- link[terms$first]
  if (scale != "mean") {
    loadings[cbind(seq_len(nrow(terms)), terms$second)] <- -slopes[terms$second]
    estimate <- estimate - link[terms$second]
  }
  unknown <- !is.finite(estimate)
  if (scale %in% c("ratio", "odds")) {
    estimate <- exp(estimate)
    loadings <- loadings * estimate
  }
  loadings[unknown, ] <- 0
  vcov <- tcrossprod(loadings %*% cells$vcov, loadings)
  vcov[unknown, ] <- vcov[, unknown] <- NA
  list(estimate = replace(estimate, is.nan(estimate), NA), vcov = vcov)
}

warn_thin_cells <- function(fit, cells, result) {
  by <- cells[["by"]]
  labels <- cell_labels(fit, by)
  lacking <- which(cells$sizes == 0 & rep_len(by[["shown"]] %||% TRUE, length(labels)))
  if (length(lacking) > 0) {
    warn(
      "There is no estimate where an arm has {few}: {paste(c(utils::head(labels[lacking], 4), more), collapse = '; ')}.",
      "{remedy}",
      few = if (is.null(by[["at"]])) "fewer than two rows" else "no rows nearby", more = if (length(lacking) > 4) "...",
      remedy = if (is.null(by[["at"]])) "Merge subgroups." else "Use a wider `bandwidth`.", .class = "subgroup"
    )
  }
  thin <- result$terms$thin & result$terms$effective_size > 0
  if (any(thin)) {
    warn(
      "Thin subgroups: an arm has an effective size below {thinnest_arm} where `{by$name}` is",
      "{listing(unique(result$terms$group[thin] %||% signif(result$terms$at[thin], 3)))}. These intervals are rough.",
      .class = "subgroup"
    )
  }
  if (!is.null(result$wilson)) {
    flagged <- rep_len(rowSums(matrix(cells$sizes < thinnest_arm, by$size %||% 1)) > 0, length(labels)) & !is.null(by)
    warn_few_events(cells$counts * !flagged, labels, fit)
  }
}
