#' Work with a fitted effect
#'
#' The results of the `effect_*()` functions inherit from `semicausal_fit` and
#' have the methods that you know from [lm()].
#'
#' Intervals and p-values follow the `inference` of the fit. Asymptotic ones use
#' the normal distribution, or the t distribution for clusters and small samples. Bootstrap ones use the draws, and
#' `vcov()` is then the variance of the draws. With `inference = "none"`, `vcov()` and the
#' summary hold `NA`, and `confint()` is an error.
#'
#' What a fit warned of stays with it. `$concerns` has the first sentence of each warning, named by its
#' [class][semicausal_conditions], and `print()` and `summary()` repeat them. The printout also counts the dropped rows
#' by arm, and after trimming it says whose effect it is.
#'
#' A fit is plain R data, and can be kept with [saveRDS()]. It holds the columns
#' that it used, but not the environment of its formula. A call that needs other columns, such as
#' `compare_arms(by = )`, looks for the data again. It refuses them if a column that the fit used has changed or has
#' been sorted since. `predict()` codes new rows as the fit coded its own, so `I(age - mean(age))` keeps the fit's mean.
#' A term such as `rank(age)` has no value for a new row, and is an error there.
#'
#' `model.frame()` gives the columns that were used, in the rows that were used. `fitted()` and `residuals()` need a
#' model of the outcome, which [effect_aipw()] and [effect_kernel()] have: they give each row's predicted outcome in
#' its own arm, and the outcome less that. A generic that means nothing for a result, such as `logLik()`, says so.
#'
#' @section Diagnostics:
#' A fit with weights has these numbers in `$diagnostics`, and `summary()` prints them.
#'
#' * `effective_sizes`: \eqn{(\sum w)^2 / \sum w^2}{(sum of w)^2 / sum of w^2} in each arm, which is the number of
#'   equally weighted rows that would be as precise.
#' * `largest_weight`: the `row` of the data with the largest `share` of its arm's weight.
#' * `influential`: the five rows that move the estimate most, with the approximate `change`
#'   in the estimate if the row were left out, and its `share` of the variance. With clusters
#'   these are for the five leading clusters, each shown by one row. In matching, a unit's part
#'   includes its matches' outcomes. All kernel estimators take the doubly robust one's
#'   influence, and have none when no outcome regression was fitted.
#' * `imbalance`: the covariate with the largest standardised difference `after` weighting,
#'   as in [balance()].
#'
#' An interval relies on many small errors adding up. So there is a warning if one row holds
#' over 50% of the variance, two hold 60% or three hold 65%. The three rules apply from 25,
#' 75 and 125 rows, or to clusters if there are any. They pass over clusters that stand out by their size or by a few
#' events, as the interval allows for those.
#'
#' @section Clusters:
#' With `cluster = ~id`, rows may depend on each other within a cluster. The estimand
#' is still the mean over rows. For G clusters of like size, the asymptotic variance sums each
#' cluster's influence and is multiplied by G / (G - 1), and intervals use the t
#' distribution with G - 1 degrees of freedom. Few or unequal clusters get the corrections of the next section. The
#' bootstrap resamples clusters; in [effect_weight()] it refits the score and gives a percentile interval. There is a
#' warning if an arm lies in fewer than five clusters.
#'
#' Folds hold out whole clusters. Where these are treated as a whole, clusters of like rank in size share a fold, which
#' keeps the arms' shares alike in all folds. [effect_kernel()] leaves out one of ten fixed folds
#' wherever it would leave out a row, in the bandwidth search too, and does so for every estimator.
#'
#' A centre that treats some of its patients can be a covariate as well, as in `y ~ d | x + centre, cluster = ~centre`.
#' Its level must then be learnt from its own rows, so the folds split every centre, and the variance is still that of
#' the clusters. The same holds for any category that lies within one cluster, such as a ward or a judge. Make the
#' centre a factor, because a number is adjusted for only as a trend. There is a warning if centres of under five rows
#' confound, as their levels cannot be learnt.
#'
#' @section Small samples:
#' A unit, which is a row or a cluster, pulls the mean of its arm towards itself, and so its influence understates its
#' error. If it has the share \eqn{h} of its arm's weight, its squared influence is divided by
#' \eqn{1 - 2h + \sum h^2}{1 - 2h + sum(h^2)}, where the sum runs over that arm's units. The variance also allows for
#' what the terms of a logit or probit absorb, and for residuals that come from other clusters' fits. Intervals use the
#' t distribution with the effective degrees of freedom of Bell and McCaffrey (2002), which `df.residual()` gives.
#' Twelve clusters of 10 to 145 rows have about 6. For clusters of equal size without covariates, this is the t test of
#' their means.
#'
#' The corrections apply if an arm has under 60 rows, or under ten rows for each term of a logit or probit. They also
#' apply if an arm's clusters, of \eqn{n} rows each, have \eqn{(\sum n^2)^2 / \sum n^4}{(sum of n^2)^2 / sum of n^4}
#' below 60, or under `attrition = "model"` if its rows' weights have. They hold for arm means, ratios, subgroups and
#' [hidden_confounding()] too. A bootstrap's draws are then stretched wherever they would give a shorter interval than
#' the corrected standard error and the t distribution do. Sampling weights count in these sizes. Matching gets only the
#' degrees of freedom, below 30 rows in an arm, and a survey design keeps survey's variance.
#'
#' @section Sampling weights and surveys:
#' With `weights = ~w`, each row stands for `w` units of a population, and the estimand is an
#' average over that population. The weights enter the propensity score, the outcome regressions, the
#' estimate, its standard error and [balance()]. Their unit does not matter, and they are never taken
#' as counts of identical rows. Rows with a weight that is zero or missing are dropped with a message.
#'
#' A design from `survey::svydesign()` or `survey::svrepdesign()` can be given as `data`. The survey
#' package then computes the variance of the mean of the [influence values][influence.semicausal_fit],
#' with the design's strata, clusters, calibration and replicate weights. Intervals use the design's
#' degrees of freedom. Folds keep the first-stage units whole if each arm has at least ten, and with fewer there is a
#' warning. A dot in the formula leaves out the columns that the design uses. Replicate weights do not name their strata
#' and units, so the dot leaves out the columns that follow the weights' pattern, with a message.
#'
#' A `subset`, and the rows that are left without missing values, form a domain as they do in survey. Options such as
#' `survey.lonely.psu` are read when the fit is made, and stay with it.
#'
#' With a finite population correction, the estimand is the mean effect in that finite population. The correction then
#' applies only to the variation of the predicted effects between people. It leaves the noise of the outcomes as it is,
#' because even a census sees each person in one arm only.
#'
#' @section Few events:
#' The usual interval fails when an outcome with two values rarely takes one of them: an arm
#' without events seems to have no error at all. So if an arm has fewer than `few_events` of either value,
#' counted as they are or at the arm's effective size, the interval is another. Each arm's mean gets
#' Wilson's interval at its effective size, with limits \eqn{l} and \eqn{u}. The lower limit of
#' the difference is then
#' \deqn{\hat\mu_1 - \hat\mu_0 - \sqrt{(\hat\mu_1 - l_1)^2 + (u_0 - \hat\mu_0)^2},}{mu_1 - mu_0 -
#'   sqrt((mu_1 - l_1)^2 + (u_0 - mu_0)^2),}
#' and the upper one likewise. The p-value inverts this interval, with or without a bootstrap. The standard
#' error stays as it was, so do not build an interval from it. Below ten events, a warning counts them.
#'
#' Clusters divide each arm's effective size by their design effect, which is the factor by which they raise its
#' variance. An arm with few events cannot show that factor well, so two thirds of it come from all arms together. Where
#' covariates or pairs take out over a fifth of the variance, the interval is shortened by nearly as much.
#'
#' @section Reports:
#' `tidy()` and `glance()` serve modelsummary, broom and `mice::pool()`. A fit with
#' weights also works in cobalt's `bal.tab()`, `love.plot()` and `bal.plot()`. In `bal.tab()`, `weights` can be a named
#' list of other fits or weights to compare, and `estimand` chooses the standard deviation that scales the differences.
#' The unadjusted panel of `bal.plot()` leaves out sampling weights.
#'
#' A bootstrap p-value cannot go below a floor that the number of draws sets. It then prints as a bound, such as
#' `<0.002`, and `tidy()` gives that bound. For [interval_lm()] and [effect_bounds()], modelsummary shows the bounds,
#' and in brackets their interval at the fit's level. For other digits, give it `estimate = "{lower} to {upper}"` and
#' `statistic = "conf.int"`. [baseline_table()] and [results_table()] make a paper's tables without another package.
#'
#' `glance()` has what goes under a table. A column that does not apply to a fit is `NA`.
#'
#' | Column | Meaning |
#' |---|---|
#' | `nobs`, `n.treated`, `n.control` | The rows that were used |
#' | `nclusters` | The clusters, or a survey's first-stage units |
#' | `control.mean` | The mean of a single outcome among the untreated, with any sampling weights |
#' | `adjusted.control.mean` | The mean of the estimand's population without treatment, as in [arm_means()] |
#' | `first.stage.F` | The strength of the instruments |
#'
#' The exponential of a difference in risks is no ratio, so `tidy(exponentiate = TRUE)` only warns: use
#' [compare_arms()]. Its ratios reach other packages as follows.
#'
#' | Package | What it gets |
#' |---|---|
#' | mice | The log of the ratio. Read the pooled result with `summary(exponentiate = TRUE)`. |
#' | modelsummary | The ratio with its own interval and p-value, with or without `exponentiate = TRUE`. |
#' | lmtest | A test of a ratio of 1 on the log scale, also when you pass `vcov.` or `df`. |
#'
#' With few events, mice gets the standard error whose interval holds Wilson's, so the pooled interval errs on the wide
#' side. A ratio of zero cannot be pooled, and gives a warning. Nor can a curve along a column that was imputed, as its
#' points differ between imputations. `lmtest::coeftest()` and `coefci()` give the fit's own
#' p-values and intervals unless you pass `vcov.` or `df`, and keep Wilson's unless you pass `vcov.`. A package that
#' reads only `coef()` and `vcov()`, such as mitools, gets none of these allowances.
#'
#' @param object,x A fit.
#' @param parm The coefficients to give, by name or number. Negative numbers leave some out.
#' @param level,conf.level The confidence level. The default is the fit's.
#' @param formula. Changes to the formula, part by part, as in `. ~ . | . + age`. Without a bar, `. ~ . + age` and
#'   `. ~ . - age` change the covariates, and in [effect_policy()] the selection equation too.
#' @param joint Whether the intervals hold all the coefficients in `parm` at once, with probability `level`. Their
#'   critical value is that of the largest of normal variables with the estimates' correlations.
#' @param complete Without effect, since no coefficient is aliased.
#' @param evaluate Whether to refit, or only return the new call.
#' @param conf.int Whether to add the columns `conf.low` and `conf.high`.
#' @param digits The significant digits to print.
#' @param ... For `update()`, the arguments to change; `NULL` removes one, except that
#'   `pilot = NULL` asks for no pilot.
#'   `print()`, `vcov()`, `nobs()`, `df.residual()`, `tidy()` and
#' `glance()` pass over the further arguments that
#'   other packages give them. Elsewhere a further argument is an error.
#' @return `coef()` gives a named vector, and `vcov()` and `confint()` a matrix
#'   with a row for each coefficient. `tidy()` gives a data frame with a row for
#'   each coefficient, and `glance()` one with a single row. With several outcomes, `adj.p.value` in `tidy()` is the
#'   level at which a joint interval reaches zero. `summary()` has the
#'   table of estimates in `$coefficients`. `df.residual()` is the number of
#'   rows less the number of coefficients, or of clusters less one, or in a small sample the effective degrees of
#'   freedom.
#' @references Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors for linear regression with
#'   multi-stage samples. *Survey Methodology*, 28, 169-181.
#' @seealso [effect_test()], [balance()], [plot.semicausal_fit()], [arm_means()], [hidden_confounding()]
#' @examples
#' fit <- effect_kernel(death ~ rhc | sex + age, data = study_data("rhc"))
#' summary(fit)
#' confint(fit, level = 0.9)
#' tidy(fit)
#' update(fit, . ~ . | . + race, estimand = "ATT")
#' @name semicausal_fit
NULL

#' @rdname semicausal_fit
#' @export
coef.semicausal_fit <- function(object, ..., complete = TRUE) {
  check_dots(...)
  require_outcome(object)
  object$coefficients
}

#' @rdname semicausal_fit
#' @export
vcov.semicausal_fit <- function(object, ...) {
  require_outcome(object)
  object$vcov
}

#' @rdname semicausal_fit
#' @export
nobs.semicausal_fit <- function(object, ...) length(object$rows)

#' @rdname semicausal_fit
#' @export
df.residual.semicausal_fit <- function(object, ...) {
  df <- min(nobs(object) - length(object$coefficients), reference_df(object))
  if (is.null(object[["df"]])) as.integer(df) else df
}

#' @export
formula.semicausal_fit <- function(x, ...) x$formula

#' @export
coef.semicausal_arms <- coef.semicausal_fit

#' @export
vcov.semicausal_arms <- vcov.semicausal_fit
