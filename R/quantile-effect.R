#' Treatment effects on quantiles
#'
#' Estimates how a treatment moves the median and the other quantiles of an outcome, and so shows where in the
#' distribution the gains are. Treatment must be as good as random given the covariates, or else have an instrument that
#' is. The outcome may have atoms at zero, heaps and top codes, as earnings do.
#'
#' @section What is estimated:
#' Write \eqn{Q_a(\tau)}{Q_a(tau)} for the least value that a share \eqn{\tau}{tau} of the population would not exceed
#' under arm \eqn{a}. The effect is \eqn{Q_1(\tau) - Q_0(\tau)}{Q_1(tau) - Q_0(tau)} (Firpo 2007). It compares two
#' distributions. It is the effect on the person at that rank only if the treatment leaves everyone's rank as it was.
#'
#' With an instrument, the population is the compliers of [effect_late()] (Frolich and Melly 2013), and the printout and
#' `summary()` describe the first stage as they do there.
#'
#' [arm_means()] gives each arm's quantiles, and [compare_arms()] their ratios and the effects within subgroups.
#'
#' @section The estimate:
#' Each arm's distribution function is estimated as in [effect_aipw()], with the indicator that the outcome is at most a
#' threshold. It is made to rise by rearrangement, and is then inverted. Without covariates, the results are the sample
#' quantiles of `quantile(type = 1)`.
#'
#' `learner` predicts the outcome's rank in its arm, and whether it is in the lowest or the highest fifth. A logit on
#' these three predictions gives each row's chance of being below any threshold. So many quantiles cost little more than
#' one, outliers do no harm, and the quantiles of `log(y)` are the logarithms of those of `y`. The thresholds are up to
#' 50 quantiles of all rows, and those that are asked for. Between them the weighted rows give the shape.
#'
#' @section Intervals, bands and the test:
#' In each arm, the estimated share of the population below the true quantile has a normal error. Inverting its limits
#' gives those of the quantile, without a density. Two arms' margins \eqn{a} and \eqn{b}, whose errors have the
#' correlation \eqn{r}, give the effect's margin \eqn{\sqrt{a^2 + b^2 - 2rab}}{sqrt(a^2 + b^2 - 2rab)}. Near an atom or
#' a heap, the interval instead has every difference that the two errors allow within their joint ellipse (compare
#' Chernozhukov, Fernandez-Val, Melly and Wuthrich 2020).
#'
#' So an interval need not be symmetric, and is a single point where both arms are surely at an atom. It is infinite if
#' too few rows lie beyond a quantile. The standard errors only describe its length: do not build intervals from them.
#'
#' `confint(fit, joint = TRUE)` is a band that holds all the effects at once, and the `adjusted` p-values go with it.
#' The printout tests that the whole distributions are the same, by their largest standardised difference.
#'
#' @section Assumptions, and when not to use it:
#' The assumptions of [effect_aipw()] apply, or with an instrument those of [effect_late()]. The instrument must be
#' strong, and there is a warning if its F statistic is below 10.
#'
#' The quantiles are those of the outcome as it was recorded. One that lies at a top code says nothing of the values
#' beyond it, and the printout names such atoms. For a censored time use [effect_survival()], and for an outcome with
#' two values [effect_aipw()].
#'
#' @param formula `outcome ~ treatment | covariates`, or `outcome ~ treatment | covariates | instrument`. Write `1` for
#'   no covariates.
#' @param estimand The population: everyone (`"ATE"`), the treated (`"ATT"`), the controls (`"ATC"`), or those who could
#'   be in either arm (`"ATO"`). With an instrument it is the compliers among these, as in [effect_late()].
#' @param probs The shares at which to compare the quantiles, strictly between 0 and 1.
#' @param learner A [learner][learners] for the outcome, and by default for the propensity score too.
#' @param propensity A learner for the propensity score alone, or scores that are known, in any form that
#'   [effect_aipw()] takes. With an instrument, they are the chances of the offer.
#' @param ... Any of the arguments `level`, `na.action`, `control`, `attrition`, `blocks`, `folds`, `repeats`, `clip`,
#'   `calibrate` and `trim` of [effect_aipw()], by their full names.
#' @inheritParams effect_late
#' @return A [semicausal_fit] with a coefficient for each of `probs` in the order given, or with three or more arms for
#'   each share and arm. `tidy()` has the `prob`. It works with [balance()], [propensity()], `weights()` and
#'   [plot()][plot.semicausal_quantile].
#'
#'   `$test` is the test of equal distributions, an `htest`. `$distributions` is a data frame of each `arm`'s share at
#'   or below each `value`, with the `estimate` and its simultaneous band from `conf.low` to `conf.high`. With an
#'   instrument there are also the fields `strength`, `shares` and `compliers` of [effect_late()].
#' @references Chernozhukov, V., Fernandez-Val, I., Melly, B. and Wuthrich, K. (2020). Generic inference on quantile and
#'   quantile effect functions for discrete outcomes. *Journal of the American Statistical Association*, 115, 123-137.
#'
#'   Firpo, S. (2007). Efficient semiparametric estimation of quantile treatment effects. *Econometrica*, 75, 259-276.
#'
#'   Frolich, M. and Melly, B. (2013). Unconditional quantile treatment effects under endogeneity. *Journal of Business
#'   and Economic Statistics*, 31, 346-357.
#' @seealso `vignette("pensions", "semicausal")`
#' @examples
#' # Job training and earnings, which are zero for three men in ten
#' fit <- effect_quantile(re78 ~ trt | ., study_data("nsw"), seed = 1)
#' fit
#'
#' # The bottom tenth earn nothing in either arm. The estimates grow towards the top, but so do their
#' # intervals.
#'
#' arm_means(fit)
#' plot(fit)
#' plot(fit, "distributions")
#' @export
effect_quantile <- function(formula, data = NULL, estimand = c("ATE", "ATT", "ATC", "ATO"),
                            probs = c(0.1, 0.25, 0.5, 0.75, 0.9), learner = learn_stack(), propensity = NULL,
                            treated = NULL, offered = NULL, subset = NULL, cluster = NULL, weights = NULL, seed = NULL,
                            threads = NULL, ...) {
  with_concerns({
    further <- further_arguments(...)
    call <- match.call()
    instrumented <- inherits(formula, "formula") && length(Formula::as.Formula(formula))[2] > 2
    refuse_arguments(call, "few_events", "to quantiles", further)
    if (!instrumented) refuse_arguments(call, "offered", "without an instrument")
    check_probs(probs)
    request <- read_request("effect_quantile", environment(), parent.frame(), further,
      instrumented = instrumented, offered = offered
    )
    check_quantile_study(request$study, probs)
    new_quantile_fit(call, request, as.vector(probs, "double"))
  })
}

check_probs <- function(probs) {
  if (!is.numeric(probs) || length(probs) == 0 || !isTRUE(all(probs > 1e-6 & probs < 1 - 1e-6))) {
    abort("`probs` must be shares strictly between 0 and 1, such as 0.5 for the median, not {describe(probs)}.")
  }
  if (anyDuplicated(probs) > 0) abort("`probs` has {probs[anyDuplicated(probs)]} twice.")
}

check_quantile_study <- function(study, probs) {
  most <- most_points(study)
  if (length(probs) > most) {
    abort("There are {length(probs)} `probs`, but the limit is {most} for these data.", .class = "too_large")
  }
  if (study_responses(study)[[1]]$is_binary) {
    abort(
      "`{study$outcome}` has only two values, so its mean says all that its quantiles can. Use `{instead}()`.",
      instead = if (has_instrument(study)) "effect_late" else "effect_aipw", .class = c("column", "unsupported")
    )
  }
}
