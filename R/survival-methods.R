#' Predicted risks from a fit to a time to an event
#'
#' Gives the effect at given covariates, by each of the fit's `times`: the risk, or the restricted mean time, that the
#' fitted hazards predict under treatment less the one that they predict under control.
#'
#' These are predictions, and have no standard errors. The rows of the fit get theirs out of fold. New rows get the mean
#' of the fold models of the first split.
#'
#' @param object A result of [effect_survival()].
#' @param type The conditional `"effect"`, the risk or mean time as a `"control"` or when `"treated"`, or the
#'   `"propensity"` score.
#' @inheritParams predict.semicausal_aipw
#' @return A matrix with a column for each time and arm, or a vector if there is only one such column.
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' fit <- effect_survival(Surv(rfstime, status) ~ hormon | age + nodes + pgr, survival::gbsg,
#'   times = c(730, 1460), learner = learn_glm(), seed = 1
#' )
#' predict(fit, data.frame(age = 55, nodes = c(1, 10), pgr = 30), "control")
#' @export
predict.semicausal_survival <- function(object, newdata = NULL, type = c("effect", "control", "treated", "propensity"),
                                        threads = NULL, ...) {
  check_dots(...)
  type <- check_choice(type)
  predict_robust(object, newdata, type, runtime(threads), parent.frame(), predict_risks)
}

predict_risks <- function(fit, new, run) {
  predictors <- fit$predictors
  size <- length(new$usable)
  causes <- Map(function(hazard, end) {
    regression <- list(plan = predictors$plans[[end]], clock = predictors$clocks[[end]], by_arm = TRUE)
    if (!is.null(regression$plan) && size > 0) {
      people <- with_arm(new$points, fit$arm[rep(1L, size)])
      logs <- lapply(seq_len(fit$folds), function(k) {
        log_ratios(regression, predictors$models[[end]], people, rep(k, size), run)
      })
      hazard$ratios <- exp(Reduce(`+`, logs) / fit$folds)
    }
    hazard
  }, predictors$causes, names(predictors$causes))
  risks <- model_risks(causes, predictors$cuts, fit$times, fit$measure, size, run)
  in_input_order(risks, new$usable, new$size, NA_real_)
}

#' @export
summary.semicausal_survival <- function(object, ...) with_learner_table(NextMethod(), object$learners)

#' @export
glance.semicausal_survival <- function(x, ...) {
  counts <- tabulate(x$status, 3)
  cbind(NextMethod(),
    n.events = counts[1], n.competing = counts[2], n.censored = counts[3], statistic = x$test$statistic[[1]],
    p.value = x$test$p.value
  )
}

arm_parts.semicausal_survival <- function(fit, population) { # nolint: object_name_linter.
  replace(robust_arm_parts(fit), "cells", list(function(fit, parts, request) {
    if (!is.null(request$by)) warn_group_follow_up(fit, request$by)
    mean_cells(fit, parts, request)
  }))
}

fitted_outcomes.semicausal_survival <- function(fit) fit$conditional_means # nolint: object_name_linter.
has_given_scores.semicausal_survival <- function(fit) lacks_score_model(fit) # nolint: object_name_linter.
