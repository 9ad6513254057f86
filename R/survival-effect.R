#' Treatment effects on the time to an event
#'
#' Estimates how a treatment changes the risk of an event by given times, or the mean time free of it, when follow-up is
#' censored and treatment is as good as random given the covariates. One fit gives the effects, and each arm's whole
#' adjusted curve with a simultaneous band. Competing risks are allowed, and the hazards need not be proportional.
#'
#' @section The outcome:
#' The left side is `Surv(time, status)`, or a column made by [survival::Surv()]. The survival package need not be
#' attached. The time runs from treatment, and may be a `difftime`. Times may be zero or tied, also up to rounding
#' error. At a tied time, events come before censoring. Delayed entry, several spells for one person, and interval
#' censoring are refused.
#'
#' | The status is | Censoring is | The events are |
#' |---|---|---|
#' | Logical, or 0 and 1 | `FALSE` or 0 | `TRUE` or 1 |
#' | 1 and 2 | 1 | 2 |
#' | 0, 1, 2 and so on | 0 | The others |
#' | A factor, text or a labelled column | Labels such as "censored", "alive" or "no" | The others |
#' | Left out | Absent | All rows |
#'
#' If no label says that a row had no event, a factor's first level is censoring, as it always is in a column made by
#' `Surv()`. A message says how any status but the first kind was read, and numbers leave no doubt. If there are several
#' kinds of event, `cause` names the one of interest, and the others compete with it.
#'
#' @section What is estimated:
#' Write \eqn{F_a(t)} for the share of the population that would have had the event by time \eqn{t} under arm \eqn{a}.
#' With `measure = "risk"` the effect is \eqn{F_1(t) - F_0(t)}, so a negative one means fewer events. With competing
#' risks \eqn{F_a} is the cumulative incidence, and a treatment can lower it by causing more competing events. Look at
#' each `cause`.
#'
#' With `measure = "rmst"` each arm has its restricted mean time free of the event,
#' \eqn{t - \int_0^t F_a(u)\,du}{t - integral of F_a from 0 to t}, so a positive effect is time gained. With competing
#' risks this is \eqn{t} less the time lost to `cause`.
#'
#' [arm_means()] gives each arm's risks or mean times, and [compare_arms()] their ratios and subgroups. There is no
#' hazard ratio, since that need not be constant and compares different survivors. If you must report one, see
#' [augment()][augment.semicausal_fit].
#'
#' @section The estimate:
#' Three things are learnt out of fold: the propensity score, the hazard of each kind of event, and the hazard of
#' censoring. They give a row's predicted risk \eqn{F(t \mid a, x)}{F(t | a, x)}, its chance \eqn{S} of no event, and
#' its chance \eqn{G} of remaining uncensored. Without competing risks, its outcome is then replaced by
#' \deqn{F(t \mid a, x) + S(t \mid a, x) \int_0^t \frac{dM(u)}{S(u \mid a, x)\, G(u- \mid a, x)},}{F(t | a, x) +
#'   S(t | a, x) * integral from 0 to t of dM(u) / (S(u | a, x) G(u- | a, x)),}
#' where \eqn{M} is its count of events less its cumulative hazard (Westling, Luedtke, Gilbert and Carone 2024). Ozenne,
#' Scheike, Staerk and Gerds (2020) give the form with competing risks. The rest is as in [effect_aipw()]. The bias is
#' small if either the hazards of the events, or both the propensity score and the hazard of censoring, are learnt well.
#'
#' Without covariates the estimates are those of Kaplan and Meier, or of Aalen and Johansen. An arm's risks are kept
#' within 0 and 1, and are replaced by the nearest rising ones if they would fall from one time to the next. \eqn{G} has
#' the floor of a propensity score, or half of its arm's overall chance if that is less. With few events the intervals
#' are Wilson's, as described in [semicausal_fit].
#'
#' @section The hazards:
#' A hazard is a baseline for each arm, which jumps at the exact times, multiplied by a ratio that `learner` predicts
#' from the arm, the covariates and the period of follow-up. There are up to eight periods, with equally many events.
#' Only follow-up until the last of `times` is used. With under ten events or censored rows, that hazard has no
#' covariates.
#'
#' The learner sees a binary target. It tells the moments at which events happened from a sample of all the moments at
#' risk (case-base sampling; Hanley and Miettinen 2009), and its odds are the ratio. So every learner works.
#' `learn_glm()` makes the hazards proportional within each arm, as a Cox model for each arm would. The other
#' learners let a covariate's effect change with time. [learn_custom()] gets the period's number as the last column of
#' `x`, if there are several periods.
#'
#' @section Curves and their test:
#' [plot()][plot.semicausal_survival] draws the curves up to the last of `times`. They are estimated at up to 50
#' quantiles of the event times, and at fewer above 200,000 rows. The printout tests that they are the same throughout,
#' by their largest standardised difference. Unlike a log-rank test, it keeps its power when the curves cross. It
#' rejects just when a band of the differences leaves zero, allowing for their number if there are several.
#'
#' @section Assumptions, and when not to use it:
#' The assumptions of [effect_aipw()] apply. In addition, among rows with the same arm and covariates, those who are
#' censored must have the same outlook as those who stay. So include the covariates that predict dropping out. Follow-up
#' must start when treatment is decided: a treatment that people had to survive to receive looks protective.
#'
#' Every kind of row must also have some chance of being followed until the last of `times`. A time beyond an arm's
#' follow-up is an error. There is a warning if censoring leaves an arm under ten rows, or if almost none of some kind,
#' such as late entrants, get that far. Each gives the last safe time, as does the warning of [compare_arms()] for a
#' subgroup that is not followed so long.
#'
#' @param formula `Surv(time, status) ~ treatment | covariates`. For no covariates, write `| 1`.
#' @param times The times by which to compare the arms, in the unit of the outcome or as a `difftime`. The default is a
#'   few round times, at which a tenth of each arm is still under observation and no kind of row is lost. A message
#'   names them.
#' @param measure The `"risk"` of the event, or the restricted mean time free of it, `"rmst"`.
#' @param cause The value of the status that is the event of interest. The default is the first kind of event, but
#'   text has no order and needs it.
#' @param learner A [learner][learners] for the hazards, and by default for the propensity score too.
#' @param ... Any of the arguments `level`, `na.action`, `control`, `attrition`, `blocks`, `folds`, `repeats`, `clip`,
#'   `calibrate`, `trim` and `few_events` of [effect_aipw()], by their full names. For `attrition`, a row lacks its
#'   outcome if it lacks the time or the status.
#' @inheritParams effect_aipw
#' @return A [semicausal_fit] with a coefficient for each of `times` in the order given, or with three or more arms for
#'   each time and arm. It has the fields of [effect_aipw()], and works with [balance()], [propensity()], `weights()`
#'   and [predict()][predict.semicausal_survival]. `tidy()` has the `time`, and `glance()` counts the events.
#'
#'   `$times` are the times, and `$test` is the test of the curves, an `htest`. `$curves` is a data frame of each
#'   `arm`'s risk by `time`, with the `estimate`, the band from `conf.low` to `conf.high`, and the number `at_risk`.
#'   `$differences` has each arm's difference from the control in the same way.
#' @references Hanley, J. A. and Miettinen, O. S. (2009). Fitting smooth-in-time prognostic risk functions via logistic
#'   regression. *The International Journal of Biostatistics*, 5, article 3.
#'
#'   Ozenne, B. M. H., Scheike, T. H., Staerk, L. and Gerds, T. A. (2020). On the estimation of average treatment
#'   effects with right-censored time to event outcome and competing risks. *Biometrical Journal*, 62, 751-763.
#'
#'   Westling, T., Luedtke, A., Gilbert, P. B. and Carone, M. (2024). Inference for treatment-specific survival curves
#'   using machine learning. *Journal of the American Statistical Association*, 119, 1541-1553.
#' @seealso `vignette("survival", "semicausal")`
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' # Hormone treatment and death, among women whose breast cancer had reached the lymph nodes
#' patients <- subset(survival::rotterdam, nodes > 0)
#' fit <- effect_survival(
#'   Surv(dtime / 365.25, death) ~ hormon | age + meno + size + grade + nodes + pgr + er + chemo,
#'   patients,
#'   times = c(3, 5), seed = 1
#' )
#' fit
#'
#' # The risk of death within five years is about 7 percentage points lower with the treatment.
#'
#' arm_means(fit)
#' compare_arms(fit, "ratio")
#' plot(fit, "survival")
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
