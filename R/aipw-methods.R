#' Conditional effects from a doubly robust fit
#'
#' Gives the effect at given covariates, \eqn{\tau(x) = m_1(x) - m_0(x)}: the outcome that
#' the learner predicts under treatment less the one that it predicts under control.
#'
#' These are predictions, and have no standard errors. Learners shrink differences that
#' the data do not clearly show, so the conditional effects vary less than the true ones,
#' and their mean need not equal the doubly robust estimate.
#'
#' The rows of the fit get their predictions out of fold, averaged over all the splits.
#' New rows get the mean of the fold models of the first split.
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
  do.call(cbind, predict_named(fit, new, "outcome", nlevels(fit$arm), run, function(plan) {
    logits <- if (is_guided) score_logits(some_rows(chances, new$usable))
    arm_versions(guided_points(new$points, plan[["guide"]], logits), levels(fit$arm))
  }))
}

arm_parts.semicausal_aipw <- function(fit, population) robust_arm_parts(fit) # nolint: object_name_linter.

#' @export
summary.semicausal_aipw <- function(object, ...) with_learner_table(NextMethod(), object$learners)

fitted_outcomes.semicausal_aipw <- function(fit) fit$conditional_means # nolint: object_name_linter.
has_given_scores.semicausal_aipw <- function(fit) lacks_score_model(fit) # nolint: object_name_linter.
