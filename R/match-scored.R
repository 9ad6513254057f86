# A study with its propensity score, as effect_match(), effect_weight() and effect_subclass() take it.

# The propensity score, and the list that src/bind_match.cpp reads. Its rows are sorted by arm,
# restrictions, covariates and outcome. `order` maps them to the study's, and lacks the separated rows
# that are not needed. The scheme's caliper comes in standard deviations of the score, and leaves in its units.
scored_study <- function(study, estimand, model, scheme, run, trim = 0, restrictions = NULL) {
  floors <- trim_floors(trim, estimand, 2)
  score <- sorted_score(study, estimand, model, scheme, floors, restrictions, run)
  arranged <- arrange_strata(restrictions, study$treated, score$order)
  if (!is.null(restrictions)) {
    score[c("x", "z")] <- lapply(score[c("x", "z")], function(columns) columns[arranged$order, , drop = FALSE])
    score[c("scores", "order")] <- lapply(score[c("scores", "order")], `[`, arranged$order)
  }
  order <- score$order
  treated <- study$treated[order]
  kept <- above_floors(score$scores, floors)
  if (is.finite(scheme$caliper)) scheme$caliper <- scheme$caliper * stats::sd(score$scores)
  y <- if (is.null(study[["y"]])) numeric(length(study$rows)) else study_responses(study)[[1]]$values
  observation <- if (models_attrition(study)) fit_observation(study, score$z, order)
  # Only unnormalised weights depend on the origin of the outcome.
  origin <- if (scheme$normalize) mean(range(y)) else 0
  with_points(c(score, list(
    y = y[order] - origin, origin = origin, arm = study$arm[order], treated = treated, controls = sum(!treated),
    size = length(y), cluster = as.integer(study$clusters$id[order]), sampling_weights = row_weights(study)[order],
    observation = observation, floors = floors, kept = kept, restrictions = arranged$restrictions,
    estimand = estimand, link = model$link, known = model$kind != "fitted", scheme = scheme,
    title = score_title(model), seed = model$seed, assumes = score_assumption(model),
    details = c(
      Merged = merged_label(score[["merged"]]), Separated = separated_label(score$separated), Clipped = score$clipped,
      Attrition = observation_label(observation$scores),
      report_trimmed(kept, study$arm[order], trimming_rule(floors)),
      check_overlap(overlap_rows(study, replace(0 * y, order, score$scores), order[kept]), estimand)
    )
  )))
}

# The design and the `scores` of the rows in `order`, and the table of `separated` rows.
sorted_score <- function(study, estimand, model, scheme, floors, restrictions, run) {
  x <- design_matrix(study$terms, study$covariates, sparse = !on_covariates(scheme))
  given <- if (model$kind == "given") known_scores(study, model, !in_population(study$treated, estimand))
  keys <- design_keys(x, restrictions)
  if (model$kind == "learnt") keys <- c(keys, list(study[["sampling_weights"]], study$clusters$id))
  last_keys <- list(study[["y"]], study[["sampling_weights"]], given, study$clusters$id)
  order <- canonical_order(study$arm, c(keys, last_keys))
  x <- x[order, , drop = FALSE]
  treated <- study$treated[order]
  if (model$kind == "fitted" && on_covariates(scheme)) {
    score <- fit_beside_points(x, treated, model$link, study$treatment$name)
  } else if (model$kind == "fitted") {
    # A separated row has no chance of the other arm, which the ATO and trimming ask for.
    needed <- in_population(treated, estimand) & estimand != "ATO" & floors[2 - treated] == 0
    if (!is.null(restrictions)) needed <- needed & has_other_arm(restrictions$stratum[order], treated)
    score <- fit_with_rare(sort_study(study, order), x, model$link, needed)
  } else if (model$kind == "given") {
    score <- known_score(x, given[order])
  } else {
    scores <- learn_scores(sort_study(study, order), model, run)
    score <- known_score(x, average_ties(scores, c(list(study$arm), keys), order))
    if (scheme$method == "weight") score <- clip_learnt(score, usual_clip(study$arm) * divides_by(estimand, 2), floors)
  }
  score$order <- order[score$rows]
  score$separated <- separated_table(study, order[score$separated], score$order)
  score[names(score) != "rows"]
}

design_keys <- function(x, restrictions) c(column_keys(x), restriction_keys(restrictions))
