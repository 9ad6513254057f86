# What effect_match(), effect_weight() and effect_subclass() share.

new_scheme <- function(method, matches = 1L, caliper = Inf, normalize = TRUE, subclasses = 1L) {
  list(
    method = method, matches = matches, caliper = caliper, normalize = normalize,
    subclasses = subclasses
  )
}

is_matching <- function(scheme) !scheme$method %in% c("weight", "subclass")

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
  c(score, list(
    y = y[order] - origin, origin = origin, arm = study$arm[order], treated = treated, controls = sum(!treated),
    size = length(y), cluster = as.integer(study$clusters$id[order]), sampling_weights = row_weights(study)[order],
    observation = observation, floors = floors, kept = kept, restrictions = arranged$restrictions,
    estimand = estimand, link = model$link, known = model$kind != "fitted", scheme = scheme,
    title = score_title(model), seed = model$seed, assumes = score_assumption(model),
    details = c(
      Separated = separated_label(score$separated), Clipped = score$clipped,
      Attrition = observation_label(observation$scores),
      report_trimmed(kept, study$arm[order], trimming_rule(floors)),
      check_overlap(overlap_rows(study, replace(0 * y, order, score$scores), order[kept]), estimand)
    )
  ))
}

# The design and the `scores` of the rows in `order`, and the table of `separated` rows.
sorted_score <- function(study, estimand, model, scheme, floors, restrictions, run) {
  x <- design_matrix(study$terms, study$covariates)
  given <- if (model$kind == "given") known_scores(study, model, !in_population(study$treated, estimand))
  keys <- c(lapply(seq_len(ncol(x)), function(j) x[, j]), restriction_keys(restrictions))
  if (model$kind == "learnt") keys <- c(keys, list(study[["sampling_weights"]], study$clusters$id))
  order <- canonical_order(study$arm, c(keys, list(study[["y"]], study[["sampling_weights"]], given)))
  x <- x[order, , drop = FALSE]
  treated <- study$treated[order]
  if (model$kind == "fitted") {
    # A separated row has no chance of the other arm, which the ATO and trimming ask for.
    needed <- in_population(treated, estimand) & estimand != "ATO" & floors[2 - treated] == 0
    if (!is.null(restrictions)) needed <- needed & has_other_arm(restrictions$stratum[order], treated)
    score <- fit_separable(x, treated, model$link, study$treatment$name, row_weights(study)[order], needed)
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

# Values of the sorted rows, for the rows of their study.
restore_rows <- function(scored, values, fill = 0) in_input_order(values, scored$order, scored$size, fill)

# The potential-errors bootstrap has independent rows of equal weight, and a population of whole arms.
resamples_rows <- function(scored) {
  length(scored$cluster) > 0 || any(scored$sampling_weights != 1) || scored$estimand == "ATO" ||
    any(scored$floors > 0) || !is.null(scored$observation)
}

# The inference that `request` asks for. `spread()` gives the asymptotic `vcov`, and any `df`.
score_inference <- function(scored, effect, request, spread, run) {
  switch(request$kind,
    none = no_inference(),
    asymptotic = do.call(asymptotic_inference, spread()),
    bootstrap = (if (resamples_rows(scored)) cluster_inference else potential_inference)(scored, effect, request, run)
  )
}

# The fields that a fit has with or without an outcome. The dots are further ones.
score_fields <- function(study, scored, effect, ...) {
  list(
    estimand = scored$estimand, link = scored$link,
    score_coefficients = if (!scored$known) raw_coefficients(scored, scored$theta),
    propensity = restore_rows(scored, scored$scores, as.double(study$treated)),
    weights = restore_rows(scored, effect$weights), membership = restore_rows(scored, effect$member),
    separated = scored$separated, ...
  )
}

# `effect` has the `estimate`, and each row's part as a `member` and its `weights`. `own` has the
# estimator's `class`, `method`, `details` and `fields`. The dots are the fields that need an outcome.
new_score_fit <- function(own, call, study, scored, effect, inference, level, ...) {
  fit <- do.call(new_fit, quote = TRUE, c(
    list(
      own$class, call, paste0(own$method, " (", scored$title, ")"), study,
      stats::setNames(effect$estimate, scored$estimand), inference[names(inference) != "arm_vcov"], level,
      c(own$details, scored$details),
      assumes = if (inference$inference != "none") scored$assumes, ...
    ),
    score_fields(study, scored, effect), own$fields
  ))
  if (scored$known) warn_unbalanced_centres(fit)
  warn_imbalance(fit, if (own$leaves_gaps) sum(gap_biases(scored, effect) * c(-1, 1)) else 0)
  fit
}

# The bias of each arm's mean from comparing units whose scores differ: its slope on the
# score, times the mean gap between its units and those that they stand for.
gap_biases <- function(scored, effect) {
  p <- scored$scores
  vapply(c(FALSE, TRUE), function(arm) {
    uses <- pmax(effect$weights - effect$member, 0) * (scored$treated == arm)
    if (sum(uses) == 0 || diff(range(p[uses > 0])) == 0) {
      return(0)
    }
    if (is_restricted(scored$restrictions)) {
      return(restricted_bias(scored, effect, arm, uses))
    }
    centred <- p - stats::weighted.mean(p, uses)
    slope <- sum(uses * centred * scored$y) / sum(uses * centred^2)
    -slope * sum(effect$member * (scored$treated != arm) * centred) / sum(effect$member)
  }, 0)
}

# The same within strata, and with the calipers' covariates beside the score. A stratum may have one match, so the
# slopes come from all the arm's rows.
restricted_bias <- function(scored, effect, arm, uses) {
  limits <- scored$restrictions
  rows <- which(!is.na(limits$stratum))
  id <- limits$stratum[rows]
  counts <- ((scored$treated == arm) + uses)[rows]
  x <- cbind(scored$scores, limits$values, scored$y)[rows, , drop = FALSE]
  x <- x - (rowsum(x * counts, id) / c(rowsum(counts, id)))[id, , drop = FALSE]
  # What rounding leaves of a column that is constant in each stratum must get no slope.
  x[, colSums(x^2 * counts) <= 1e-20 * colSums(x^2)] <- 0
  slopes <- least_squares(x[, -ncol(x), drop = FALSE], x[, ncol(x)], counts)
  gaps <- colSums(x[, -ncol(x), drop = FALSE] * (uses - effect$member * (scored$treated != arm))[rows])
  sum(slopes * gaps) / sum(effect$member)
}
