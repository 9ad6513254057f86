# Rankings of the rows by effects that were learnt without them, and the test that they find anything.

ranking_folds <- 5L
# A model learns from at most this many rows. The models are compared, and covariates shuffled, on this many.
most_ranking_rows <- 1e5
agreeing_rows <- 2000
shuffled_rows <- 300

# Each row's `position` from 0 to 1 in its fold's ranking; some `rows` and their `positions` under every fold's model;
# the `test`; and the covariates' `importance`.
rank_effects <- function(fit, effect, learner, seed, run) {
  if (length(fit$covariates) == 0) {
    abort("The fit has no covariates for the effect to vary with.", .class = "unsupported")
  }
  order <- value_order(fit)
  study <- sort_study(fit, order)
  n <- length(order)
  sample <- lapply(modelled_pair(fit, effect), some_rows, order)
  sample$counts <- sample$counts * precisions(sample)
  target <- effect_target(sample)
  unit <- whole_units(study)
  check_ranking_size(study, sample, unit, effect$arm)
  fold <- assign_folds(study$arm, ranking_folds, seed, 2000L, unit)
  coding <- new_coding(list(learner), study$covariates, NULL)
  points <- code_points(coding, study$covariates)
  task <- new_task(target$y, "the effect", points, coding, unit, target$weights, binary = FALSE)
  learn <- function(is_used) effect_model(learner, task, which(is_used & !is.na(task$y)), study$arm, seed, run)
  at <- function(model, rows) model(point_rows(points, rows))
  models <- lapply(seq_len(ranking_folds), function(k) learn(fold != k))
  member <- point_column(effect$parts$member, effect$point)[order]
  ties <- cpp_uniforms(n, seed, 2001L)
  position <- earlier <- numeric(n)
  for (k in seq_len(ranking_folds)) {
    rows <- which(fold == k)
    predicted <- at(models[[k]], rows)
    position[rows] <- weighted_positions(predicted, ties[rows], member[rows])
    earlier[rows] <- if (k == ranking_folds) predicted else if (k > 1) at(learn(fold < k), rows) else 0
  }
  some <- spread_rows(n, agreeing_rows)
  list(
    position = in_input_order(position, order), rows = order[some],
    positions = vapply(
      models, function(model) weighted_positions(at(model, some), ties[some], member[some]), ties[some]
    ),
    test = sequential_test(earlier, fold, sample, target, unit),
    importance = shuffled_importance(models, coding, study$covariates, order(ties)[seq_len(min(n, shuffled_rows))])
  )
}

# The result of pair_sample(). An arm that is the whole population may have no regression, and the other's stands in.
modelled_pair <- function(fit, effect) {
  sample <- pair_sample(fit, effect$parts$fitted, effect$point, effect$arm)
  is_outcome <- colSums(sample$means != sample$y, na.rm = TRUE) == 0
  if (sum(is_outcome) == 1) {
    sample$means[, is_outcome] <- sample$means[, !is_outcome] + coef(fit)[[1]] * c(-1, 1)[is_outcome]
  }
  sample
}

# Noise often grows with the mean, as for costs and savings, and would drown the variation elsewhere. So the rows are
# cut into up to ten bands of their fitted mean, and a band that is noisier than the middle one counts for less.
precisions <- function(sample) {
  rows <- which(!is.na(sample$y))
  count <- min(max(length(rows) %/% 200, 1), 10)
  band <- ceiling(count * rank(rowMeans(sample$means)[rows], ties.method = "min") / length(rows))
  variances <- stats::ave(effect_target(sample)$residuals[rows]^2, band)
  usual <- stats::median(variances)
  replace(rep(1, length(sample$y)), rows, if (usual > 0) pmin(usual / variances, 1) else 1)
}

