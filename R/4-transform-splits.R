# Means from regressions that are cross-fitted until the seed hardly moves their contrasts.

# The list of arm_nuisances() with the weighting `rule`, the predictions of arm_predictions(), the table of `learners`,
# and the fields of cross_fit_means(). `settings` has the arguments of effect_aipw(), and a learner for the `score` and
# for the `outcome`.
cross_fit_arms <- function(study, known, settings, run) {
  rule <- weighting_rule(study, !is.null(known), settings)
  check_split_sizes(study, settings, settings[["remedy"]])
  learners <- c(settings[c("score", "outcome")], if (rule$calibrate) list(learn_glm()))
  nuisances <- arm_nuisances(study, known, learners, run)
  study <- nuisances$study
  means_of <- function(fitted) robust_means(study, rule, arm_predictions(nuisances, fitted))$means
  average <- cross_fit_means(nuisances$regressions, study, settings, means_of, run)
  c(nuisances, arm_predictions(nuisances, average$fitted), average[c("models", "repeats", "seed_sd")], list(
    rule = rule, folds = settings$folds, learners = learner_table(nuisances$regressions, average)
  ))
}

# The result of average_splits(), with `seed_sd`, by which another seed would move the contrasts of `means_of(fitted)`.
# The splits' few estimates say little of that, so their rows are compared too.
cross_fit_means <- function(regressions, study, settings, means_of, run) {
  variance <- function(influence) mean(diag(influence_variance(influence, study$clusters$id)))
  combine <- function(splits) {
    average <- average_splits(splits)
    if (length(splits) == 1) {
      return(c(average, list(seed_sd = NA_real_)))
    }
    pooled <- contrast_arms(means_of(average$fitted))
    each <- lapply(splits, function(split) contrast_arms(means_of(lapply(split$results, `[[`, "fitted"))))
    by_rows <- sum(vapply(each, function(own) variance(own$influence - pooled$influence), 0)) / (length(splits) - 1)
    by_estimates <- mean(diag(stats::var(do.call(rbind, lapply(each, `[[`, "estimate")))))
    one_split <- (by_rows + max(by_rows, by_estimates)) / 2
    ratio <- one_split / max(variance(pooled$influence), 1e-300)
    c(average, list(seed_sd = sqrt(one_split / length(splits)), ratio = ratio))
  }
  folding <- study_folding(study, settings$folds, settings$seed)
  cross_fit(regressions, folding, run, repeat_rule(settings$repeats, least = 2), combine)
}

splits_label <- function(crossed) {
  paste0(crossed$folds, " folds, ", crossed$repeats, if (crossed$repeats == 1) {
    " split"
  } else {
    paste0(" splits; another seed would move the estimate by about ", format(crossed$seed_sd, digits = 2))
  })
}
