# Arm means and influence values from the weights of a parametric score, or from its subclasses.

# What cpp_score_effect() gives for subclasses. `untrimmed` are the weights that all rows would have.
score_weighting <- function(scored) {
  weighting <- study_weighting(scored, score_chances(scored$scores), scored$estimand)
  member <- weighting$member * scored$kept
  observation <- scored$observation
  weights <- weighting$weights
  if (!is.null(observation)) weights <- ifelse(observation$observed > 0, weights / observation$scores, 0)
  if (scored$scheme$normalize) {
    arm <- as.integer(scored$arm)
    weights <- weights * sum(member) / rowsum(weights * scored$kept, arm)[arm]
  }
  list(member = member, weights = weights * scored$kept, untrimmed = weights, stratum = rep(1L, length(weights)))
}

# The derivatives, by each row's index, of its log-likelihood (`residuals`) and of its weight (`changes`).
first_stage <- function(scored, effect) {
  link <- link_ratios(scored$z, scored$theta, scored$link)
  own <- scored$treated * link$up - (!scored$treated) * link$down
  population <- switch(scored$estimand, ATE = 0, ATT = link$up, ATC = -link$down, ATO = link$up - link$down)
  # A weight is the chance of the population over that of the row's own arm.
  changes <- effect$weights * (population - own)
  if (!all(scored$kept)) changes <- changes + effect$untrimmed * trimming_slopes(scored)
  list(residuals = scored$sampling_weights * own, changes = changes)
}

# The stages of the logits that were fitted, each with its design `z` and `curvature`.
fitted_stages <- function(scored, effect) {
  observation <- scored$observation
  Filter(length, list(
    score = if (!scored$known) c(first_stage(scored, effect), scored[c("z", "curvature")]),
    observation = if (!is.null(observation)) c(observation_stage(scored, effect), observation[c("z", "curvature")])
  ))
}

# A change in the score moves rows across the limits of trimming. This is the derivative of
# being kept by the index, with each step smoothed (Yang and Ding 2018).
trimming_slopes <- function(scored) {
  index <- c(design_times(scored$z, scored$theta))
  limits <- link_functions[[scored$link]]$quantile(c(scored$floors[2], 1 - scored$floors[1]))
  width <- stats::sd(index[scored$kept]) * length(index)^(-1 / 5) + 1e-8
  stats::dnorm(index, limits[1], width) - stats::dnorm(index, limits[2], width)
}

# Allowing for the score's estimation takes out of the influence its regression on the score's gradients. This is the
# leverage that the covariates give a unit in that regression, as a mean over units by their part in the variance.
absorbed_share <- function(scored, effect, stages) {
  if (length(stages) == 0) {
    return(0)
  }
  id <- if (length(scored$cluster) > 0) cluster_numbers(scored$cluster) else seq_along(scored$y)
  gradients <- unname(lapply(stages, function(stage) scale_rows(stage$z, stage$residuals)))
  variances <- c(rowsum(effect$weights^2, id))
  shares <- variances / tabulate(id) / sum(variances)
  leverage <- function(columns, ...) {
    own <- independent_columns(cpp_gram(columns, numeric()), ...)
    if (length(own$kept) == 0) {
      return(0)
    }
    sum(chol2inv(own$root) * cpp_gram(rowsum(columns, id)[, own$kept, drop = FALSE], shares))
  }
  intercept <- leverage(gradients[[1]][, 1, drop = FALSE])
  whole <- if (any(vapply(gradients, is_sparse, NA))) {
    levels <- level_leverage(gradients, id, shares)
    levels$leverage + leverage(levels$rest, levels$least)
  } else {
    leverage(do.call(cbind, gradients))
  }
  # The two arms' means have each taken as much as the intercept.
  min((whole - intercept) / max(1 - 2 * intercept, 0.1), 0.9)
}

