#' Treatment effects by kernel smoothing
#'
#' Estimates an average treatment effect when treatment is as good as random
#' given the covariates, with no functional form for the propensity score or the
#' outcome. By default a regression, the pilot, fits the trends in both. What it leaves
#' is smoothed by a kernel over mixed categorical and continuous covariates, with
#' cross-validated bandwidths as in [kernel_bw()].
#'
#' @section Estimators:
#' Write p for the score, and m0 and m1 for the fitted means of the outcome y in
#' the two arms. For the ATE a treated row has the weight 1 / p and a control
#' 1 / (1 - p). For the ATT both are multiplied by p, and for the ATC by 1 - p.
#'
#' * `"aipw"`, the default, is doubly robust: the mean of m1 - m0, corrected by
#'   the weighted residuals. Every row is left out of its own fits. The smoothing
#'   biases of p and m enter only as a product.
#' * `"ipw"` is equation (11) of the paper: the weighted outcomes of the treated
#'   less those of the controls, with each row included in its own score. The
#'   weights do not sum to one, so **adding a constant to y changes it**.
#' * `"hajek"` has the same scores, with the weights normalised in each arm.
#' * `"regression"` is the mean of m1 - m0, equation (16).
#'
#' For the ATT and ATC, the arm of interest enters with its observed outcomes.
#' The last three estimators have no pilot and keep the first-order bias of smoothing, so
#' their intervals can cover far less than they should: see `vignette("evidence")`.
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
#' \eqn{v = g(1 - g)}, which makes the correction a shift in the log odds, and no chance may
#' fall below a fifth of the pilot's.
#'
#' Each row's \eqn{g} comes from fits to other rows: five folds, or two above 100,000 rows,
#' and up to four splits in a small sample. The folds are fixed by the rows' values, so the
#' result needs no seed and does not depend on the order of the rows. The pilot sees each
#' covariate by itself; to give it a product, write `I(a * b)`.
#'
#' The search then screens the covariates, and the kernel uses only those along which the
#' pilot has missed something. Often that is none, which the summary reports. The estimate is
#' still adjusted for every covariate, through the pilot. If the kernel moves the estimate by
#' more than three standard errors, a warning says that some bias is likely to remain.
#'
#' `pilot = NULL` gives the kernel alone, as in version 0.1.0. That is also the default when
#' an arm has fewer than five rows or clusters.
#'
#' @section Reusing bandwidths:
#' The `$bandwidth` and `$outcome_bandwidth` of a fit bring its pilot, or its lack of one,
#' to a later call. Numbers and results of [kernel_bw()] bring none, and so are applied to
#' the residuals of the usual pilot. Bandwidths that were chosen for a pilot's residuals do
#' not suit a fit without one. Such a fit searches anew and says so, but it cannot tell if
#' you pass them as bare numbers.
#'
#' @section Repeated rows:
#' A copy of a row predicts it perfectly, which would drive the bandwidths to zero. When
#' more rows repeat others than rounding explains, the search sees each of them once, the
#' pilot's folds keep them together, and a warning counts them. The interval is too narrow
#' until you remove them or name their unit in `cluster`.
#'
#' @section Inference:
#' The asymptotic variance of `"aipw"` is that of its score. The others use
#' V1 + V2 of the paper's Definition A.1, with leave-one-out m0 and m1. Two
#' misprints there are corrected: the residual is y less its fitted value, and
#' V2 divides by the square of p(1 - p).
#'
#' `bias_correct = TRUE` subtracts the estimate of the leading bias B in Theorem
#' 2.1. Each score's bias is found from the derivative of the leave-one-out score
#' by the bandwidths, and is weighted by m1 / p + m0 / (1 - p). Lemma B.2 has the
#' weight m1 / (1 - p) + m0 / p, which holds p fixed in the denominator of (11),
#' and is the same where there is no effect.
#'
#' The bootstrap resamples rows and keeps the bandwidths and the pilot fixed. A
#' row that is left out of a fit is left out with all its copies. Draws in which
#' a row has no neighbour are discarded and counted. [effect_test()] tests the
#' hypothesis of no effect.
#'
#' @section Extreme scores:
#' Scores are moved into the range from `clip` to 1 - `clip`, which bounds the
#' weights; no row is dropped. The ATT needs only the upper limit and the ATC
#' only the lower, and the other limit is then 0 or 1. A warning gives the count.
#' If an arm is under a tenth of the sample, its bound shrinks in proportion: with
#' 1% treated, the lower limit is `clip` / 10.
#'
#' Smoothing over categories can hide a lack of overlap. So there is also a
#' warning when categories without the other arm hold over 1% of the units.
#'
#' @param formula `outcome ~ treatment | covariates`. It may hold `.`,
#'   transformations and backticked names. Constant covariates are dropped with a
#'   message. A labelled covariate is a factor if every value in it has a label.
#' @param estimand The average effect on everyone (`"ATE"`), on the treated
#'   (`"ATT"`) or on the controls (`"ATC"`).
#' @param estimator See the section on estimators.
#' @param bandwidth The bandwidths of the propensity score: a [kernel_bw()]
#'   result, which also brings its `kernel` and `order`, or a vector named by
#'   covariate. The default is to cross-validate.
#' @param inference How intervals and tests are computed.
#' @param outcome_bandwidth The bandwidths of m0 and m1. `"cv"` cross-validates
#'   within each arm, and is the default for `"aipw"` and `"regression"`.
#'   `"propensity"` takes the score's, as the paper does, and is the default
#'   otherwise. It may also be bandwidths as for `bandwidth`, or a list of them
#'   named `control` and `treated`.
#' @param trim The share of rows at each end of each continuous covariate that
#'   is left out of the criteria and of the average. The estimand is then the
#'   effect among the other rows: unlike (11), the sum is divided by their
#'   number. Trimmed rows have weight 0 and no score.
#' @param undersmooth Whether the score's bandwidths follow the undersmoothing
#'   rule of [kernel_bw()].
#' @param clip The bound on extreme scores.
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
#' @param few_events For an outcome with two values, the number of events in an arm below which the
#'   interval is Wilson's: see [semicausal_fit]. Zero never gives it, as in version 0.1.0.
#' @inheritParams kernel_bw
#' @inherit kernel_bw references
#' @return A [semicausal_fit], which also works with [balance()], [propensity()],
#'   `weights()` and [predict()][predict.semicausal_kernel]. `$bandwidth` and
#'   `$outcome_bandwidth` can be passed to a later call to save the searches.
#'   `$clipped` counts the clipped scores, and `$bias` is the bias subtracted.
#' @examples
#' rhc <- study_data("rhc")
#' fit <- effect_kernel(death ~ rhc | sex + primary + age, data = rhc)
#' summary(fit)
#'
#' # Among patients of the same sex, disease and age, catheterisation goes with a risk of
#' # death that is about 6 points higher.
#'
#' # The paper's estimator and interval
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
                          weights = NULL, few_events = 20) {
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
  clip <- check_number(clip, 0, 0.5, "[)")
  learner <- choose_pilot(pilot, missing(pilot), estimator, c(list(bandwidth), as.list(outcome_bandwidth)))

  study <- read_study(formula, source$data, substitute(subset), na.action, treated,
    cluster = cluster, weights = source$weights, supports = supports, survey = source$survey
  )
  model <- kernel_model(
    study$covariates, as.double(study$treated), study$treatment$name,
    study$rows, shape$kernel, shape$order, trim, check_choice(route),
    fold = cluster_folds(study$treated, study$clusters$id), frame = study
  )
  problem <- kernel_problem(study, model$kept, estimand, estimator, clip)
  if (!is.null(learner) || is.null(bandwidth) || identical(outcome_bandwidth, "cv")) {
    model <- prepare_model(model, study, learner, missing(pilot), bandwidth, run)
  }
  settings$screen <- screen %||% !is.null(model[["pilot"]])
  score <- if (is.null(model[["pilot"]]) && !suits_no_pilot(list(bandwidth), "bandwidth")) {
    fit_bandwidth(model, NULL, bandwidth$for_pilot, run)
  } else {
    fit_bandwidth(model, bandwidth, settings, run)
  }
  if (is.null(model[["pilot"]]) && !suits_no_pilot(outcome_bandwidth, "outcome_bandwidth")) {
    settings <- Find(for_pilot, outcome_bandwidth)$for_pilot
    outcome_bandwidth <- "cv"
  }
  outcomes <- fit_outcomes(model, study, outcome_bandwidth, score, settings, run)
  tasks <- nuisance_tasks(problem, score, outcomes, bias_correct)
  fitted <- fit_nuisances(problem, tasks, needs_variance(request), study$rows, run)
  scores <- clip_scores(fitted$means$score, problem)
  if (!is.null(model[["pilot"]]) && scores$clipped == 0) warn_extrapolation(scores$values, model, problem)
  warn_one_arm_levels(model, problem)
  warn_wild_means(fitted$means, problem, model$order)
  has_outcomes <- all(setdiff(names(tasks), "score") %in% names(fitted$means))
  estimate <- cpp_kernel_effect(problem, fitted$means, has_outcomes)
  means <- new_arm_means(estimate$means, if (has_outcomes) estimate$influence, study$arm)
  if (has_outcomes && !is.null(source$survey)) {
    estimate$variance <- study_variance(study, contrast_arms(means)$influence)
  }
  if (!is.null(model[["pilot"]])) warn_large_correction(problem, fitted$means, estimate, score, outcomes)
  weighting <- kernel_weighting(study, problem, scores$values)

  with_arguments(new_fit("semicausal_kernel", call,
    method = paste0("Kernel treatment effect (", estimator_names[[estimator]], ")"),
    study = study,
    estimate = stats::setNames(contrast_arms(means)$estimate, estimand),
    inference = kernel_inference(request, problem, tasks, estimate$variance, run),
    level = level,
    details = c(
      kernel_fields(score), scores$details, kernel_searches(score, outcomes),
      Route = route_label(fitted$route),
      Bias = if (bias_correct) paste(format(estimate$bias, digits = 4), "was subtracted")
    ),
    estimand = estimand, estimator = estimator,
    propensity = scores$values, clipped = scores$clipped,
    weights = weighting$weights, membership = weighting$member, arm_means = means, few_events = few_events,
    conditional_means = if (has_outcomes) kernel_outcomes(problem, fitted$means),
    bias = estimate$bias, bandwidth = score, outcome_bandwidth = outcomes
  ))
}

