# The result of effect_aipw(), from the regressions of cross_fit_arms().

new_aipw_fit <- function(call, study, crossed, level, few_events, run) {
  restore <- function(values) if (!is.null(values)) in_input_order(values, crossed$order)
  rule <- crossed$rule
  trimming <- trimming_rule(rule$trim_floors)
  trimmed <- report_trimmed(above_floors(crossed$scores, rule$trim_floors), crossed$study$arm, trimming)
  effect <- robust_means(crossed$study, rule, crossed, if (rule$calibrate) crossed$points, run)
  means <- effect$means[names(effect$means) != "noise"]
  if (is_for_sample(study)) means <- aipw_sample_means(crossed, effect, run)
  means$influence <- restore(means$influence)
  weights <- normalise_weights(effect$weights, crossed$study$arm, colSums(as.matrix(effect$member)))
  weighting <- list(member = restore(effect$member), weights = restore(weights))
  outcomes <- restore(effect$fitted)
  held_out <- if (length(study$covariates) > 0) held_out_share(study, normalised = TRUE) else 0
  study <- with_fitting(study, weighting, outcomes, held_out = held_out)
  spread <- contrast_spread(study, means, weighting, crossed$order)
  check_aipw(crossed, effect, spread, run)
  observation <- if (models_attrition(study)) {
    Map(function(chances, response) {
      restore(own_chances(clip_observation(chances, response$observed), crossed$study$arm))
    }, crossed$observation, study_responses(study))
  }
  new_fit("semicausal_aipw", call, "Doubly robust treatment effect (cross-fitted)", study,
    stats::setNames(contrast_arms(means)$estimate, contrast_names(study, rule$estimand)),
    asymptotic_inference(spread$vcov, spread$df), level,
    details = c(
      `Cross-fitting` = splits_label(crossed), Scores = score_ranges(crossed$scores, crossed$study$arm),
      Weights = if (rule$calibrate) "normalised, and calibrated to balance the covariates" else "normalised",
      Clipped = clipped_label(effect$clipped, rule$clip_floors), trimmed, Guided = guided_label(crossed$regressions),
      Attrition = observation_label(observation), Extrapolation = stretch_label(means),
      Incomplete = incomplete_label(study$covariates)
    ),
    estimand = rule$estimand, propensity = in_level_order(restore(effect$scores), study), clipped = effect$clipped,
    trimmed = sum(!effect$kept), trimming = if (!is.null(trimmed)) trimming,
    kept = if (!is.null(trimmed)) restore(effect$kept) > 0,
    membership = mean_over_points(weighting$member), weights = mean_over_points(weighting$weights),
    outcome_weights = if (is.matrix(weights)) weighting, observation = observation,
    arm_means = means, conditional_means = outcomes,
    learners = crossed$learners, folds = crossed$folds, repeats = length(crossed$splits), seed_sd = crossed$seed_sd,
    predictors = aipw_predictors(crossed), few_events = few_events
  )
}

aipw_sample_means <- function(crossed, effect, run) {
  is_stack <- length(crossed$regressions$outcome$plan[["members"]]) > 1
  rivals <- if (is_stack) {
    own_rivals(crossed$regressions, crossed$splits[[1]], run)
  } else {
    default_rivals(crossed$study, crossed$scores, crossed$folds, crossed$seed, run)
  }
  sample_means(crossed$study, effect$means, effect, rivals, is_stack)
}

# The estimand's name will do for a single coefficient.
contrast_names <- function(study, estimand) {
  arms <- levels(study$arm)
  contrasts <- if (length(arms) > 2) paste(arms[-1], "vs", arms[1])
  if (length(study$outcome) == 1) {
    return(contrasts %||% estimand)
  }
  if (is.null(contrasts)) study$outcome else paste0(rep(study$outcome, each = length(contrasts)), ": ", contrasts)
}

# What predict() needs.
aipw_predictors <- function(crossed) {
  used <- names(crossed$regressions) != "observed"
  list(
    coding = crossed$coding, plans = detach_functions(lapply(crossed$regressions[used], `[[`, "plan")),
    models = crossed$models[used], clip_floors = crossed$rule$clip_floors
  )
}

# Columns that are by arm, with the control's first, in the order of the treatment's levels.
in_level_order <- function(values, study) {
  if (!is.matrix(values)) {
    return(values)
  }
  colnames(values) <- levels(study$arm)
  values[, order(study$treatment$order), drop = FALSE]
}

incomplete_label <- function(covariates) {
  gaps <- lapply(covariates, function(x) if (is.factor(x)) x == missing_level else has_gap(x))
  count <- sum(Reduce(`|`, gaps, FALSE))
  if (count > 0) paste(with_commas(count), "rows with missing covariates were kept")
}
