#' Arm means, ratios and subgroup effects
#'
#' `arm_means()` gives the mean outcome that a fit's population would have under each
#' arm, also called the potential-outcome means. `compare_arms()` gives their difference,
#' their ratio or their odds ratio. Both work within subgroups too, and neither fits a
#' model again.
#'
#' @section The estimate:
#' The means are those whose difference is the fit's estimate. For most fits, the mean under arm \eqn{a} is
#' \deqn{\mu_a = \frac{1}{N} \sum_{i \in P} m_a(x_i) +
#'   \frac{\sum_{i \in a} w_i (y_i - m_a(x_i))}{\sum_{i \in a} w_i},}{mu_a =
#'   mean over P of m_a(x) + weighted mean over arm a of (y - m_a(x)),}
#' where \eqn{P} is the fit's population of \eqn{N} units, \eqn{w} are its weights, and \eqn{m_a} is its regression of
#' the outcome in that arm, or zero if it has none. A fit that does not normalise its weights, such as the default of
#' [effect_kernel()], divides the second sum by \eqn{N}. For a subgroup, every sum runs over that subgroup's rows.
#'
#' With means \eqn{\mu_1} under treatment and \eqn{\mu_0} under control, the difference is \eqn{\mu_1 - \mu_0}.
#' The ratio is \eqn{\mu_1 / \mu_0}, which for an event is the risk ratio. The odds ratio is
#' \eqn{\{\mu_1 / (1 - \mu_1)\} / \{\mu_0 / (1 - \mu_0)\}}{(mu_1 / (1 - mu_1)) / (mu_0 / (1 - mu_0))}.
#' It compares two whole populations, and so is usually nearer 1 than the odds ratio of a
#' logistic regression. `coef()` and `vcov()` are on the scale of the ratio. Intervals and the test of a
#' ratio of 1 are worked out on the log scale.
#'
#' Standard errors come from the influence function, even if the fit used a bootstrap.
#' They allow for its clusters, blocks, sampling weights or survey design. Matching has no influence function,
#' so its standard errors come from its bootstrap, and it has no subgroups. With few events the
#' intervals are Wilson's, as described in [semicausal_fit].
#'
#' After [effect_late()] the means are the compliers', and all intervals but an odds ratio's hold with a weak
#' instrument. After [effect_quantile()] each arm's quantiles take the place of its mean, with the intervals described
#' there. Their `by` must give subgroups, and not a curve. The test of equal effects leaves out quantiles near an atom,
#' and subgroups with a weak first stage.
#'
#' @section Assumptions, and when not to use it:
#' The results are causal only under the assumptions of the fit, and for subgroups these must hold within each one. So
#' `by` should be a covariate, or at least be fixed before treatment. Do not form subgroups from anything that the
#' treatment may have changed. A difference between subgroups says for whom the treatment works better, not that the
#' variable in `by` is the reason. The intervals are not adjusted for the number of subgroups, so do not search many and
#' report the most striking one. Nor may subgroups be cut from the outcome or from the fit's own predictions: there is a
#' warning where `by` is recognised as such, which it may not be if the predictions were made before R was restarted.
#' [heterogeneity()] is the valid way.
#'
#' A ratio makes sense only for an outcome with a true zero and positive means. An odds ratio needs an outcome between
#' 0 and 1.
#'
#' @section Subgroups:
#' Each subgroup's means use its own rows, with the propensity scores and outcome
#' regressions of the whole fit. `vcov()` gives the joint covariance of all subgroups. Intervals use the t distribution,
#' with degrees of freedom from the smaller arm's effective size, which is the number of equally weighted rows that
#' would be as precise. Few clusters and blocks give each subgroup the variance and degrees of freedom of its own units,
#' and in a survey a subgroup has at most those of its domain. `$test` is a Wald test that the effects are equal on the
#' chosen `scale`.
#'
#' The weights of [effect_weight()] and [effect_subclass()] may balance the whole sample and not a subgroup. There is a
#' warning if a model of the outcome shows a subgroup's effect to be biased by over 0.75 standard errors, and beyond
#' chance. A fit with a learner in `bias_correct` has no such bias.
#'
#' A subgroup is flagged as thin if an arm has an effective size below 10, or lies in fewer
#' than 10 clusters. It is left out of the test, as is one with under 5 events in an arm. A
#' subgroup with fewer than two rows or clusters in an arm has no estimate. Missing values form a subgroup
#' of their own.
#'
#' @section Curves:
#' A numeric `by` with more than eight values gives a curve over the central 90% of the
#' population. The rows are put into at most 50 bins, and the means are smoothed by a local quadratic regression with
#' Gaussian weights. The smoothing is along the normal quantiles of the variable's ranks, so skewness
#' does no harm, and `~ log(x)` gives the same curve as `~x`. The bandwidth is a little below the best one for a
#' local linear regression, which leaves the quadratic one little bias. A curve cannot show a jump: use `cut()`
#' for that.
#'
#' The band is uniform: with probability `level` it holds the whole curve. `$test` asks
#' whether the curve is flat, by its largest standardised distance from its own mean.
#'
#' @param fit A result of [effect_aipw()], [effect_survival()], [effect_late()], [effect_quantile()],
#'   [effect_kernel()], [effect_match()], [effect_weight()], [effect_subclass()] or [effect_sampled()].
#' @param scale The `"difference"` of the means, their `"ratio"`, or the ratio of their `"odds"`.
#' @param by A one-sided formula of subgroups, such as `~sex`, `~ age > 65` or `~ sex + race`; or of
#'   one numeric variable, for a curve.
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
#'
#' # The risk rises by 10 percentage points for women and by 5 for men. The test that the two
#' # effects are equal has a p-value of 0.04.
#'
#' plot(compare_arms(fit, by = ~age))
#' @export
arm_means <- function(fit, by = NULL, data = NULL, bandwidth = NULL, population = NULL, level = fit$level,
                      few_events = fit$few_events) {
  parts <- fit_parts(fit, "`arm_means()`", population, "means")
  with_concerns({
    request <- list(scale = "mean", bandwidth = bandwidth, few_events = check_few_events(few_events))
    cells <- arm_cells(fit, parts, function() by, data, parent.frame(), request)
    new_arms(fit, cells, "mean", population, check_level(level), request$few_events)
  })
}