# The model with its copies marked, and with the pilot of `learner` if there is one.
prepare_model <- function(model, study, learner, is_default, earlier, run) {
  rows <- arrange_rows(model, study)
  warn_copies(rows$copies)
  if (!is.null(rows$copies)) model <- with_copies(model, rows$units)
  if (is.null(learner) || !admits_pilot(model, study, rows, is_default)) {
    return(model)
  }
  with_pilot(model, fit_pilots(learner, model, study, rows, earlier, run), cluster_folds(rows$arm, rows$units))
}

estimator_names <- c(
  aipw = "doubly robust", ipw = "inverse probability weighting",
  hajek = "normalised weighting", regression = "outcome regression"
)

# The list that as_problem() reads in src/bind_kernel.cpp.
kernel_problem <- function(study, kept, estimand, estimator, clip) {
  if (length(unique(study$treated[kept])) < 2) {
    abort("`trim` leaves only one arm of `{study$treatment$name}`. Use a smaller `trim`.", .class = "overlap")
  }
  bounds <- signif(clip * pmin(1, 10 * c(mean(study$treated), mean(!study$treated))), 3)
  list(
    y = study$y, treated = study$treated, arm = study$arm, kept = kept, estimand = estimand,
    estimator = estimator, bias_step = 1e-3, cluster = as.integer(study$clusters$id),
    score_range = score_range(bounds, estimand), sampling_weights = row_weights(study)
  )
}

