#' Weighting and subclassification on a parametric propensity score
#'
#' Both functions start from a logit or probit propensity score, which is the probability of treatment given the
#' covariates. `effect_weight()` weights each row by the inverse of its estimated probability of
#' being in its own arm. `effect_subclass()` cuts the sample into subclasses with similar propensity scores, and
#' averages the differences of means within them. The model of the propensity score, the handling of categories that
#' occur in one arm only, and the check of balance are as in [effect_match()].
#'
#' @section The estimate:
#' Write \eqn{d_i} for the treatment, which is 1 or 0, and \eqn{p} for the propensity score. `effect_weight()` gives the
#' difference of two weighted means,
#' \deqn{\hat\tau = \frac{\sum_i d_i w_i y_i}{\sum_i d_i w_i} - \frac{\sum_i (1 - d_i) w_i y_i}{\sum_i (1 - d_i) w_i}.}{
#' tau = sum(d w y) / sum(d w) - sum((1 - d) w y) / sum((1 - d) w).}
#' For the ATE the weight \eqn{w} is \eqn{1/p} for a treated row and \eqn{1/(1-p)} for a control. For the ATT both are
#' multiplied by \eqn{p}, and for the ATC by \eqn{1-p}. With `normalize = FALSE`, both denominators are replaced by the
#' size \eqn{N} of the population, which is everyone for the ATE, the treated for the ATT and the controls for the ATC.
#'
#' `effect_subclass()` cuts at quantiles of the propensity score among the population's units, and gives
#' \deqn{\hat\tau = \sum_k \frac{N_k}{N} (\bar y_{1k} - \bar y_{0k}),}{tau = sum over k of (N_k / N) (y_1k - y_0k),}
#' where subclass \eqn{k} holds \eqn{N_k} of those units, and \eqn{\bar y_{1k}}{y_1k} and \eqn{\bar y_{0k}}{y_0k} are
#' the mean outcomes of its treated rows and of its controls.
#'
#' @section Assumptions, and when not to use it:
#' The covariates must include every confounder, that is, every common cause of the treatment and the outcome, and
#' nothing that the treatment may have changed. Every unit in the population must have some probability of being in the
#' other arm. The rows, or the clusters, must be independent, and one unit's treatment must not affect another's
#' outcome.
#'
#' The model of the propensity score must also be right. It is checked, and a learner in `bias_correct` takes off the
#' bias that it leaves. A score that is right on the whole may still leave a subgroup unbalanced, in which case
#' [compare_arms()] warns. Propensity scores near 0 or 1 give a few rows huge
#' weights, and they are clipped, as in [effect_aipw()], only if they come from a learner. See the section on poor
#' overlap for the remedies.
#'
#' A fixed number of subclasses leaves some bias however large the sample is, so use more of them in a large sample.
#' Each subclass needs at least two rows of each arm.
#'
#' @section Inference:
#' The bootstrap is that of [potential_errors()]. The asymptotic variance is the sandwich variance of the estimate and
#' the coefficients of the propensity score together, so it allows for the propensity score being estimated. The weights
#' of subclasses are steps, which have no useful derivative, so their variance uses the derivative of the smooth
#' weights that they approximate.
#'
#' @section Poor overlap:
#' `effect_weight()` has two remedies for extreme propensity scores. `estimand = "ATO"` gives a treated row the weight
#' \eqn{1-p} and a control \eqn{p}, which describes the units that could well be in either arm. With a logit model, this
#' balances the mean of every term exactly. `trim = 0.1` keeps the rows with a propensity score from 0.1 to 0.9; the ATT
#' loses only those above 0.9, and the ATC those below 0.1. The propensity score is not fitted again, and the standard
#' error allows for the rows being chosen by it.
#'
#' With either remedy, and with sampling weights or clusters, the bootstrap resamples rows or clusters,
#' refits the propensity score and gives a percentile interval. After trimming that interval is too wide, so the
#' default `inference` is then asymptotic, as it is for a survey design.
#'
#' @section Missing outcomes:
#' In `effect_weight()`, `attrition = "model"` keeps the rows without an outcome, and takes them as missing at random:
#' see [effect_aipw()]. A second logit gives the chance of having an outcome, from the arm and the terms of the
#' propensity score, and each weight is divided by that chance. The sandwich variance allows for both logits, and the
#' bootstrap resamples rows and refits both. This logit has no products of the arm with the covariates. If different
#' people leave each arm, use [effect_aipw()].
#'
#' @inheritSection effect_match Factors with many levels
#' @inheritSection effect_match Taking off the bias
#' @inheritSection effect_match The check of the specification
#' @inheritParams effect_match
#' @inheritParams effect_aipw
#' @param estimand The population that the effect is averaged over: everyone (`"ATE"`), the treated
#'   (`"ATT"`), the controls (`"ATC"`), or in `effect_weight()` those who could be in either arm (`"ATO"`).
#' @param trim Rows whose propensity score is nearer than this to 0 or 1 are left out of the
#'   population. Two numbers give the range of propensity scores to keep.
#' @param normalize Whether each arm's weights are scaled to the size of the
#'   estimand's population. Without that, this is the Horvitz-Thompson estimator,
#'   which changes when a constant is added to the outcome.
#' @param subclasses The number of subclasses.
#' @return A [semicausal_fit], which also works with [balance()], [propensity()]
#'   and `weights()`. `$score_coefficients` has the coefficients of the propensity score, and
#'   `$subclass` the subclass of each row used. `$specification` and `$merged` are as in [effect_match()].
#' @inherit potential_errors references
#' @examples
#' nsw <- study_data("nsw")
#' effect_weight(re78 ~ trt | ., nsw, inference = "asymptotic")
#'
#' # Training everyone would raise mean earnings by about $1,640, with a 95% interval from
#' # about $330 to $2,960.
#'
#' summary(effect_subclass(re78 ~ trt | ., nsw, estimand = "ATT", seed = 1))
#'
#' # Within five subclasses, the trained men earned about $1,800 more than the controls, with a
#' # 95% interval from about $650 to $2,970.
#' @export
effect_weight <- function(formula, data = NULL, estimand = c("ATE", "ATT", "ATC"),
                          link = c("logit", "probit"), normalize = TRUE,
                          inference = c("bootstrap", "asymptotic", "none"),
                          bootstrap = potential_errors(), treated = NULL, subset = NULL,
                          na.action = na.omit, # nolint: object_name_linter.
                          level = 0.95, draws = 999, seed = NULL, threads = NULL, cluster = NULL,
                          weights = NULL, trim = 0, few_events = 20, propensity = NULL,
                          attrition = c("drop", "model"), bias_correct = FALSE, check = TRUE) {
  with_concerns({
    supports <- check_support("effect_weight", cluster)
    call <- match.call()
    run <- runtime(threads)
    level <- check_level(level)
    estimand <- check_estimand(estimand, supports)
    trim <- check_trim(trim)
    few_events <- check_few_events(few_events)
    source <- read_source(data, substitute(weights), function() weights, cluster, parent.frame())
    if (missing(inference) && (!is.null(source$survey) || any(trim > 0) && missing(draws))) inference <- "asymptotic"
    request <- score_request(call, formula, check_choice(inference), draws, seed, bootstrap, check)
    request$correction <- read_correction(call, bias_correct, request$seed)
    if (request$kind == "bootstrap") refuse_survey_bootstrap(source)
    score <- read_propensity(substitute(propensity), source$data, parent.frame(), function() propensity)
    model <- score_model(call, check_choice(link), score, request$seed)
    scheme <- new_scheme("weight", normalize = check_flag(normalize))
    if (!normalize && (estimand == "ATO" || any(trim > 0))) {
      abort("The ATO and `trim` need `normalize = TRUE`, as the size of their population is unknown.")
    }
    study <- read_study(formula, source$data, substitute(subset), na.action, treated,
      cluster = cluster, weights = source$weights, propensity = score$column, supports = supports,
      survey = source$survey, attrition = check_choice(attrition)
    )
    # The potential errors would draw the rows of a pair independently.
    if (missing(bootstrap)) study <- with_evident_pairs(study)
    scored <- scored_study(study, estimand, model, scheme, run, trim)
    if (resamples_rows(scored)) {
      reason <- "with `cluster`, `weights`, `trim`, `attrition` or the ATO, which resample rows or clusters"
      refuse_arguments(call, "bootstrap", reason)
    }
    own <- list(
      class = "semicausal_weight", method = "Inverse probability weighting", leaves_gaps = FALSE,
      details = c(Weights = if (normalize) "normalised" else "not normalised"),
      fields = list(
        trimmed = sum(!scored$kept), trimming = if (!all(scored$kept)) trimming_rule(scored$floors),
        kept = if (!all(scored$kept)) restore_rows(scored, scored$kept) > 0,
        observation = if (!is.null(scored$observation)) list(restore_rows(scored, scored$observation$scores, 1))
      )
    )
    fit <- new_weighting_fit(own, call, study, scored, score_weighting(scored), request, level, few_events, run)
    with_arguments(fit, propensity = score[["link"]] %||% score$learner)
  })
}

