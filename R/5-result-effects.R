# Learning the effect itself, as a function of the covariates.
#
# The difference of two outcome regressions has all their errors, and varies even where the effect does not. So several
# candidates are fitted, and are mixed by the loss of Nie and Wager (2021) out of fold.

# A row whose arm was almost certain says next to nothing of its effect. This floor keeps its target finite.
least_surprise <- 0.1
# A mix's weights are equal and sum to 1 a priori, with these standard deviations.
mix_spreads <- c(each = 0.1, sum = 0.3)
# The prior chances that the mix's variation is false, and that a quarter, a half, three quarters or all of it is true.
shrinkage_prior <- c(4, 1, 1, 1, 1) / 8

# What the rows say of the effect of an `arm` against the control, at one `point`: the outcome `y` where it is known and
# in either arm; whether a row `is_treated`; its `surprise`, which is that less its chance; how much it `counts`; and
# the two `means` that were fitted.
pair_sample <- function(fit, fitted, point, arm) {
  chances <- fit_chances(fit)
  is_treated <- as.integer(fit$arm) == arm
  y <- point_column(fit$y, point)
  is_used <- !is.na(y) & (is_treated | as.integer(fit$arm) == 1) & point_column(fit_weighting(fit)$weights, point) != 0
  staying <- fit[["observation"]][[point]] %||% 1
  list(
    y = replace(y, !is_used, NA), is_treated = is_treated, counts = ifelse(is_used, row_weights(fit) / staying, 0),
    surprise = ifelse(is_used, is_treated - chances[, arm] / (chances[, 1] + chances[, arm]), 0),
    means = point_columns(fitted, point, fit$arm)[, c(1, arm)]
  )
}

# The outcome less its mean given the covariates is the surprise times the effect, plus noise. This gives those
# `residuals` under the best constant `effect`, and the target `y` and `weights` whose least squares learn the effect.
# Rows whose surprise is under the `floor` lean towards an `anchor`, which by default is that constant.
effect_target <- function(sample, means = sample$means, anchor = NULL, floor = least_surprise) {
  surprise <- sample$surprise
  centred <- sample$y - own_columns(means, 1L + sample$is_treated) + surprise * (means[, 2] - means[, 1])
  effect <- sum(sample$counts * surprise * centred, na.rm = TRUE) / sum(sample$counts * surprise^2)
  anchor <- anchor %||% effect
  squares <- pmax(surprise^2, floor^2)
  list(
    effect = effect, residuals = ifelse(is.na(centred), 0, centred - surprise * effect),
    y = anchor + (centred - surprise * anchor) * surprise / squares, weights = sample$counts * squares
  )
}

# The order of a fit's rows that their values decide.
value_order <- function(fit) {
  columns <- c(
    split_matrices(fit$covariates), asplit(as.matrix(fit$y), 2), list(fit$clusters$id, fit[["sampling_weights"]])
  )
  canonical_order(fit$arm, columns)
}

# A fit's `means` of each arm and outcome, moved so that their differences are the learnt effects. They are for its own
# rows, where each keeps the mean of its own arm, or else for new `points`. Fits by other learners than those that read
# the grid keep their means, as do those that version 0.2.0 saved.
with_learnt_effects <- function(fit, means, points, run) {
  learner <- fit$predictors[["learner"]]
  if (is.null(learner) || length(fit$covariates) == 0) {
    return(means)
  }
  run <- with_progress(run, "Learning the effects")
  order <- value_order(fit)
  study <- sort_study(fit, order)
  stages <- effect_stages(study, learner, points, run)
  arms <- nlevels(fit$arm)
  responses <- study_responses(fit)
  do.call(cbind, lapply(seq_along(responses), function(k) {
    own <- point_columns(means, k, fit$arm)
    effects <- cbind(0, do.call(cbind, lapply(2:arms, function(a) {
      sample <- lapply(pair_sample(fit, fit$conditional_means, k, a), some_rows, order)
      learnt <- learn_effect(sample, rbind(sample$means, if (!is.null(points)) own[, c(1, a), drop = FALSE]), stages)
      if (is.null(points)) in_input_order(learnt, order) else learnt[-seq_along(order)]
    })))
    controls <- own - effects
    moved <- effects +
      if (is.null(points)) own_columns(controls, fit$arm) else c(controls %*% proportions(table(fit$arm)))
    ends <- responses[[k]]$ends
    if (responses[[k]]$is_binary) pmin(pmax(moved, ends[1]), ends[2]) else moved
  }))
}

