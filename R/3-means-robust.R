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
  list(
    estimand = settings$estimand, clip_floors = clip * divides_by(settings$estimand, arms),
    trim_floors = trim_floors(settings$trim, settings$estimand, arms),
    calibrate = settings$calibrate %||% (!is_known && is_shrunken(settings$outcome))
  )
}

# The `means`, and the weighting that gives them. Weights are calibrated on the `points`, if there are any.
robust_means <- function(study, rule, predictions, points = NULL, run = NULL) {
  kept <- above_floors(predictions$scores, rule$trim_floors)
  scores <- clip_scores_at(predictions$scores, rule$clip_floors)
  chances <- score_chances(scores)
  check_chances(chances[kept, divides_by(rule$estimand, ncol(chances)), drop = FALSE])
  weighting <- study_weighting(study, chances, rule$estimand, kept)
  if (!is.null(points)) weighting$weights <- calibrate_weights(weighting, study$arm, points, run)
  c(weighting, list(
    means = weighted_arm_means(study$y, study$arm, weighting$member, weighting$weights, predictions$outcomes),
    scores = scores, kept = kept, clipped = sum((scores != predictions$scores) & kept)
  ))
}