#' @rdname effect_weight
#' @export
effect_subclass <- function(formula, data = NULL, estimand = c("ATE", "ATT", "ATC"),
                            link = c("logit", "probit"), subclasses = 5,
                            inference = c("bootstrap", "asymptotic", "none"),
                            bootstrap = potential_errors(), treated = NULL, subset = NULL,
                            na.action = na.omit, # nolint: object_name_linter.
                            level = 0.95, draws = 999, seed = NULL, threads = NULL, cluster = NULL,
                            weights = NULL, few_events = 20, propensity = NULL, bias_correct = FALSE, check = TRUE) {
  with_concerns({
    supports <- check_support("effect_subclass", cluster, weights)
    few_events <- check_few_events(few_events)
    call <- match.call()
    run <- runtime(threads)
    level <- check_level(level)
    request <- score_request(call, formula, check_choice(inference), draws, seed, bootstrap, check)
    request$correction <- read_correction(call, bias_correct, request$seed)
    scheme <- new_scheme("subclass", subclasses = check_count(subclasses, 1, 1e4))
    score <- read_propensity(substitute(propensity), data, parent.frame(), function() propensity)
    model <- score_model(call, check_choice(link), score, request$seed)
    study <- read_study(formula, data, substitute(subset), na.action, treated,
      propensity = score$column, supports = supports
    )
    scored <- scored_study(study, check_estimand(estimand, supports), model, scheme, run)
    effect <- cpp_score_effect(scored, run)
    own <- list(
      class = "semicausal_subclass", method = "Subclassification", leaves_gaps = TRUE,
      details = c(Subclasses = check_subclasses(scored, effect)),
      fields = list(subclass = restore_rows(scored, effect$stratum, NA_integer_))
    )
    fit <- new_weighting_fit(own, call, study, scored, effect, request, level, few_events, run)
    with_arguments(fit, propensity = score[["link"]] %||% score$learner)
  })
}