check_ranking_size <- function(study, sample, unit, arm) {
  rows <- which(!is.na(sample$y))
  counts <- lengths(lapply(split(unit[rows] %||% rows, study$arm[rows]), unique))[c(1, arm)]
  least <- if (is.null(unit)) 5 * ranking_folds else ranking_folds
  if (min(counts) < least || length(unique(unit[rows] %||% rows)) < 2 * ranking_folds) {
    abort(
      "There are only {min(counts)} {kind} with {arm_labels(study)[c(1, arm)][which.min(counts)]}, too few to learn",
      "who gains. For a few subgroups that you chose beforehand, use `compare_arms(fit, by = )`.",
      kind = if (is.null(unit)) "rows" else "clusters", .class = "too_small"
    )
  }
}

# A function that predicts the `task`'s target at any points. It is fitted, and also tuned, on these `rows` alone.
effect_model <- function(learner, task, rows, arm, seed, run) {
  rows <- rows[spread_rows(length(rows), most_ranking_rows)]
  own <- task_rows(task, rows)
  folds <- min(ranking_folds, max(own$cluster %||% length(rows)))
  if (folds < 2) {
    return(function(points) numeric(points$size))
  }
  plan <- plan_learner(learner, own, run)
  splits <- draw_splits(new_folding(arm[rows], own$cluster, folds, seed), 2002L)
  run$progress(NA)
  model <- fit_folds(plan, own, splits, task_versions(own), run)[[1]]$model
  function(points) predict_new(plan, model, list(points), folds, run)[, 1]
}

# The share of the population that lies below the middle of each row, in the order of the `values` and then of `ties`.
weighted_positions <- function(values, ties, member) {
  order <- order(values, ties)
  if (sum(member) == 0) member[] <- 1
  in_input_order((cumsum(member[order]) - member[order] / 2) / sum(member), order)
}

# Given the folds before it, each fold's sum has a mean of zero if the effect is constant. So the sums are uncorrelated,
# and their variances add. A later fold's predictions come from more rows, and count for more.
sequential_test <- function(predicted, fold, sample, target, unit) {
  information <- sample$counts * sample$surprise^2
  loadings <- numeric(length(fold))
  for (k in 2:ranking_folds) {
    rows <- which(fold == k & information > 0)
    centred <- predicted[rows] - stats::weighted.mean(predicted[rows], information[rows])
    spread <- sqrt(stats::weighted.mean(centred^2, information[rows]))
    if (isTRUE(spread > 1e-10 * max(abs(predicted[rows]), 0))) loadings[rows] <- sqrt(k - 1) * centred / spread
  }
  moments <- loadings * sample$counts * sample$surprise * target$residuals
  used <- which(loadings != 0)
  totals <- c(rowsum(moments[used], unit[used] %||% used))
  df <- if (is.null(unit)) Inf else max(length(totals) - 1, 1)
  statistic <- if (any(totals != 0)) sum(totals) / sqrt(sum(totals^2)) else 0
  list(
    statistic = c(z = statistic), p.value = stats::pt(statistic, df, lower.tail = FALSE),
    method = "Test that the effect is the same for all", alternative = "it varies with the covariates"
  )
}

# Half the mean squared change that another row's value makes to a prediction is the variance that it accounts for.
shuffled_importance <- function(models, coding, covariates, rows) {
  count <- length(covariates)
  own <- take_rows(covariates, rep(rows, count + 1), nrow(covariates))
  others <- take_rows(covariates, c(rows[-1], rows[1]), nrow(covariates))
  for (j in seq_len(count)) {
    places <- j * length(rows) + seq_along(rows)
    if (is.matrix(own[[j]])) own[[j]][places, ] <- others[[j]] else own[[j]][places] <- others[[j]]
  }
  points <- code_points(coding, own)
  predicted <- matrix(Reduce(`+`, lapply(models, function(model) model(points))), length(rows))
  variances <- colSums((predicted[, -1, drop = FALSE] - predicted[, 1])^2)
  table <- data.frame(covariate = names(covariates), share = variances / max(sum(variances), 1e-300))
  `row.names<-`(table[order(-table$share), ], NULL)
}
