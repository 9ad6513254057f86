#' Treatment effects by kernel smoothing
#'
#' Estimates an average treatment effect when treatment is as good as random
#' given the covariates, with no functional form for the propensity score or the
#' outcome. By default a first regression, called the pilot, fits the trends in both. Its residuals
#' are then smoothed by a kernel over mixed categorical and continuous covariates, with
#' cross-validated bandwidths as in [kernel_bw()].
#'
#' @section The estimate:
#' Write \eqn{p(x)} for the propensity score, which is the probability of treatment at the covariates \eqn{x}, and
#' \eqn{m_a(x)} for the mean outcome in arm \eqn{a}. The default estimate of the mean outcome under that arm is
#' \deqn{\hat\mu_a = \frac{1}{N} \sum_{i \in P} m_a(x_i) + \frac{1}{N} \sum_{i \in a} w_i (y_i - m_a(x_i)),}{mu_a =
#'   (sum over P of m_a(x) + sum over arm a of w (y - m_a(x))) / N,}
#' and the effect is \eqn{\hat\mu_1 - \hat\mu_0}{mu_1 - mu_0}, where arm 1 is treated and arm 0 is the control. The
#' population \eqn{P}, of size \eqn{N}, is everyone for the ATE, the treated for the ATT and the controls for the ATC.
#' For the ATE the weight \eqn{w} is \eqn{1/p} for a treated row and \eqn{1/(1-p)} for a control. For the ATT both are
#' multiplied by \eqn{p}, and for the ATC by \eqn{1-p}. `estimator` chooses among four versions.
#'
#' * `"aipw"`, the default, is the doubly robust formula above. Every row is left out of its own fits. The smoothing
#'   biases of \eqn{p} and \eqn{m} enter only as a product.
#' * `"ipw"` is the inverse probability weighting of Li, Racine and Wooldridge (2009),
#'   \eqn{\hat\mu_a = \sum_{i \in a} w_i y_i / N}{mu_a = sum over arm a of w y / N}, with each row included in the fit
#'   of its own propensity score. The weights need not sum to \eqn{N}, so **adding a constant to the outcome changes
#'   this estimate**.
#' * `"hajek"` has the same weights, but divides by their sum in each arm in place of \eqn{N}.
#' * `"regression"` keeps only the first term, so the effect is the population's mean of \eqn{m_1(x) - m_0(x)}.
#'
#' For the ATT and ATC, the arm that is the population enters with its observed outcomes.
#'
#' @section Assumptions, and when not to use it:
#' The covariates must include every confounder, that is, every common cause of the treatment and the outcome, and
#' nothing that the treatment may have changed. Every unit in the population must have some probability of being in the
#' other arm. The rows, or the clusters, must be independent, and one unit's treatment must not affect another's
#' outcome. The propensity score and the mean outcomes should change smoothly with the continuous covariates.
#'
#' A kernel can follow only a few covariates at once. With dozens that interact, or with three or more arms, use
#' [effect_aipw()]. The estimators `"ipw"`, `"hajek"` and `"regression"` have no pilot and keep the first-order bias of
#' smoothing, so their intervals can cover far less often than they should: see `vignette("evidence")`. Use them to
#' reproduce published work rather than for a new analysis.
#'
#' @section The pilot:
#' A kernel alone flattens every trend, and that bias grows with the number of
#' covariates. It also gives an isolated row the treatment of its nearest neighbour, and
#' so a huge weight. The doubly robust estimator therefore starts from a [learner][learners]'s
#' fit \eqn{g}, for the propensity score and for the outcome in each arm, and corrects it:
#' \deqn{\hat m(x) = g(x) + v(x) \frac{\sum_j K(x, x_j) (y_j - g(x_j))}{1 + \sum_j K(x, x_j) v(x_j)}.}{m(x) =
#'   g(x) + v(x) sum_j K(x, x_j) (y_j - g(x_j)) / (1 + sum_j K(x, x_j) v(x_j)).}
#' The kernel \eqn{K} is 1 at no distance, so a row without close neighbours keeps the pilot's
#' value. For a continuous outcome \eqn{v = 1}. For the treatment and for a binary outcome
#' \eqn{v = g(1 - g)}, which makes the correction a shift in the log odds, and no probability may
#' fall below a fifth of the pilot's.
#'
#' Each row's \eqn{g} comes from fits to other rows: five folds, or two above 100,000 rows,
#' and up to four splits in a small sample. The folds are fixed by the rows' values, so the
#' result needs no seed and does not depend on the order of the rows. The pilot sees each
#' covariate by itself; to give it a product, write `I(a * b)`.
#'
#' The bandwidth search then screens the covariates, and the kernel uses only those along which the
#' pilot has missed something. Often that is none, which the summary reports. The estimate is
#' still adjusted for every covariate, through the pilot. If the kernel moves the estimate by
#' more than three standard errors, a warning says that some bias is likely to remain.
#'
#' `pilot = NULL` gives the kernel alone. That is also the default when
#' an arm has fewer than five rows or clusters.
#'
#' @section Large samples:
#' With a pilot, the time is about linear in the rows for any number of covariates. Two shortcuts see to that, where
#' exact sums would be slow.
#'
#' * From 1,800 rows in a regression, its search runs on groups of neighbouring rows, about 1,200 to 5,000 of them,
#'   or more for factors with many levels. Every row counts, as a group has the sum of its rows' residuals. The
#'   bandwidths are then narrowed for the detail that groups cannot show. `$search$merged` of a bandwidth counts its
#'   groups, and its `$cv` is the criterion when each row takes the correction of its group.
#' * From some 1,500 rows, the correction at a point sums over roughly its nearest 1,000 rows, if the kernel has three
#'   or more continuous covariates or would otherwise take longer. So do the bootstrap and `predict()`.
#'
#' The summary reports both. Neither depends on the threads or on the order of the rows, and `route = "direct"` turns
#' them off. Bandwidths that are given as plain numbers or by [kernel_bw()] always get exact sums. So does a fit without
#' a pilot, whose time can grow with the square of the rows. The search of `"aipw"` without a pilot is that of
#' [kernel_bw()], and the other estimators score every row in theirs.
#'
#' @section Reusing bandwidths:
#' If you pass the `$bandwidth` and `$outcome_bandwidth` of a fit to a later call, that call uses the same pilot, or no
#' pilot if the fit had none. Plain numbers and results of [kernel_bw()] say nothing about a pilot, and so are applied
#' to the residuals of the usual one. Bandwidths that were chosen for a pilot's residuals do not suit a fit without a
#' pilot. Such a fit searches anew and says so, but it cannot detect the mismatch if you pass them as plain numbers.
#'
#' @section Repeated rows:
#' A copy of a row predicts it perfectly, which would drive the bandwidths to zero. When
#' more rows repeat others than rounding explains, the search sees each of them once, the
#' pilot's folds keep them together, and a warning counts them. The interval is too narrow
#' until you remove them or name their unit in `cluster`.
#'
#' @section Inference:
#' The asymptotic variance of `"aipw"` comes from its influence function, which measures each row's contribution to the
#' error of the estimate. The other estimators add the variance of the fitted effects to that of the weighted residuals:
#' \deqn{\frac{1}{N^2} \sum_{i \in P} (\tau_i - \bar\tau)^2 + \frac{1}{N^2} \sum_i w_i^2 e_i^2.}{
#' (sum over P of (tau - mean(tau))^2 + sum of (w e)^2) / N^2.}
#' Here \eqn{\tau_i = m_1(x_i) - m_0(x_i)}{tau = m_1(x) - m_0(x)}, \eqn{e_i}{e} is the outcome less its fitted mean in
#' the row's own arm, and each row is left out of its own \eqn{m_0} and \eqn{m_1}.
#'
#' `bias_correct = TRUE` subtracts an estimate of the leading smoothing bias from `"ipw"`. For the ATE that bias is
#' \deqn{-\frac{1}{N} \sum_i b_i \left(\frac{m_1(x_i)}{p(x_i)} + \frac{m_0(x_i)}{1 - p(x_i)}\right),}{
#' -mean of b (m_1 / p + m_0 / (1 - p)),}
#' where \eqn{b_i}{b} is the bias of a row's propensity score. It is found from the derivative of the leave-one-out
#' propensity score with respect to the bandwidths. Both formulas differ from those printed by Li, Racine and
#' Wooldridge (2009), as `vignette("papers")` explains.
#'
#' The bootstrap resamples rows and keeps the bandwidths and the pilot fixed. A
#' row that is left out of a fit is left out with all its copies. Draws in which
#' a row has no neighbour are discarded and counted. [effect_test()] tests the
#' hypothesis of no effect.
#'
#' @section Extreme propensity scores:
#' Propensity scores are moved into the range from `clip` to 1 - `clip`, which bounds the
#' weights without dropping any row. The ATT needs only the upper limit and the ATC
#' only the lower, and the other limit is then 0 or 1. A warning counts the rows that were clipped.
#' If an arm is under a tenth of the sample, its limit shrinks in proportion: with
#' 1% treated, the lower limit is `clip` / 10.
#'
#' Smoothing over categories can hide a lack of overlap. So there is also a
#' warning when categories without the other arm hold over 1% of the units.
#'
#' @param formula `outcome ~ treatment | covariates`. It may hold `.`,
#'   transformations and backticked names. Constant covariates are dropped with a
#'   message. A labelled covariate is a factor if every value in it has a label.
#'   For a censored time to an event, use [effect_survival()]. If you must report a hazard ratio,
#'   [augment()][augment.semicausal_fit] shows how to give the weights to `coxph()`.
#' @param estimand The average effect on everyone (`"ATE"`), on the treated
#'   (`"ATT"`) or on the controls (`"ATC"`).
#' @param estimator The version of the estimator. See the section on the estimate.
#' @param bandwidth The bandwidths of the propensity score: a [kernel_bw()]
#'   result, which also brings its `kernel` and `order`, or a vector named by
#'   covariate. The default is to cross-validate.
#' @param inference How intervals and tests are computed.
#' @param outcome_bandwidth The bandwidths of the outcome regressions \eqn{m_0} and \eqn{m_1}. `"cv"` cross-validates
#'   within each arm, and is the default for `"aipw"` and `"regression"`.
#'   `"propensity"` takes those of the propensity score, as Li, Racine and Wooldridge (2009) do, and is the default
#'   otherwise. It may also be bandwidths as for `bandwidth`, or a list of them
#'   named `control` and `treated`.
#' @param trim The share of rows at each end of each continuous covariate that
#'   is left out of the cross-validation and of the average. The estimand is then the
#'   effect among the other rows, and the sums are divided by their
#'   number. Trimmed rows have a weight of 0 and no propensity score.
#' @param undersmooth Whether the bandwidths of the propensity score follow the undersmoothing
#'   rule of [kernel_bw()].
#' @param clip How near to 0 or 1 a propensity score may be. See the section on extreme propensity scores.
#' @param bias_correct For `"ipw"`, whether to subtract its estimated bias.
#' @param interval The kind of bootstrap interval. A studentized one divides each
#'   draw by its own asymptotic standard error.
#' @param route How the kernel sums are computed: see [kernel_bw()].
#' @param treated The value of the treatment that means treated. It can be left
#'   out for 0/1, logical and factor columns, where 1, `TRUE` and the second
#'   level are treated.
#' @param level The confidence level.
#' @param draws The number of bootstrap draws.
#' @param seed A whole number that fixes the random draws, if there are any, and
#'   leaves R's generator alone. Without it, [set.seed()] fixes them.
#' @param pilot The [learner][learners] whose residuals the kernel smooths, or `NULL` for none.
#'   Only `"aipw"` has one. See the section on the pilot.
#' @param screen Whether the searches screen the covariates, as described in [kernel_bw()].
#'   The default is to do so with a pilot.
#' @param weights Sampling weights, as `~w` or a bare column name. `data` may also be a design of the
#'   survey package. [semicausal] has a table of the functions that can use them; the others refuse them.
#'   See the section on sampling weights in [semicausal_fit].
#' @param target Whether the interval is for the mean effect in the `"population"`, or in the `"sample"` at hand. See
#'   the section on the effect in the sample in [effect_aipw()].
#' @param few_events For an outcome with two values, the number of events in an arm below which the
#'   interval is Wilson's: see [semicausal_fit]. With 0, Wilson's interval is never used.
#' @inheritParams kernel_bw
#' @inherit kernel_bw references
#' @return A [semicausal_fit], which also works with [balance()], [propensity()],
#'   `weights()` and [predict()][predict.semicausal_kernel]. `$bandwidth` and
#'   `$outcome_bandwidth` can be passed to a later call to save the searches.
#'   `$clipped` counts the clipped propensity scores, and `$bias` is the bias subtracted.
#' @examples
#' rhc <- study_data("rhc")
#' fit <- effect_kernel(death ~ rhc | sex + primary + age, data = rhc)
#' summary(fit)
#'
#' # Among patients of the same sex, disease and age, catheterisation goes with a risk of
#' # death that is about 7 percentage points higher, with a 95% interval from 4 to 9.
#'
#' # The estimator and interval of Li, Racine and Wooldridge (2009), which give about 4 points
#' update(fit, estimator = "ipw", inference = "bootstrap", draws = 199, seed = 1)
#' @export
effect_kernel <- function(formula, data = NULL,
                          estimand = c("ATE", "ATT", "ATC"),
                          estimator = c("aipw", "ipw", "hajek", "regression"),
                          bandwidth = NULL,
                          inference = c("asymptotic", "bootstrap", "none"),
                          outcome_bandwidth = NULL,
                          kernel = c("gaussian", "epanechnikov"), order = 2,
                          starts = 5, trim = 0, frequency = FALSE,
                          undersmooth = TRUE, clip = 0.01, bias_correct = FALSE,
                          interval = c("percentile", "studentized"),
                          route = c("auto", "direct", "linear"),
                          treated = NULL, subset = NULL,
                          na.action = na.omit, # nolint: object_name_linter.
                          level = 0.95, draws = 999, seed = NULL,
                          threads = NULL, cluster = NULL,
                          pilot = learn_stack(learn_glm(), learn_additive()), screen = NULL,
                          weights = NULL, few_events = 20, target = c("population", "sample")) {
  with_concerns({
    supports <- check_support("effect_kernel", cluster)
    call <- match.call()
    run <- runtime(threads)
    estimand <- check_estimand(estimand, supports)
    few_events <- check_few_events(few_events)
    source <- read_source(data, substitute(weights), function() weights, cluster, parent.frame())
    estimator <- check_choice(estimator)
    level <- check_level(level)
    request <- inference_request(call, check_choice(inference), draws, seed, interval = check_choice(interval))
    if (request$kind == "bootstrap") refuse_survey_bootstrap(source)
    outcome_bandwidth <- outcome_rule(outcome_bandwidth, estimator)
    shape <- kernel_shape(call, check_choice(kernel), order, bandwidth)
    settings <- search_settings(starts, frequency, undersmooth, screen %||% FALSE)
    if (!is.null(bandwidth)) {
      unused <- if (identical(outcome_bandwidth, "cv")) "undersmooth" else names(settings)
      refuse_arguments(call, unused, "when the bandwidths are given")
    }
    if (check_flag(bias_correct) && estimator != "ipw") {
      abort("`bias_correct` applies only to `estimator = \"ipw\"`.")
    }
    target <- check_choice(target)
    if (target == "sample") check_sample_target(estimator, request)
    clip <- check_number(clip, 0, 0.5, "[)")
    learner <- choose_pilot(pilot, missing(pilot), estimator, c(list(bandwidth), as.list(outcome_bandwidth)))

    study <- read_study(formula, source$data, substitute(subset), na.action, treated,
      cluster = cluster, weights = source$weights, supports = supports, survey = source$survey, target = target
    )
    study <- with_evident_pairs(study)
    model <- kernel_model(
      study$covariates, as.double(study$treated), study$treatment$name,
      study$rows, shape$kernel, shape$order, trim, check_choice(route),
      fold = cluster_folds(study$treated, fold_units(study)), frame = study
    )
    inputs <- effect_inputs(study, model$kept, estimand, estimator, clip)
    if (!is.null(learner) || is.null(bandwidth) || identical(outcome_bandwidth, "cv")) {
      model <- prepare_model(model, study, learner, missing(pilot), bandwidth, run)
    }
    if (estimator != "aipw") model$exact_search <- TRUE
    settings$screen <- screen %||% !is.null(model[["pilot"]])
    smoothers <- kernel_smoothers(model, study, bandwidth, outcome_bandwidth, settings, run)
    with_arguments(new_kernel_fit(call, study, model, inputs, smoothers, run, list(
      estimand = estimand, estimator = estimator, request = request, bias_correct = bias_correct, level = level,
      few_events = few_events
    )))
  })
}

