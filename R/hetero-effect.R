#' Whether the effect varies, and for whom
#'
#' Tests whether a treatment's effect varies with the covariates. It also estimates the effect in groups that run from
#' the lowest predicted effect to the highest, says how these groups differ and which covariates drive the variation,
#' and shows what treating the best share first would gain.
#'
#' @section Why not cut groups from `predict()`:
#' A row's prediction out of fold falls as the other folds' effects fall, and so as its own fold's rise. Groups that are
#' cut from such predictions differ in half of the samples that have no variation at all. Here the effect is learnt
#' anew, and no row is judged by a model that its outcome helped to fit or to tune.
#'
#' @section The test:
#' With the fit's propensity score \eqn{p} and mean outcome \eqn{m}, the residual \eqn{y - m(x)} is \eqn{d - p(x)} times
#' the effect at \eqn{x}, plus noise. `learner` learns the effect from that (Nie and Wager 2021). The rows are split
#' into five folds, which are taken in turn. Each is asked whether its effects rise with what the earlier folds predict
#' for them, and the answers are added up (sequential validation; Wager 2024). The test is one-sided, and holds however
#' badly the effect is learnt. Rows count for less where the noise is large for their fitted mean, as it is for high
#' costs or savings. The p-value depends on the split, so fix `seed` before you look.
#'
#' A large p-value does not show that the effect is constant. Finding variation takes several times the rows that
#' finding an average effect does. If you know where to look, [project_effect()] and `compare_arms(by = )` have more
#' power. Effects that are constant as ratios vary as differences, and this is a test of differences.
#'
#' @section The groups and the gain:
#' Each fold is ranked by a model of the other four, and cut into `groups` of equal shares of the fit's population. A
#' group's effect is that of [compare_arms()] for its rows (Chernozhukov, Demirer, Duflo and Fernandez-Val 2018). It is
#' the true mean effect among those rows, which differs less between groups than it would under a perfect ranking. The
#' folds' rankings depend on each other's noise, so the variances are raised by up to twice, as far as the five models
#' disagree about who is in a group.
#'
#' The gain of treating a share is the total effect among that share of the highest predictions, or of the lowest if a
#' lower outcome is `better`. It is divided by the size of the whole population, so treating all gains the average
#' effect.
#'
#' A covariate's importance is the share of the predictions' variance that is lost when its values are shuffled. The
#' shares are scaled to a sum of 1. They describe the predictions, and mean something only if the test finds variation.
#' Covariates that go together share their importance. None need be the cause of the variation.
#'
#' @param fit A result of [effect_aipw()], [effect_survival()] or the default [effect_kernel()]. Its clusters, blocks,
#'   weights and attrition are allowed for.
#' @param groups The number of groups, from 2 to 20.
#' @param term The coefficient of `fit` whose effect is meant, by name or number, if it has several. The default is the
#'   first, or that of the latest time. A number that is one of the fit's `times` means that time.
#' @param better Whether a `"higher"` or a `"lower"` outcome is better. The default is `"higher"`, except for the risks
#'   of [effect_survival()].
#' @param learner The [learner][learners] of the effect.
#' @param level The confidence level.
#' @inheritParams effect_aipw
#' @return The groups' effects, with the [methods][print.semicausal_arms] of [compare_arms()] and these fields.
#'
#'   * `test`: the test that the effect is constant, an `htest`.
#'   * `group`: the group of each row of the fit.
#'   * `profile`: a data frame of each `covariate`'s mean in each group, and the `difference` of the last from the first
#'     in standard deviations.
#'   * `importance`: a data frame of each `covariate`'s `share`, largest first.
#'   * `gain`: a data frame of the `share` that is treated, and the gain's `estimate` with its simultaneous band from
#'     `conf.low` to `conf.high`.
#' @references Chernozhukov, V., Demirer, M., Duflo, E. and Fernandez-Val, I. (2018). Generic machine learning inference
#'   on heterogeneous treatment effects in randomized experiments. NBER Working Paper 24678.
#'
#'   Nie, X. and Wager, S. (2021). Quasi-oracle estimation of heterogeneous treatment effects. *Biometrika*, 108,
#'   299-319.
#'
#'   Wager, S. (2024). Sequential validation of treatment heterogeneity. arXiv:2405.05534.
#' @seealso [project_effect()], [treatment_rule()], `vignette("gains", "semicausal")`
#' @examples
#' # The treatment helps more as x1 rises
#' set.seed(1)
#' trial <- data.frame(x1 = rnorm(1000), x2 = rnorm(1000), d = rbinom(1000, 1, 0.5))
#' trial$y <- trial$x2 + trial$d * (0.5 + 0.5 * trial$x1) + rnorm(1000)
#' found <- heterogeneity(effect_aipw(y ~ d | x1 + x2, trial, seed = 1), seed = 1)
#' found
#' plot(found)
#' plot(found, "groups")
#' @export
heterogeneity <- function(fit, groups = 4, term = NULL, better = NULL, learner = learn_stack(), level = fit$level,
                          seed = NULL, threads = NULL) {
  effect <- read_effect(fit, "`heterogeneity()`", "heterogeneity", term)
  with_concerns({
    groups <- check_count(groups, 2, 20)
    direction <- read_better(better, fit)
    level <- check_level(level)
    run <- with_progress(runtime(threads), "Learning the effects")
    ranking <- rank_effects(fit, effect, check_learner(learner), stream_seed(check_seed(seed)), run)
    new_heterogeneity(fit, effect, ranking, groups, direction, level)
  })
}
