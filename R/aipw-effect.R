#' Doubly robust treatment effects with many covariates
#'
#' Estimates an average treatment effect when treatment is as good as random given
#' the covariates. It learns both the propensity score and the outcome regressions
#' from the data, and so suits studies with dozens of covariates of unknown form.
#' The method is also known as augmented inverse probability weighting, or double
#' machine learning.
#'
#' @section The estimate:
#' Write \eqn{p(x)} for the propensity score, which is the probability of treatment at the covariates \eqn{x}, and
#' \eqn{m_a(x)} for the mean outcome in arm \eqn{a}. The mean outcome under that arm is estimated by
#' \deqn{\hat\mu_a = \frac{1}{N} \sum_{i \in P} m_a(x_i) +
#'   \frac{\sum_{i \in a} w_i (y_i - m_a(x_i))}{\sum_{i \in a} w_i},}{mu_a =
#'   mean over P of m_a(x) + weighted mean over arm a of (y - m_a(x)),}
#' and the effect is \eqn{\hat\mu_1 - \hat\mu_0}{mu_1 - mu_0}, where arm 1 is treated and arm 0 is the control. The
#' population \eqn{P}, of size \eqn{N}, is everyone for the ATE, the treated for the ATT and the controls for the
#' ATC. For the ATE the weight \eqn{w} is \eqn{1/p} for a treated row and \eqn{1/(1-p)} for a
#' control. For the ATT both are multiplied by \eqn{p}, and for the ATC by \eqn{1-p}.
#'
#' The bias is a product of the errors in \eqn{p} and in \eqn{m}, and so is small if either
#' is learnt well. The standard error comes from the influence function, which measures each row's contribution to
#' the error of the estimate: see [influence()][influence.semicausal_fit].
#'
#' @section Assumptions, and when not to use it:
#' The covariates must include every confounder, that is, every common cause of the treatment and the outcome. The data
#' cannot show this, but [hidden_confounding()] says how much an omitted one would matter. Do not use as a covariate
#' anything that the treatment may have changed. The rows, or the clusters, must be independent, and one unit's
#' treatment must not affect another's outcome.
#'
#' The arms must also overlap, because no method can compare units that have no counterparts in the other arm. There is
#' a warning when the arms overlap poorly, when a few rows decide the answer, and when many rows are copies of others.
#' If an arm has too few rows to be split into folds, use [effect_weight()].
#'
#' The interval assumes that the learners fit both \eqn{p} and \eqn{m} well. As a check, the residuals of the outcome
#' are searched for a pattern along each covariate and each pair.
#' There is a warning if the weights leave such a pattern unbalanced, as the learner has then
#' missed some confounding. If the covariates determine the outcome almost exactly, a faint pattern can bias the
#' estimate by more than its standard error. So there is also a warning if the predictions change between random splits
#' by over an eighth of the estimate's variance, which shows that much of the residuals is the learner's own error. That
#' check needs two splits. Neither can see everything.
#'
#' Where treatment goes to those who would do worst without it, the outcome follows the propensity score (Hahn, Murray
#' and Carvalho 2020). If the outcome's residuals show this, its regression is fitted again with the logit of the score
#' as a further covariate, and is kept if it predicts better out of fold. `summary()` says so. Only `learn_glm()` with
#' its ridge penalty, `learn_additive()` and `learn_boost()` see this covariate.
#'
#' @section Trials in blocks or pairs:
#' If the treatment was randomised within strata, sites or pairs, name them in `blocks`. The propensity score is then
#' each block's share of treated rows, and the variance is that of the design, so differences between the blocks do not
#' widen the interval. Covariates are optional, and shorten it further. Without them, pairs give the paired t test.
#'
#' A block with at least two units in every arm adds the variance within its arms, and that of the effect between blocks
#' (Bugni, Canay and Shaikh 2018). A pair, or any block with a single unit in some arm, counts as one unit. If whole
#' clusters were randomised within the blocks, give `cluster` too, and the shares are those of the clusters. If the
#' clusters hold several arms or blocks, the variance is the clusters'. A block that lacks an arm, as a pair does when
#' one outcome is missing, is dropped with a message. Of several outcomes, it is left out of that one only.
#'
#' With `attrition = "model"` such a block stays. Who is missing may depend on the block where each of its arms has at
#' least four outcomes, and otherwise on the covariates alone. The remaining member of a pair then brings the variation
#' between pairs back into the interval, which can be longer than that of the complete pairs.
#'
#' A factor among the covariates is taken as pairs or matched sets, with a message, if its ten or more levels each have
#' one row of some arm and equally many of each other arm. [effect_kernel()] and [effect_weight()] do the same.
#'
#' @section Poor overlap:
#' Where some units are almost never treated, or almost always, the ATE rests on a few huge
#' weights. The warning names the covariate that sets those units apart, and says whether the data can support the ATT
#' or the ATC. There are two further remedies, and both change the population that the effect is for.
#'
#' `estimand = "ATO"` weights each unit by \eqn{p(1-p)}, and so describes the units that could well be in
#' either arm (Li, Morgan and Zaslavsky 2018). A treated row has the weight \eqn{1-p} and a control \eqn{p}, so
#' no weight is large. The standard error allows for the population being estimated.
#'
#' `trim = 0.1` keeps the rows with a propensity score from 0.1 to 0.9. The ATT loses only those above 0.9, and the ATC
#' only those below 0.1, because the other end gives them no large weights. The interval is for the population that the
#' fitted propensity score keeps.
#'
#' @section Three or more arms:
#' A treatment may have up to 20 values. There is then a coefficient for each arm against `control`, with a joint
#' covariance. The probability of each arm is learnt against all the others, and these probabilities are scaled to a
#' sum of 1. The ATE is for everyone. The ATC is for the units in `control`, so name any arm there to get the effects
#' among its units. The ATO weights each unit by \eqn{1 / \sum_a (1 / p_a)}{1 / sum(1 / p_a)}, where \eqn{p_a} is its
#' probability of being in arm \eqn{a}. `trim` is then the smallest probability that a row may have for any arm.
#' The printout and `effect_test(fit, term = NULL)` test whether the arms differ at all.
#'
#' @section Calibration:
#' Learners that tune themselves shrink the effect of each covariate a little. Over dozens of covariates,
#' or a factor with hundreds of levels, these small errors can add up to a bias. So each
#' arm's weights are multiplied by \eqn{\exp(x'b)}{exp(x'b)}, with \eqn{b} chosen to bring the arm's
#' mean of every covariate to that of the population, as in entropy balancing (Hainmueller
#' 2012). The adjustment stops where it would raise the sum of the arm's squared weights by
#' more than a quarter. With over 500 columns, only factors with over 24 levels are balanced.
#'
#' This is the default when the propensity score is estimated and `learner` is, or stacks,
#' `learn_glm()` with its ridge penalty, `learn_additive()` or `learn_boost()`. `calibrate = FALSE`
#' gives the textbook estimator.
#'
#' @section Cross-fitting:
#' The rows are split at random into `folds`, and each row's \eqn{p} and \eqn{m} come from
#' fits to the other folds. Only a learner's few tuning choices, such as the number of trees
#' and a stack's weights, are made on all folds together. Folds have equal shares of each arm, and treat
#' clusters as [semicausal_fit] describes. The split is repeated, and each row's predictions are averaged over the
#' repeats. By default, repeats are added until the seed moves the estimate by less than a
#' third of its standard error for the population, up to 40 of them in a small sample. Above 50,000 rows the default
#' is one split. The order of the rows and the number of threads do not change the result.
#'
#' @section Missing outcomes:
#' By default, rows without an outcome are dropped, and the estimate is for the kind of rows that have one. There is a
#' warning if the covariates predict who is missing, and the estimate for all the rows would differ by more than chance
#' and by over three quarters of a standard error. The other estimators with weights give this warning too.
#'
#' `attrition = "model"` keeps those rows in the population. `learner` then also learns \eqn{q}, the chance of having an
#' outcome given the arm and the covariates. The rows with an outcome train \eqn{m}, and their weights become
#' \eqn{w / q}. The bias is small if either \eqn{m} or both \eqn{p} and \eqn{q} are learnt well. With under ten gaps,
#' \eqn{q} depends on the arm alone. It is clipped as the propensity score is by default, and there is a warning if some
#' rows had almost no chance of an outcome.
#'
#' This assumes that outcomes are missing at random: among rows with the same arm and covariates, those without an
#' outcome are like those with one. The data cannot show that. It fails if people leave because of how they fare, or if
#' the outcome does not exist for them, as after death.
#'
#' @section Several outcomes:
#' `cbind(y1, y2) ~ d | x` fits the propensity score once, and gives a coefficient for each of up to 100 outcomes, with
#' their joint covariance. Outcomes may be of different types and can be named, as in `cbind(pay = log(y1), y2)`. A row
#' is dropped only if it lacks them all. Each outcome's effect is for the rows that have it, or with
#' `attrition = "model"` for all. Either way, `learner` learns who has each outcome, and that outcome's weights allow
#' for it.
#'
#' `confint(fit, joint = TRUE)` gives intervals that hold all the effects at once. The printout and `tidy()` have
#' p-values that are adjusted in the same way, and `effect_test(fit)` tests that there is no effect on any outcome.
#' [arm_means()] and [compare_arms()] report every outcome. `weights()` and [balance()] use the mean of their
#' weights, which differ only if their gaps do. `summary()` gives the smallest of their effective sizes.
#'
#' @section The effect in the sample:
#' The default interval is for the mean effect in the population that the rows came from. With `target = "sample"` it is
#' for the mean effect of the rows at hand, or for the ATT of the treated ones. The estimate is the same, but the
#' variation of the effect with the covariates no longer counts as error, so the interval can be far shorter. It then
#' says nothing of other people. For the ATE, its variance is the sum of the squares of
#' \eqn{w_i (y_i - m_a(x_i)) / N}{w (y - m_a(x)) / N}.
#'
#' To that it adds an allowance for extrapolating, as a regression's errors in the arm that a row is not in show in no
#' residual. Each member of the stack gives its own estimate, and the allowance is the variance of these under the
#' stack's weights. If `learner` is no stack, the default stack is fitted for this, and the allowance is the mean
#' squared distance of its members' estimates from the fit's. `summary()` says how much it lengthens the interval, and
#' arm means and subgroups are lengthened by as much.
#'
#' @section Missing covariates:
#' With `na.action = na.pass`, rows with missing covariates are kept, and being missing
#' counts as a value of its own. The estimate is then causal if treatment is as good as
#' random given what was recorded. Rows that lack the treatment or the cluster are still dropped, with a message.
#'
#' @inheritParams effect_kernel
#' @param learner The [learner][learners] of the outcome regressions, and of the
#'   propensity score unless `propensity` is given.
#' @param propensity A learner for the propensity score alone, or one of the names `"logit"`, `"probit"`, `"lasso"` and
#'   `"kernel"`. Or else propensity scores that are known,
#'   as in an experiment: one number, a vector with a value for each row of `data`, or a
#'   column as in `~p`. With three or more arms, give a probability for each arm: one vector, or a matrix or
#'   data frame with a row for each row of `data`. Names that hold the arms' labels say which is which; without
#'   them the order is that of the levels. There is a warning if the scores do not fit the arms that the rows are in.
#' @param estimand The population that the effect is averaged over: everyone (`"ATE"`), the treated
#'   (`"ATT"`), the controls (`"ATC"`), or those who could be in either arm (`"ATO"`).
#' @param control The arm that the others are compared with. For three or more arms, the default is the first level.
#' @param trim Rows whose propensity score is nearer than this to 0 or 1 are left out of the
#'   population. Two numbers give the range of propensity scores to keep. See the section on poor overlap.
#' @param folds The number of folds, from 2 to 100.
#' @param repeats The number of random splits, up to 1,000. See the section on cross-fitting.
#' @param clip The smallest probability that a weight may divide by; smaller ones are raised to it. For
#'   \eqn{n} rows the default is \eqn{5 / (\sqrt{n} \log n)}, at most 0.05, and is smaller in
#'   proportion for an arm with under half the rows. Known propensity scores are not clipped by default.
#' @param calibrate Whether to adjust the weights to balance the covariates. See the
#'   section on calibration.
#' @param na.action `na.omit`, `na.exclude`, `na.fail`, or `na.pass` to keep rows with
#'   missing covariates.
#' @param seed A whole number that fixes the splits and the learners, and leaves R's
#'   generator alone. Without it, [set.seed()] fixes them.
#' @param blocks A formula such as `~site` that names the strata or pairs within which the treatment was randomised.
#'   Several columns, as in `~ site + sex`, are crossed.
#' @param attrition Whether to `"drop"` the rows without an outcome, or to keep them and `"model"` who has one. See the
#'   section on missing outcomes in [effect_aipw()].
#' @return A [semicausal_fit], which also works with [balance()], [propensity()],
#'   `weights()` and [predict()][predict.semicausal_aipw].
#'
#'   `$learners` is a data frame with a row for each `target` and `learner`. `explained` is
#'   the share of the variance, or for a binary target of the deviance, that the learner
#'   explains out of fold, and `weight` is its weight in the stack. Both are means over the
#'   splits. `$repeats` counts the splits, `$seed_sd` estimates how much another seed would
#'   move the estimate, `$clipped` counts the clipped propensity scores, and `$trimmed` the trimmed rows.
#'   With `attrition = "model"`, `$observation` has each row's chance of having each outcome.
#' @references Bugni, F. A., Canay, I. A. and Shaikh, A. M. (2018). Inference under covariate-adaptive randomization.
#'   *Journal of the American Statistical Association*, 113, 1784-1796.
#'
#'   Chernozhukov, V., Chetverikov, D., Demirer, M., Duflo, E., Hansen, C.,
#'   Newey, W. and Robins, J. (2018). Double/debiased machine learning for treatment and
#'   structural parameters. *The Econometrics Journal*, 21, C1-C68.
#'
#'   Hahn, P. R., Murray, J. S. and Carvalho, C. M. (2020). Bayesian regression tree models for causal inference.
#'   *Bayesian Analysis*, 15, 965-1056.
#'
#'   Hainmueller, J. (2012). Entropy balancing for causal effects. *Political Analysis*,
#'   20, 25-46.
#'
#'   Li, F., Morgan, K. L. and Zaslavsky, A. M. (2018). Balancing covariates via propensity score
#'   weighting. *Journal of the American Statistical Association*, 113, 390-400.
#' @examples
#' # The effect of job training on the earnings of those who were trained
#' fit <- effect_aipw(re78 ~ trt | ., study_data("nsw"), estimand = "ATT", seed = 1)
#' summary(fit)
#'
#' # Training raised earnings by about $1,800, with a 95% interval from about $450 to $3,100.
#' # The learners explain next to nothing of who was trained, as they should in an experiment.
#'
#' # Nitrogen was given to two of the four plots in each block of a field trial
#' effect_aipw(yield ~ N | P + K, npk, learner = learn_glm(), blocks = ~block, seed = 1)
#'
#' # Earnings and employment at once
#' both <- update(fit, cbind(re78, employed = re78 > 0) ~ .)
#' confint(both, joint = TRUE)
#' @export
effect_aipw <- function(formula, data = NULL, estimand = c("ATE", "ATT", "ATC", "ATO"), learner = learn_stack(),
                        propensity = NULL, folds = 5, repeats = NULL, clip = NULL, calibrate = NULL, treated = NULL,
                        subset = NULL, na.action = na.omit, # nolint: object_name_linter.
                        level = 0.95, seed = NULL, threads = NULL, cluster = NULL,
                        weights = NULL, control = NULL, trim = 0, few_events = 20, blocks = NULL,
                        attrition = c("drop", "model"), target = c("population", "sample")) {
  with_concerns({
    request <- read_request("effect_aipw", environment(), parent.frame(), target = check_choice(target))
    crossed <- cross_fit_arms(request$study, request$known, request$settings, request$run)
    with_arguments(new_aipw_fit(match.call(), request, crossed), propensity = request$score_learner)
  })
}