needs_variance <- function(request) {
  request$kind == "asymptotic" ||
    request$kind == "bootstrap" && request$interval == "studentized"
}

kernel_inference <- function(request, problem, tasks, variance, run) {
  if (request$kind == "none") {
    return(no_inference())
  }
  if (request$kind == "asymptotic") {
    return(asymptotic_inference(variance))
  }
  studentized <- needs_variance(request)
  tasks <- lapply(tasks[needed_nuisances(names(tasks), problem$estimator, studentized)], fold_tasks)
  seconds <- sum(vapply(do.call(c, tasks), cpp_kernel_seconds, 0, request$draws))
  draws <- bootstrap_draws(cpp_kernel_bootstrap, c(request, list(run = run)), seconds, problem, tasks, studentized)
  bootstrap_inference(draws[, "value"], request$interval,
    reason = "a row had no neighbour or an arm was empty",
    errors = if (studentized) sqrt(draws[, "variance"]),
    error = if (studentized) sqrt(variance)
  )
}

kernel_weighting <- function(study, problem, scores) {
  weighting <- study_weighting(study, score_chances(scores), problem$estimand, !is.na(scores))
  if (problem$estimator == "hajek") {
    weighting$weights <- normalise_weights(weighting$weights, problem$arm, sum(weighting$member))
  }
  weighting
}

# The fitted outcomes as the estimate uses them. An arm that is the population needs no model.
kernel_outcomes <- function(problem, means) {
  outcomes <- cbind(means$control %||% problem$y, means$treated %||% problem$y)
  replace(outcomes, is.na(outcomes), 0)
}