#' @rdname arm_means
#' @export
compare_arms <- function(fit, scale = c("difference", "ratio", "odds"), by = NULL, data = NULL, bandwidth = NULL,
                         population = NULL, level = fit$level, few_events = fit$few_events) {
  parts <- fit_parts(fit, "`compare_arms()`", population, "means")
  scale <- check_choice(scale)
  beyond <- Find(function(response) response$ends[1] < 0 || response$ends[2] > 1, parts$responses)
  if (scale == "odds" && !is.null(beyond)) {
    abort(
      "An odds ratio needs an outcome between 0 and 1, but `{beyond$name}` runs from {signif(beyond$ends[1], 3)} to",
      "{signif(beyond$ends[2], 3)}. Use `scale = \"ratio\"`.",
      .class = "ratio"
    )
  }
  with_concerns({
    request <- list(scale = scale, bandwidth = bandwidth, few_events = check_few_events(few_events))
    cells <- arm_cells(fit, parts, function() by, data, parent.frame(), request)
    new_arms(fit, cells, scale, population, check_level(level), request$few_events)
  })
}

# The comparison on any `scale` of the arms at one `point`, of a fit with these `parts`. The fit has given its warnings.
compare_at <- function(fit, parts, scale, level, point, population = 1L) {
  suppressMessages(suppressWarnings(classes = "semicausal_warning", {
    cells <- arm_cells(fit, parts, function() NULL, NULL, NULL, list(scale = scale, few_events = fit$few_events))
    new_arms(fit, c(cells, list(only = list(point = point))), scale, population, level, fit$few_events)
  }))
}