new_weighting_fit <- function(own, call, study, scored, effect, request, level, few_events, run) {
  if (!has_outcome(study$formula)) {
    return(new_design(own, call, study, scored, effect, request))
  }
  effect <- with_outcomes(effect, study, scored, request, run)
  is_corrected <- request$correction$kind == "learnt"
  if (is_corrected) effect$removed <- effect$fitted
  stages <- fitted_stages(scored, effect)
  means <- weighting_means(scored, effect, stages)
  influence <- means$influence
  effect$estimate <- contrast_arms(means)$estimate[[1]]
  means <- new_arm_means(means$estimate + scored$origin, restore_rows(scored, means$influence), study$arm)
  weighting <- lapply(effect[c("member", "weights")], restore_rows, scored = scored)
  study <- with_fitting(study, weighting,
    columns = sum(vapply(stages, function(stage) ncol(stage$z), 0L)),
    absorbed = function() absorbed_share(scored, effect, stages)
  )
  spread <- contrast_spread(study, means, weighting, scored$order)
  inference <- if (is_corrected) {
    linear_inference(scored, effect, influence, spread, request, run)
  } else {
    score_inference(scored, effect, request, function() spread, run)
  }
  if (request$kind == "bootstrap") inference <- widen_bootstrap(inference, spread)
  saved <- lapply(stages, function(stage) {
    c(lapply(stage[c("residuals", "changes")], restore_rows, scored = scored), stage["curvature"])
  })
  new_score_fit(own, call, study, scored, effect, request, inference, level, run,
    arm_means = means, conditional_means = if (is_corrected) restore_rows(scored, effect$fitted + scored$origin),
    first_stage = c(
      saved[["score"]], scored[c("centre", "scale")],
      list(normalize = scored$scheme$normalize, observation = saved[["observation"]])
    ),
    few_events = few_events
  )
}

# Returns the number of subclasses that hold units of the population.
check_subclasses <- function(scored, effect) {
  count <- function(rows) tabulate(effect$stratum[rows], scored$scheme$subclasses)
  used <- count(effect$member > 0) > 0
  treated <- count(scored$treated)
  controls <- count(!scored$treated)
  thin <- which(used & pmin(treated, controls) < 2)[1]
  if (!is.na(thin)) {
    abort(
      "Subclass {thin} has {treated[thin]} treated and {controls[thin]} control{?s}, but",
      "needs 2 of each. Use fewer `subclasses`, `subset` or another `estimand`.",
      .class = "overlap"
    )
  }
  if (!all(used)) inform("Tied scores leave {sum(used)} of the {length(used)} subclasses.")
  sum(used)
}
