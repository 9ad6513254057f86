# Doubly robust means, from scores and outcome regressions that were fitted out of fold.

# How scores become weights: the `estimand`, the floors of clipping and trimming, and whether to `calibrate`.
weighting_rule <- function(study, is_known, settings) {
  arms <- nlevels(study$arm)
  if (arms > 2 && settings$estimand == "ATT") {
    abort(
      "With {arms} arms the ATT is ambiguous. For the effects among the units of one arm, name it in",
      "`control` and use `estimand = \"ATC\"`.",
      .class = "unsupported"
    )
  }
  clip <- settings$clip %||% if (is_known) 0 else usual_clip(study$arm)
  learns_weights <- !is_known || anyNA(study$y)
  list(
    estimand = settings$estimand, clip_floors = clip * divides_by(settings$estimand, arms),
    trim_floors = trim_floors(settings$trim, settings$estimand, arms),
    calibrate = settings$calibrate %||% (learns_weights && is_shrunken(settings$outcome))
  )
}

# The `means`, and the weighting and `fitted` values that give them. Any `points` calibrate the weights.
robust_means <- function(study, rule, predictions, points = NULL, run = NULL) {
  kept <- above_floors(predictions$scores, rule$trim_floors)
  scores <- clip_scores_at(predictions$scores, rule$clip_floors)
  chances <- score_chances(scores)
  check_chances(chances[kept, divides_by(rule$estimand, ncol(chances)), drop = FALSE])
  responses <- study_responses(study)
  pattern <- shared_gaps(responses)
  each <- lapply(unique(pattern), function(k) {
    observed <- responses[[k]]$observed
    observation <- clip_observation(predictions$observation[[k]], observed)
    own <- observed_weighting(study, chances, rule$estimand, kept, observed, observation)
    if (!is.null(points)) own$weights <- calibrate_weights(own, study$arm, points, run)
    if (!is.null(study[["blocks"]]) && !all(observed)) own <- within_blocks(own, study)
    own
  })[match(pattern, unique(pattern))]
  weighting <- lapply(c(member = "member", weights = "weights"), function(name) {
    if (all(pattern == 1)) each[[1]][[name]] else vapply(each, `[[`, numeric(length(kept)), name)
  })
  fitted <- do.call(cbind, lapply(seq_along(responses), function(k) {
    with_block_means(point_columns(predictions$outcomes, k, study$arm), responses[[k]]$values, each[[k]], study$arm)
  }))
  c(weighting, list(
    means = weighted_arm_means(response_values(responses), study$arm, weighting$member, weighting$weights, fitted),
    fitted = fitted, scores = scores, kept = kept, clipped = sum((scores != predictions$scores) & kept)
  ))
}
