# The result of a doubly robust estimator. `crossed` has the fields of cross_fit_arms().

# The list of robust_means(), with the means to be `reported`, and the line of the summary on `trimmed` rows.
robust_effect <- function(crossed, run) {
  rule <- crossed$rule
  kept <- above_floors(crossed$scores, rule$trim_floors)
  trimmed <- report_trimmed(kept, crossed$study$arm, trimming_rule(rule$trim_floors))
  effect <- robust_means(crossed$study, rule, crossed, if (rule$calibrate) crossed$points, run)
  c(effect, list(reported = effect$means[names(effect$means) != "noise"], trimmed = trimmed))
}

# The `study` with what its variances depend on, its `means`, their `weighting` and the `spread` of their contrasts, and
# the `details` and `fields` of its fit. All are in the order of the user's rows.
robust_parts <- function(study, crossed, effect) {
  release_memory(length(study$rows))
  restore <- function(values) if (!is.null(values)) in_input_order(values, crossed$order)
  rule <- crossed$rule
  means <- replace(effect$reported, "influence", list(restore(effect$reported$influence)))
  weights <- normalise_weights(effect$weights, crossed$study$arm, colSums(as.matrix(effect$member)))
  weighting <- list(member = restore(effect$member), weights = restore(weights))
  outcomes <- restore(effect$fitted)
  held_out <- if (length(study$covariates) > 0) held_out_share(study, normalised = TRUE) else 0
  study <- with_fitting(study, weighting, outcomes, held_out = held_out)
  release_memory(length(study$rows))
  observation <- if (models_attrition(study)) {
    Map(function(chances, response) {
      restore(own_chances(clip_observation(chances, response$observed), crossed$study$arm))
    }, crossed$observation, study_responses(study))
  }
  is_trimmed <- !is.null(effect$trimmed)
  list(
    study = study, means = means, weighting = weighting,
    spread = contrast_spread(study, means, weighting, crossed$order),
    details = c(
      `Cross-fitting` = splits_label(crossed), Scores = score_ranges(crossed$scores, crossed$study$arm),
      Weights = if (rule$calibrate) "normalised, and calibrated to balance the covariates" else "normalised",
      Clipped = clipped_label(effect$clipped, rule$clip_floors), effect$trimmed,
      Guided = guided_label(crossed$regressions), Attrition = observation_label(observation),
      Extrapolation = stretch_label(means), Incomplete = incomplete_label(study$covariates)
    ),
    fields = list(
      estimand = rule$estimand, propensity = in_level_order(restore(effect$scores), study), clipped = effect$clipped,
      trimmed = sum(!effect$kept), trimming = if (is_trimmed) trimming_rule(rule$trim_floors),
      kept = if (is_trimmed) restore(effect$kept) > 0,
      membership = mean_over_points(weighting$member), weights = mean_over_points(weighting$weights),
      outcome_weights = if (is.matrix(weights)) weighting, observation = observation,
      arm_means = means, conditional_means = outcomes,
      given_scores = !is.null(crossed$known),
      learners = crossed$learners, folds = crossed$folds, repeats = length(crossed$splits), seed_sd = crossed$seed_sd
    )
  )
}

# The coefficients are the contrasts of the means, with these `names`. The dots are the family's own fields.
new_robust_fit <- function(class, call, method, request, parts, names, ...) {
  do.call(new_fit, quote = TRUE, c(
    list(
      class, call, method, parts$study, stats::setNames(contrast_arms(parts$means)$estimate, names),
      asymptotic_inference(parts$spread$vcov, parts$spread$df), request$level, parts$details
    ),
    parts$fields, list(..., few_events = request$few_events, run = request$run)
  ))
}

# The method of arm_parts() for such a fit.
robust_arm_parts <- function(fit) {
  weighting <- fit_weighting(fit)
  new_arm_parts(fit$arm_means, weighting$member, weighting$weights, fit$conditional_means,
    residuals = function() fit$y - own_outcomes(fit)
  )
}

with_learner_table <- function(summary, learners) {
  table <- data.frame(
    target = learners$target, learner = learners$learner, explained = sprintf("%.3f", learners$explained),
    weight = ifelse(is.na(learners$weight), "", sprintf("%.2f", learners$weight))
  )
  own <- if (nrow(table) > 0) list(`Learners, with the share that each explains out of fold` = table)
  summary$tables <- c(own, summary$tables)
  summary
}

# Any name of the `estimand` will do for a single outcome.
contrast_names <- function(study, estimand = NULL) {
  arms <- levels(study$arm)
  contrasts <- if (length(arms) > 2) paste(arms[-1], "vs", arms[1])
  if (length(study$outcome) == 1 && !is.null(estimand)) {
    return(contrasts %||% estimand)
  }
  if (is.null(contrasts)) study$outcome else paste0(rep(study$outcome, each = length(contrasts)), ": ", contrasts)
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
  covariates <- Filter(function(x) any_missing(x) || missing_level %in% levels(x), covariates)
  gaps <- lapply(covariates, function(x) if (is.factor(x)) x == missing_level else has_gap(x))
  count <- sum(Reduce(`|`, gaps, FALSE))
  if (count > 0) paste(with_commas(count), "rows with missing covariates were kept")
}
