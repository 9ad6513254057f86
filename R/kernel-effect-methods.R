#' Conditional treatment effects
#'
#' Gives the effect at given covariates, \eqn{\tau(x)}: the fitted mean of the
#' outcome among the treated less that among the controls, at the fit's outcome
#' bandwidths. Each is the pilot's prediction, averaged over its folds, plus the kernel's
#' correction. Without a pilot, and with the bandwidths of the propensity score, this is the estimator of Li,
#' Racine and Wooldridge (2009).
#'
#' These are local means. They are noisier than the average effect, and
#' smoothing pulls them towards their neighbours' values.
#'
#' @param object A result of [effect_kernel()].
#' @param newdata A data frame of covariates. The default is the rows of the
#'   fit.
#' @param type The conditional `"effect"`, the mean outcome as a `"control"` or
#'   when `"treated"`, or the `"propensity"` score without clipping.
#' @inheritParams predict.kernel_bw
#' @inherit predict.kernel_bw return
#' @examples
#' fit <- effect_kernel(death ~ rhc | sex + age, data = study_data("rhc"))
#' predict(fit, data.frame(sex = "Male", age = c(40, 60, 80)))
#' @export
predict.semicausal_kernel <- function(object, newdata = NULL,
                                      type = c("effect", "control", "treated", "propensity"),
                                      threads = NULL, ...) {
  check_dots(...)
  type <- check_choice(type)
  run <- with_progress(runtime(threads), "Kernel sums")
  score <- object$bandwidth
  x <- if (is.null(newdata)) {
    score$x
  } else {
    kernel_matrix(read_newdata(object$terms, newdata, parent.frame()), score)
  }
  arm_mean <- function(arm) {
    predict_model(object$outcome_bandwidth[[arm]], x, run, among_arm[[arm]], pilot = predict_pilot)
  }
  values <- switch(type,
    effect = arm_mean("treated") - arm_mean("control"),
    propensity = predict_model(score, x, run, pilot = predict_pilot),
    arm_mean(type)
  )
  if (type != "propensity") note_predictions(object, values)
  if (is.null(newdata)) stats::naresid(object$na.action, values) else values
}

#' @export
summary.semicausal_kernel <- function(object, ...) {
  summary <- NextMethod()
  kinds <- object$bandwidth$kinds
  fits <- c(list(propensity = object$bandwidth), object$outcome_bandwidth)
  columns <- lapply(fits, function(fit) {
    ifelse(smoothed_out(fit$bandwidth, kinds), "smoothed out", format_bandwidth(fit$bandwidth, 3))
  })
  # A pilot adjusts for the covariates that no kernel uses, so they need no row.
  shown <- is.null(object$bandwidth[["pilot"]]) | Reduce(`|`, lapply(columns, `!=`, "smoothed out"))
  if (any(shown)) {
    summary$tables$Bandwidths <- data.frame(covariate = names(kinds), type = kinds, columns)[shown, ]
  }
  summary
}

kernel_searches <- function(score, outcomes) {
  c(
    `Search, propensity` = search_label(score$search),
    `Search, control` = if (!is.null(outcomes$control$search)) search_label(outcomes$control$search),
    `Search, treated` = if (!is.null(outcomes$treated$search)) search_label(outcomes$treated$search),
    `Kernel uses` = paste(
      c("propensity:", "control:", "treated:"), vapply(c(list(score), outcomes), used_label, ""),
      collapse = "; "
    )
  )
}

arm_parts.semicausal_kernel <- function(fit, population) { # nolint: object_name_linter.
  new_arm_parts(fit$arm_means, fit$membership, fit$weights, fit$conditional_means,
    normalise = FALSE, no_subgroups = if (fit$estimator != "aipw") smoothing_bias_reason,
    residuals = function() {
      fitted <- with_own_arms(fit$conditional_means, fit$outcome_bandwidth, fit$arm, fit$estimand, runtime())
      fit$y - own_columns(fitted, fit$arm)
    }
  )
}

fitted_outcomes.semicausal_kernel <- function(fit) { # nolint: object_name_linter.
  fit$na.action <- NULL
  cbind(predict(fit, type = "control"), predict(fit, type = "treated"))
}
