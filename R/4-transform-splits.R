# Means from regressions that are cross-fitted until the seed hardly moves their contrasts.

# The list of arm_nuisances() with the weighting `rule`, the fields of assigned_predictions(), the table of `learners`,
# and the fields of with_seed_noise(). `settings` has the arguments of effect_aipw(), and a learner for the `score` and
# for the `outcome`.
cross_fit_arms <- function(study, known, settings, run) {
  rule <- weighting_rule(study, !is.null(known), settings)
  check_split_sizes(study, settings, settings[["remedy"]])
  learners <- c(settings[c("score", "outcome")], list(observed = settings$outcome))
  if (rule$calibrate) learners$calibration <- learn_glm()
  nuisances <- arm_nuisances(study, known, learners, run)
  predict <- function(fitted) assigned_predictions(nuisances$study, arm_predictions(nuisances, fitted))
  means_of <- function(fitted) {
    predictions <- predict(fitted)
    robust_means(predictions$study, rule, predictions)$means
  }
  folding <- study_folding(nuisances$study, settings$folds, settings$seed, nuisances$study[["taken"]])
  repeats <- repeat_rule(settings$repeats, least = 2)
  first <- cross_fit(nuisances$regressions, folding, run, repeats)
  first$regressions <- nuisances$regressions
  if (is.null(known)) first <- with_guides(first, arm_predictions(nuisances, first$fitted)$scores, folding, run)
  nuisances$regressions <- first$regressions
  combine <- function(splits) with_seed_noise(splits, means_of, nuisances$study)
  average <- cross_fit(nuisances$regressions, folding, run, repeats, combine, first$splits)
  c(
    nuisances[names(nuisances) != "study"], predict(average$fitted),
    average[c("models", "seed_sd", "seed_share", "splits")], folding[c("folds", "seed")],
    list(rule = rule, learners = learner_table(nuisances$regressions, average))
  )
}

# The result of average_splits(), with `seed_sd`, by which another seed would move the contrasts of `means_of(fitted)`
# at each point, and the largest `seed_share` that this is of their standard errors. The splits' few estimates say
# little of it, so their rows are compared too.
with_seed_noise <- function(splits, means_of, study) {
  average <- average_splits(splits)
  if (length(splits) == 1) {
    return(c(average, list(seed_sd = NA_real_, seed_share = NA_real_)))
  }
  means <- means_of(average$fitted)
  by_point <- function(variances) colMeans(matrix(variances, ncol = point_count(means)))
  variance <- function(influence) by_point(diag(influence_variance(influence, study$clusters$id)))
  pooled <- contrast_arms(means)
  each <- lapply(splits, function(split) contrast_arms(means_of(lapply(split$results, `[[`, "fitted"))))
  by_rows <- Reduce(`+`, lapply(each, function(own) variance(own$influence - pooled$influence))) / (length(each) - 1)
  by_estimates <- by_point(diag(stats::var(do.call(rbind, lapply(each, `[[`, "estimate")))))
  one_split <- (by_rows + pmax(by_rows, by_estimates)) / 2
  ratio <- max(one_split / pmax(variance(pooled$influence), 1e-300))
  c(average, list(seed_sd = sqrt(one_split / length(each)), seed_share = sqrt(ratio / length(each)), ratio = ratio))
}

splits_label <- function(crossed) {
  count <- length(crossed$splits)
  paste0(crossed$folds, " folds, ", count, if (count == 1) {
    " split"
  } else if (length(crossed$seed_sd) == 1) {
    paste0(" splits; another seed would move the estimate by about ", format(crossed$seed_sd, digits = 2))
  } else {
    paste0(" splits; another seed would move an estimate by up to ", signif(crossed$seed_share, 2), " standard errors")
  })
}
