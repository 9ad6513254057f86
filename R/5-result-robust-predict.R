# Predictions from a doubly robust fit. Its `predictors` have the `coding` of its covariates, the `plans` of its
# regressions with their `models` of the first split, and the `clip_floors` of its scores.

# What predict() gives. `predict_means(fit, new, run)` has a column for each arm and point, at the rows of new_rows().
predict_robust <- function(fit, newdata, type, run, envir, predict_means) {
  values <- if (!is.null(newdata)) {
    new <- new_rows(fit, read_newdata(fit$terms, newdata, envir))
    (if (type == "propensity") predict_scores else predict_means)(fit, new, run)
  } else if (type == "propensity") {
    fit$propensity
  } else {
    with_learnt_effects(fit, fit$conditional_means, NULL, run)
  }
  if (type != "propensity") values <- note_predictions(fit, chosen_predictions(fit, values, type))
  if (is.null(newdata)) stats::naresid(fit$na.action, values) else values
}

# From the `means` of each arm and outcome, a vector or else a named column for each contrast.
chosen_predictions <- function(fit, means, type) {
  pairs <- contrast_pairs(ncol(means), length(fit$outcome))
  values <- switch(type,
    effect = contrast_influence(means, length(fit$outcome)), treated = means[, pairs$first, drop = FALSE],
    control = means[, unique(pairs$second), drop = FALSE]
  )
  if (ncol(values) == 1) {
    return(values[, 1])
  }
  arms <- levels(fit$arm)[-1]
  labels <- if (length(fit$outcome) == 1) arms else paste0(rep(fit$outcome, each = length(arms)), ": ", arms)
  `dimnames<-`(values, list(NULL, if (type == "control" || length(arms) == 1) fit$outcome else labels))
}

# Of `size` rows, those that are `usable` and their `points`.
new_rows <- function(fit, part) {
  coding <- fit$predictors$coding
  covariates <- like_covariates(part, coding$levels)
  unlearnt <- as.list(split_matrices(covariates))
  unlearnt <- unlearnt[setdiff(names(unlearnt), coding$gaps)]
  usable <- which(!Reduce(`|`, lapply(unlearnt, is.na), logical(nrow(part))))
  points <- if (length(usable) > 0) code_points(coding, take_rows(covariates, usable, nrow(part)))
  list(size = nrow(part), usable = usable, points = points)
}

# For each regression with this `name`, its `width` columns at the `versions(plan)` of the new rows.
predict_named <- function(fit, new, name, width, run, versions) {
  predictors <- fit$predictors
  lapply(unname(which(names(predictors$plans) == name)), function(k) {
    plan <- predictors$plans[[k]]
    values <- if (length(new$usable) > 0) predict_new(plan, predictors$models[[k]], versions(plan), fit$folds, run)
    in_input_order(values %||% matrix(0, 0, width), new$usable, new$size, NA_real_)
  })
}

predict_chances <- function(fit, new, run) {
  join_chances(predict_named(fit, new, "score", 1, run, function(plan) list(new$points)))
}

predict_scores <- function(fit, new, run) {
  if (lacks_score_model(fit)) {
    abort("The fit was given its propensity scores, and so has none for new rows.", .class = "unsupported")
  }
  in_level_order(clip_scores_at(predict_chances(fit, new, run), fit$predictors$clip_floors), fit)
}

lacks_score_model <- function(fit) !"score" %in% names(fit$predictors$plans)
