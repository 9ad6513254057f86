#' The effect on compliers
#'
#' Estimates the mean effect of a treatment among the people who take it only because it was offered, when the offer is
#' random or as good as random given the covariates. This is the local average treatment effect (LATE), which trials
#' call the complier average causal effect. The interval holds even if the instrument is weak.
#'
#' @section The estimate:
#' The offer \eqn{z} is the instrument. Compliers take the treatment \eqn{d} only with the offer, always-takers take it
#' anyway, and never-takers refuse it. Only compliers are moved, so their mean effect is the ratio
#' \deqn{\theta = \Delta_y / \Delta_d}{theta = Delta_y / Delta_d}
#' of the offer's effect on the outcome, or intention-to-treat effect, to its effect on the treatment, the first stage
#' (Imbens and Angrist 1994). Each is estimated as in [effect_aipw()], with the offer in the treatment's place (Frolich
#' 2007). Without covariates this is the Wald ratio. Unlike two-stage least squares, it needs no linear model, and it
#' gives all compliers the same weight.
#'
#' Three things are learnt out of fold: the chance of the offer, the chance of treatment in each of its arms, and the
#' mean outcome for each combination of offer and treatment. An arm in which nobody or everybody is treated is
#' recognised as one-sided compliance, and is not learnt. Nor is one with under ten exceptions.
#'
#' [arm_means()] gives the compliers' mean outcome under each treatment, and [compare_arms()] their ratio and the
#' effects in subgroups. `summary()` compares the compliers' covariates with everyone's. [propensity()], `weights()`,
#' [balance()] and [plot()][plot.semicausal_fit] concern the offer, as do the arguments `propensity` and `blocks`.
#'
#' @section The interval:
#' The interval has the values \eqn{\theta}{theta} at which \eqn{\Delta_y - \theta \Delta_d}{Delta_y - theta Delta_d}
#' does not differ significantly from zero (Anderson and Rubin 1949). So it is not symmetric, and the test of no effect
#' is that of the offer. With a strong first stage it is close to the estimate plus or minus two standard errors. With
#' an F statistic below 10, rely on the interval alone.
#'
#' If the first stage itself is not significant, the set is unbounded. `confint()` and `tidy()` then give `-Inf` and
#' `Inf`, there is a warning, and the printout names any values that are still ruled out. With few events, the offer's
#' effect has Wilson's limits, as described in [semicausal_fit].
#'
#' @section Assumptions, and when not to use it:
#' * Given the covariates, the offer is as good as random, and every kind of row can be in both of its arms.
#' * The offer affects the outcome only through the treatment (exclusion). The data cannot show this.
#' * Nobody takes the treatment only without the offer (monotonicity). There is a warning if the first stage runs
#'   backwards overall, in a level of a factor, in a tail of a number, or where the learner predicts it to.
#'
#' The effect need not be that of the always-takers or never-takers. For a bound on everyone's, see [effect_bounds()].
#' For several instruments, one with many values, or the effect of another policy, use [effect_policy()].
#'
#' With `attrition = "model"`, outcomes must be missing at random given the covariates, the offer and the treatment. So
#' those who refuse the treatment may be lost more often. By default such rows are dropped, with a warning if that
#' changes the answer. Either way, there is a warning if almost no refusers, or almost no takers, have an outcome.
#'
#' @param formula `outcome ~ treatment | covariates | instrument`. For no covariates, write `| 1 |`.
#' @param estimand Whose effect it is: that of all compliers (`"ATE"`), of those who were offered the treatment and so
#'   took it (`"ATT"`), of those who were not (`"ATC"`), or with overlap weights for the offer (`"ATO"`). The
#'   coefficient has an L in front of this name. If nobody is treated without the offer, the LATT is the effect on all
#'   the treated.
#' @param learner A [learner][learners] for the treatment and the outcome, and by default for the offer too.
#' @param propensity A learner for the chance of the offer alone, or chances that are known, in any form that
#'   [effect_aipw()] takes.
#' @param offered The value of the instrument that is the offer. The default is 1, `TRUE` or a factor's second level,
#'   and for text or other codes the value with more take-up.
#' @param ... Any of the arguments `level`, `na.action`, `control`, `attrition`, `blocks`, `folds`, `repeats`, `clip`,
#'   `calibrate`, `trim` and `few_events` of [effect_aipw()], by their full names.
#' @inheritParams effect_aipw
#' @return A [semicausal_fit] with one coefficient, and these further fields.
#'
#'   * `reduced_form`: a data frame of the offer's effects on the outcome and on the treatment, with their standard
#'     errors.
#'   * `strength`: the first-stage F statistic, which allows for clusters and weights.
#'   * `shares`: those of the `compliers`, `always_takers` and `never_takers`.
#'   * `compliers`: a data frame of each `covariate`'s mean among the `compliers` and `everyone`.
#' @references Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single equation in a complete
#'   system of stochastic equations. *The Annals of Mathematical Statistics*, 20, 46-63.
#'
#'   Frolich, M. (2007). Nonparametric IV estimation of local average treatment effects with covariates. *Journal of
#'   Econometrics*, 139, 35-75.
#'
#'   Imbens, G. W. and Angrist, J. D. (1994). Identification and estimation of local average treatment effects.
#'   *Econometrica*, 62, 467-475.
#' @seealso [effect_quantile()] for the compliers' quantiles, and `vignette("pensions", "semicausal")`
#' @examplesIf requireNamespace("wooldridge", quietly = TRUE)
#' # Joining a 401(k) pension plan, which some employers offer, and savings in thousands of dollars
#' fit <- effect_late(nettfa ~ p401k | inc + age + marr + fsize | e401k, wooldridge::k401ksubs,
#'   seed = 1
#' )
#' summary(fit)
#'
#' # Joining raises the savings of those who would join by about $12,000. They earn more than others
#' # do.
#'
#' arm_means(fit)
#' compare_arms(fit, by = ~marr)
#' @export
effect_late <- function(formula, data = NULL, estimand = c("ATE", "ATT", "ATC", "ATO"), learner = learn_stack(),
                        propensity = NULL, treated = NULL, offered = NULL, subset = NULL, cluster = NULL,
                        weights = NULL, seed = NULL, threads = NULL, ...) {
  with_concerns({
    further <- further_arguments(...)
    request <- read_request("effect_late", environment(), parent.frame(), further,
      instrumented = TRUE, offered = offered
    )
    new_late_fit(match.call(), request)
  })
}
