#' Treatment effects on the time to an event
#'
#' @export
effect_survival <- function(formula, data = NULL, estimand = c("ATE", "ATT", "ATC", "ATO"), times = NULL,
                            measure = c("risk", "rmst"), cause = NULL, learner = learn_stack(), propensity = NULL,
                            treated = NULL, subset = NULL, cluster = NULL, weights = NULL, seed = NULL, threads = NULL,
                            ...) {
  with_concerns({
    further <- further_arguments(...)
    measure <- check_choice(measure)
    request <- read_request("effect_survival", environment(), parent.frame(), further,
      usage = "Surv(time, status) ~ treatment | covariates", timed = TRUE
    )
    request$study <- with_cause(request$study, cause)
    if (!is.null(times)) times <- check_times(times, measure, request$study)
    fit <- new_survival_fit(match.call(), request, times, measure)
    with_arguments(fit, propensity = request$score_learner, times = fit$times, further = further)
  })
}
