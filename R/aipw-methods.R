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
  run <- runtime(threads)
  values <- if (!is.null(newdata)) {
    predict_aipw(object, read_newdata(object$terms, newdata, parent.frame()), type == "propensity", run)
  } else if (type == "propensity") {
    object$propensity
  } else {
    object$conditional_means
  }
  if (type != "propensity") values <- chosen_predictions(object, values, type)
  if (is.null(newdata)) stats::naresid(object$na.action, values) else values
}

# From the `means` of each arm and outcome, a vector or else a named column for each contrast.
chosen_predictions <- function(fit, means, type) {
  pairs <- contrast_pairs(ncol(means), length(fit$outcome))
  values <- switch(type,
    effect = contrast_influence(means, length(fit$outcome)), treated = means[, pairs$first, drop = FALSE],
    control = means[, unique(pairs$second), drop = FALSE]
  )
  if (ncol(values) == 1) {
    return(values[, 1])
  }
  arms <- levels(fit$arm)[-1]
  labels <- if (length(fit$outcome) == 1) arms else paste0(rep(fit$outcome, each = length(arms)), ": ", arms)
  `dimnames<-`(values, list(NULL, if (type == "control" || length(arms) == 1) fit$outcome else labels))
}

# The scores, or else a column of means for each arm and outcome.
predict_aipw <- function(fit, part, scores, run) {
  predictors <- fit$predictors
  if (scores && has_given_scores(fit)) {
    abort("The fit was given its propensity scores, and so has none for new rows.", .class = "unsupported")
  }
  coding <- predictors$coding
  covariates <- like_covariates(part, coding$levels)
  unlearnt <- as.list(split_matrices(covariates))
  unlearnt <- unlearnt[setdiff(names(unlearnt), coding$gaps)]
  usable <- which(!Reduce(`|`, lapply(unlearnt, is.na), logical(nrow(part))))
  points <- if (length(usable) > 0) code_points(coding, take_rows(covariates, usable, nrow(part)))
  predict_all <- function(name, width, versions) {
    lapply(which(names(predictors$plans) == name), function(k) {
      plan <- predictors$plans[[k]]
      values <- if (length(usable) > 0) predict_new(plan, predictors$models[[k]], versions(plan), fit$folds, run)
      in_input_order(values %||% matrix(0, 0, width), usable, nrow(part), NA_real_)
    })
  }
  is_guided <- any(vapply(predictors$plans, function(plan) !is.null(plan[["guide"]]), NA))
  chances <- if (scores || is_guided) join_chances(predict_all("score", 1, function(plan) list(points)))
  if (scores) {
    return(in_level_order(clip_scores_at(chances, predictors$clip_floors), fit))
  }
  do.call(cbind, unname(predict_all("outcome", nlevels(fit$arm), function(plan) {
    arm_versions(guided_points(points, plan[["guide"]], score_logits(some_rows(chances, usable))), levels(fit$arm))
  })))
}

arm_parts.semicausal_aipw <- function(fit, population) { # nolint: object_name_linter.
  weighting <- fit_weighting(fit)
  new_arm_parts(fit$arm_means, weighting$member, weighting$weights, fit$conditional_means,
    residuals = function() fit$y - own_outcomes(fit)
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

fitted_outcomes.semicausal_aipw <- function(fit) fit$conditional_means # nolint: object_name_linter.
has_given_scores.semicausal_aipw <- function(fit) { # nolint: object_name_linter.
  !"score" %in% names(fit$predictors$plans)
}
