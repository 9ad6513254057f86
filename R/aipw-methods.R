#' Conditional effects from a doubly robust fit
#'
#' Gives the effect at given covariates, \eqn{\tau(x) = m_1(x) - m_0(x)}: the mean outcome under treatment less that
#' under control. These are predictions, and have no standard errors. They are shrunk towards a constant unless the data
#' show otherwise, so they vary less than the true effects, and their mean need not equal the fit's estimate.
#'
#' **Do not compare groups that you cut from these predictions.** Such groups differ even when the effect is constant.
#' [heterogeneity()] does this validly, and [project_effect()] gives a line with standard errors.
#'
#' @section How the effects are learnt:
#' The fit itself needs only each arm's regression, whose difference has the errors of both. So `predict()` learns the
#' effect anew, which takes about two or three times as long as the fit did. It mixes six candidates by their loss out
#' of fold:
#'
#' * the difference of the fit's regressions, and that of a regression for each arm by itself;
#' * that of a mix of the two, after a curve in the mixed means, which allows for covariates that multiply;
#' * a regression of the outcome's residual on the treatment's (the R-learner of Nie and Wager 2021);
#' * two regressions of each row's outcome less its prediction in the other arm (the X-learner of Kunzel et al. 2019),
#'   of which one favours the rows where the arms overlap.
#'
#' The result is then shrunk by the posterior share of its variation that is real. The arms' means are moved to have
#' this difference, but a row of the fit keeps its [fitted()] value in its own arm. All this needs a `learner` that is
#' made of `learn_glm()` with its ridge penalty, `learn_additive()` and `learn_boost()`. With any other, the effect is
#' the difference of that learner's regressions.
#'
#' The rows of the fit get their predictions out of fold. New rows get the mean of the fold models.
#'
#' @param object A result of [effect_aipw()].
#' @param newdata A data frame of covariates. The default is the rows of the fit.
#' @param type The conditional `"effect"`, the mean outcome as a `"control"` or when
#'   `"treated"`, or the `"propensity"` score, clipped as in the fit.
#' @inheritParams predict.kernel_bw
#' @return A vector with a value for each row. It is `NA` where a covariate is missing,
#'   unless the fit learnt from rows in which that covariate was missing. With three or more
#'   arms, all but `"control"` give a matrix with a column for each arm that they apply to. Several outcomes
#'   have their columns side by side.
#' @references Kunzel, S. R., Sekhon, J. S., Bickel, P. J. and Yu, B. (2019). Metalearners for estimating heterogeneous
#'   treatment effects using machine learning. *Proceedings of the National Academy of Sciences*, 116, 4156-4165.
#'
#'   Nie, X. and Wager, S. (2021). Quasi-oracle estimation of heterogeneous treatment effects. *Biometrika*, 108,
#'   299-319.
#' @examples
#' nsw <- study_data("nsw")
#' fit <- effect_aipw(re78 ~ trt | age + educ + re75, nsw, learner = learn_glm(), seed = 1)
#' predict(fit, data.frame(age = 25, educ = c(8, 12), re75 = 0))
#' @export
predict.semicausal_aipw <- function(object, newdata = NULL, type = c("effect", "control", "treated", "propensity"),
                                    threads = NULL, ...) {
  check_dots(...)
  type <- check_choice(type)
  predict_robust(object, newdata, type, runtime(threads), parent.frame(), predict_outcomes)
}

# A column of means for each arm and outcome, at the rows of new_rows().
predict_outcomes <- function(fit, new, run) {
  is_guided <- any(vapply(fit$predictors$plans, function(plan) !is.null(plan[["guide"]]), NA))
  chances <- if (is_guided) predict_chances(fit, new, run)
  means <- do.call(cbind, predict_named(fit, new, "outcome", nlevels(fit$arm), run, function(plan) {
    logits <- if (is_guided) score_logits(some_rows(chances, new$usable))
    arm_versions(guided_points(new$points, plan[["guide"]], logits), levels(fit$arm))
  }))
  if (length(new$usable) > 0) {
    means[new$usable, ] <- with_learnt_effects(fit, some_rows(means, new$usable), new$points, run)
  }
  means
}

arm_parts.semicausal_aipw <- function(fit, population) robust_arm_parts(fit) # nolint: object_name_linter.

#' @export
summary.semicausal_aipw <- function(object, ...) with_learner_table(NextMethod(), object$learners)

fitted_outcomes.semicausal_aipw <- function(fit) fit$conditional_means # nolint: object_name_linter.
has_given_scores.semicausal_aipw <- function(fit) lacks_score_model(fit) # nolint: object_name_linter.