# A function that learns a target of the `study`'s rows, and gives its predictions out of fold and then at any new
# `points`. Each `stage` has other folds. With `inputs`, for those same rows, it learns each arm's mean from these
# alone.
effect_stages <- function(study, learner, points, run) {
  n <- length(study$rows)
  units <- fold_units(study)
  fewest <- min(lengths(lapply(split(units %||% seq_len(n), study$arm), unique)))
  folds <- min(if (n <= 2e4) 10L else if (n <= 2e5) 5L else 2L, fewest)
  folding <- study_folding(study, folds, study$predictors$seed)
  grid <- list(coding = study$predictors$coding, new = points)
  grid$points <- code_points(grid$coding, study$covariates)
  function(stage, y, weights, inputs = NULL, arm = NULL) {
    own <- if (is.null(inputs)) grid else coded_inputs(learner, inputs, n)
    task <- new_task(y, "the effect", with_arm(own$points, arm), own$coding, units, weights)
    regression <- new_regression(learner, task, run)
    result <- fit_regression(regression, draw_splits(folding, 1000L + stage), run)[[1]]
    versions <- if (!is.null(points)) if (is.null(arm)) list(own$new) else arm_versions(own$new, levels(arm))
    rbind(result$fitted, if (!is.null(points)) predict_new(regression$plan, result$model, versions, folds, run))
  }
}

coded_inputs <- function(learner, inputs, n) {
  frame <- function(rows) as.data.frame(unname(inputs[rows, , drop = FALSE]))
  coding <- new_coding(list(learner), frame(seq_len(n)), NULL)
  list(
    coding = coding, points = code_points(coding, frame(seq_len(n))),
    new = if (nrow(inputs) > n) code_points(coding, frame(-seq_len(n)))
  )
}

# The effect at the rows of a pair_sample(), and then at any further rows of the fit's `means`.
learn_effect <- function(sample, means, learn) {
  own <- seq_along(sample$y)
  gap <- function(means) means[, 2] - means[, 1]
  arm <- factor(sample$is_treated, c(FALSE, TRUE))
  in_arm <- function(a) replace(sample$y, as.integer(arm) != a, NA)
  # Each arm by itself, mixed with the fit's regression. A curve in these means then allows for a link, as when the
  # covariates multiply.
  apart <- cbind(learn(1L, in_arm(1), sample$counts), learn(2L, in_arm(2), sample$counts))
  mixed <- vapply(1:2, function(a) mix_candidates(cbind(means[, a], apart[, a]), in_arm(a), sample$counts), means[, 1])
  mixed <- mixed + learn(3L, sample$y - own_columns(mixed[own, ], arm), sample$counts, cbind(mixed, gap(mixed)), arm)
  floored <- effect_target(sample, mixed[own, ], gap(means)[own])
  direct <- cbind(gap(means), gap(apart), learn(4L, floored$y, floored$weights))
  # Each row's outcome against its prediction in the other arm (Kunzel et al. 2019).
  imputed <- (sample$y - other_columns(mixed[own, ], arm)) * ifelse(sample$is_treated, 1, -1)
  target <- effect_target(sample, mixed[own, ], gap(means)[own], 1e-4)
  candidates <- cbind(direct, gap(mixed), learn(5L, imputed, sample$counts), learn(6L, imputed, target$weights))
  learnt <- mix_candidates(candidates, target$y, target$weights)
  # The later candidates have seen a trace of each row's outcome, so only the direct ones judge whether effects vary.
  target$effect + (learnt - target$effect) * true_share(rowMeans(direct)[own], target)
}

# The combination of the `candidates` that best predicts `y` in their first rows, as a posterior mean.
mix_candidates <- function(candidates, y, weights) {
  rows <- which(!is.na(y))
  weights <- proportions(weights[rows])
  count <- ncol(candidates)
  centred <- sweep(candidates, 2, colSums(weights * candidates[rows, , drop = FALSE]))
  own <- centred[rows, , drop = FALSE]
  centre <- sum(weights * y[rows])
  residuals <- y[rows] - centre - rowMeans(own)
  noise <- sum(weights * residuals^2) / length(rows)
  prior <- solve(mix_spreads[["each"]]^2 * (diag(count) - 1 / count) + (mix_spreads[["sum"]] / count)^2)
  changes <- if (noise > 0) {
    solve(crossprod(own, weights * own) / noise + prior, crossprod(own, weights * residuals) / noise, tol = 0)
  }
  centre + c(centred %*% (rep(1 / count, count) + (changes %||% 0)))
}

# The posterior mean of the share of a `learnt` effect's variation that is true.
true_share <- function(learnt, target) {
  rows <- which(!is.na(target$y))
  weights <- target$weights[rows]
  centred <- learnt[rows] - stats::weighted.mean(learnt[rows], weights)
  moments <- weights * centred * (target$y[rows] - target$effect)
  information <- sum(weights * centred^2)
  slope <- sum(moments) / information
  variance <- sum((moments - slope * weights * centred^2)^2) / information^2
  shares <- 0:4 / 4
  logs <- log(shrinkage_prior) - (slope - shares)^2 / (2 * variance)
  # Where the variation is beyond doubt, the mix has measured its size already.
  if (!all(is.finite(logs)) || slope > 4 * sqrt(variance)) 1 else stats::weighted.mean(shares, exp(logs - max(logs)))
}
