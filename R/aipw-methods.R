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
#'   arms, all but `"control"` give a matrix with a column for each arm that they apply to.
#' @examples
#' nsw <- study_data("nsw")
#' fit <- effect_aipw(re78 ~ trt | age + educ + re75, nsw, learner = learn_glm(), seed = 1)
#' predict(fit, data.frame(age = 25, educ = c(8, 12), re75 = 0))
#' @export
predict.semicausal_aipw <- function(object, newdata = NULL, type = c("effect", "control", "treated", "propensity"),
                                    threads = NULL, ...) {
  check_dots(...)
  type <- check_choice(type)
  run <- runtime(threads)
  values <- if (!is.null(newdata)) {
    predict_aipw(object, read_newdata(object$terms, newdata, parent.frame()), type == "propensity", run)
  } else if (type == "propensity") {
    object$propensity
  } else {
    object$conditional_means
  }
  if (type != "propensity") {
    values <- switch(type, effect = values[, -1] - values[, 1], treated = values[, -1], control = values[, 1])
    arms <- levels(object$arm)[-1]
    if (length(arms) > 1 && type != "control") {
      values <- matrix(values, ncol = length(arms), dimnames = list(NULL, arms))
    }
  }
  if (is.null(newdata)) stats::naresid(object$na.action, values) else values
}

# The scores, or else a column of mean outcomes for each arm.
predict_aipw <- function(fit, part, scores, run) {
  predictors <- fit$predictors
  targets <- which(names(predictors$plans) == if (scores) "score" else "outcome")
  if (length(targets) == 0) {
    abort("The fit was given its propensity scores, and so has none for new rows.", .class = "unsupported")
  }
  coding <- predictors$coding
  covariates <- like_covariates(part, coding$levels)
  unlearnt <- as.list(split_matrices(covariates))
  unlearnt <- unlearnt[setdiff(names(unlearnt), coding$gaps)]
  usable <- which(!Reduce(`|`, lapply(unlearnt, is.na), logical(nrow(part))))
  points <- if (length(usable) > 0) code_points(coding, take_rows(covariates, usable, nrow(part)))
  fitted <- lapply(targets, function(k) {
    values <- matrix(NA_real_, nrow(part), if (scores) 1 else nlevels(fit$arm))
    if (length(usable) > 0) {
      versions <- if (scores) list(points) else arm_versions(points, levels(fit$arm))
      values[usable, ] <- predict_new(predictors$plans[[k]], predictors$models[[k]], versions, fit$folds, run)
    }
    values
  })
  if (scores) in_level_order(clip_scores_at(join_chances(fitted), predictors$clip_floors), fit) else fitted[[1]]
}

arm_parts.semicausal_aipw <- function(fit, population) { # nolint: object_name_linter.
  new_arm_parts(fit$arm_means, fit$membership, fit$weights, fit$conditional_means,
    residuals = function() fit$y - own_columns(fit$conditional_means, fit$arm)
  )
}

#' @export
summary.semicausal_aipw <- function(object, ...) {
  summary <- NextMethod()
  learners <- object$learners
  table <- data.frame(
    target = learners$target, learner = learners$learner, explained = sprintf("%.3f", learners$explained),
    weight = ifelse(is.na(learners$weight), "", sprintf("%.2f", learners$weight))
  )
  summary$tables <- c(list(`Learners, with the share that each explains out of fold` = table), summary$tables)
  summary
}

fitted_outcomes.semicausal_aipw <- function(fit) fit$conditional_means
has_given_scores.semicausal_aipw <- function(fit) !"score" %in% names(fit$predictors$plans)