# The influence includes that of the logits' `stages`. A correction has `removed` its fitted outcomes.
weighting_means <- function(scored, effect, stages) {
  removed <- effect$removed %||% matrix(0, length(scored$y), 2)
  centres <- removed + subclass_means(with_y(scored, scored$y - own_columns(removed, scored$arm)), effect)
  means <- weighted_arm_means(scored$y, scored$arm, effect$member, effect$weights, centres, scored$scheme$normalize)
  for (stage in stages) {
    slopes <- design_cross(stage$z, cbind(!scored$treated, scored$treated) * stage$changes * (scored$y - centres))
    added <- stage$residuals * design_times(stage$z, gram_solve(stage$curvature, slopes)) / sum(effect$member)
    means$influence <- means$influence + added
  }
  means
}

# Each arm's weighted mean in each row's subclass, of which plain weighting has one.
# Weights that are not normalised are centred on nothing.
subclass_means <- function(scored, effect) {
  subclasses <- max(effect$stratum)
  total <- function(values) cpp_level_totals(effect$stratum, subclasses, scored$arm, 2L, values)$weights
  sizes <- total(effect$weights)
  means <- ifelse(sizes > 0 & scored$scheme$normalize, total(effect$weights * scored$y) / sizes, 0)
  means[effect$stratum, , drop = FALSE]
}

cluster_inference <- function(scored, effect, request, run) {
  draws <- bootstrap_draws(cpp_cluster_weighting, c(request, list(run = run)), refit_seconds(scored, request), scored)
  bootstrap_inference(draws, "percentile", "an arm was empty or the score did not converge",
    is_thin = length(scored$cluster) > 0
  )
}

arm_parts.semicausal_weight <- function(fit, population) { # nolint: object_name_linter.
  fitted <- fit[["conditional_means"]]
  new_arm_parts(fit$arm_means, fit$membership, fit$weights, fitted,
    normalise = fit$first_stage$normalize, stages = function() saved_stages(fit),
    residuals = function() if (is.null(fitted)) linear_residuals(fit) else fit$y - own_columns(fitted, fit$arm),
    unadjusted = if (is.null(fitted)) function() fit[["specification"]]$fitted %||% linear_means(fit)
  )
}

arm_parts.semicausal_subclass <- arm_parts.semicausal_weight # nolint: object_name_linter.

# The standard design of a fit's score.
score_design <- function(fit) {
  cbind(1, standard_rows(fit$first_stage, fit$terms, merge_levels(fit$covariates, fit[["merged"]])))
}

# The `stages` of new_arm_parts().
saved_stages <- function(fit) {
  subclass <- fit[["subclass"]]
  # Separated rows have no subclass, and add nothing to any.
  if (anyNA(subclass)) subclass[is.na(subclass)] <- min(subclass, na.rm = TRUE)
  cell <- if (!is.null(subclass)) 2L * cumsum(tabulate(subclass) > 0)[subclass] - !fit$treated
  stage <- function(saved, z) {
    list(z = z, gradient = saved$residuals, changes = saved$changes, curvature = saved$curvature, cell = cell)
  }
  second <- fit$first_stage[["observation"]]
  Filter(length, list(
    if (!is.null(fit$link)) stage(fit$first_stage, score_design(fit)),
    if (!is.null(second)) stage(second, observation_design(score_design(fit), fit$treated, sum(is.na(fit$y))))
  ))
}

# These fits have no model of the outcome, so each arm's is a linear one in the terms of the score.
linear_residuals <- function(fit) {
  z <- score_design(fit)
  residuals <- fit$y - mean(fit$y, na.rm = TRUE)
  for (rows in split(which(!is.na(residuals)), fit$arm[!is.na(residuals)])) {
    own <- z[rows, , drop = FALSE]
    slopes <- least_squares(own, residuals[rows], row_weights(fit)[rows])
    freedom <- 1 - sum(slopes != 0) / length(rows)
    residuals[rows] <- if (freedom > 0) (residuals[rows] - design_times(own, slopes)) / sqrt(freedom) else NA
  }
  residuals
}

row_columns.semicausal_subclass <- function(fit) list(.subclass = fit$subclass) # nolint: object_name_linter.
has_given_scores.semicausal_weight <- function(fit) { # nolint: object_name_linter.
  is.null(fit[["link"]]) && is.null(fit$arguments$propensity)
}

has_given_scores.semicausal_subclass <- has_given_scores.semicausal_weight # nolint: object_name_linter.