# The kernel regressions of the treatment (`score`) and of the `outcomes`, with their bandwidths.
kernel_smoothers <- function(model, study, bandwidth, outcome_bandwidth, settings, run) {
  score <- if (is.null(model[["pilot"]]) && !suits_no_pilot(list(bandwidth), "bandwidth")) {
    fit_bandwidth(model, NULL, bandwidth$for_pilot, run)
  } else {
    fit_bandwidth(model, bandwidth, settings, run)
  }
  if (is.null(model[["pilot"]]) && !suits_no_pilot(outcome_bandwidth, "outcome_bandwidth")) {
    settings <- Find(for_pilot, outcome_bandwidth)$for_pilot
    outcome_bandwidth <- "cv"
  }
  list(score = score, outcomes = fit_outcomes(model, study, outcome_bandwidth, score, settings, run))
}

# The model with its copies marked, and with the pilot of `learner` if there is one.
prepare_model <- function(model, study, learner, is_default, earlier, run) {
  rows <- arrange_rows(model, study, run)
  warn_copies(rows$copies)
  if (!is.null(rows$copies)) model <- with_copies(model, rows$units)
  if (is.null(learner) || !admits_pilot(model, study, rows, is_default)) {
    return(model)
  }
  pilot <- fit_pilots(learner, model, study, rows, earlier, run)
  with_pilot(model, pilot, cluster_folds(rows$arm, rows$units), rows$order)
}

# The list that as_problem() reads in src/bind_kernel.cpp.
effect_inputs <- function(study, kept, estimand, estimator, clip) {
  if (length(unique(study$treated[kept])) < 2) {
    abort("`trim` leaves only one arm of `{study$treatment$name}`. Use a smaller `trim`.", .class = "overlap")
  }
  floors <- signif(clip * pmin(1, 10 * c(mean(!study$treated), mean(study$treated))), 3) * divides_by(estimand, 2)
  list(
    y = study$y, treated = study$treated, arm = study$arm, kept = kept, estimand = estimand,
    estimator = estimator, bias_step = 1e-3, cluster = as.integer(study$clusters$id),
    clip_floors = floors, score_range = c(lowest = floors[2], highest = 1 - floors[1]),
    sampling_weights = row_weights(study)
  )
}
