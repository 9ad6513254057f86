# From the hazards to each row's risks: those that are predicted in each arm, and those that its follow-up shows.

most_curve_points <- 50
# Beyond this many numbers in its influence values, a curve has fewer points.
curve_budget <- 2.4e7
censoring_cuts <- 40

# What cross_fit_arms() gives, for the risks or mean times of a study with a status. `asked` has the `times`, the
# `measure` and the names of the `outcome`. There are also the `hazards` of find_hazards(), and the `curve_times`.
cross_fit_hazards <- function(request, asked) {
  settings <- request$settings
  run <- request$run
  rule <- weighting_rule(request$study, !is.null(request$known), settings)
  check_split_sizes(request$study, settings, "Use fewer `folds`.")
  learners <- list(score = settings$score, observed = settings$outcome, hazard = settings$outcome)
  if (rule$calibrate) learners$calibration <- learn_glm()
  nuisances <- arm_nuisances(request$study, request$known, learners, run)
  study <- nuisances$study
  follow_up <- new_follow_up(study, max(asked$times))
  targets <- paste("hazard of", c(event_name(study), "a competing event", "censoring"))
  nuisances$regressions <- c(nuisances$regressions, Filter(Negate(is.null), Map(function(end, target) {
    hazard_regression(end, target, settings$outcome, follow_up, nuisances, run)
  }, follow_up_ends, targets)))
  curve_times <- choose_curve_times(follow_up, asked$times)
  cuts <- hazard_cuts(follow_up, nuisances$regressions, curve_times)
  predict <- function(fitted) {
    hazards <- find_hazards(follow_up, cuts, nuisances$regressions, fitted)
    risks <- row_risks(hazards, study, asked$times, asked$measure, run)
    own <- arm_predictions(nuisances, fitted)
    list(
      study = timed_study(study, risks$values, asked), scores = own$scores, outcomes = risks$fitted,
      observation = rep(own$observation, length(asked$times)), hazards = hazards
    )
  }
  means_of <- function(fitted) {
    predictions <- predict(fitted)
    robust_means(predictions$study, rule, predictions)$means
  }
  folding <- study_folding(study, settings$folds, settings$seed, follow_up$end == 1L)
  # Without covariates, no split changes anything.
  repeats <- repeat_rule(settings$repeats %||% if (length(study$covariates) == 0) 1, least = 2)
  average <- cross_fit(nuisances$regressions, folding, run, repeats, function(splits) {
    with_seed_noise(splits, means_of, study)
  })
  crossed <- c(
    nuisances[names(nuisances) != "study"], predict(average$fitted),
    average[c("models", "seed_sd", "seed_share")], folding[c("folds", "seed")], list(
      splits = lapply(average$splits, `[`, "number"), rule = rule, curve_times = curve_times,
      learners = learner_table(nuisances$regressions, average)
    )
  )
  crossed$observed_by <- rep(crossed$observed_by, length(asked$times))
  # The moments have served, and take much memory.
  crossed$regressions <- lapply(crossed$regressions, function(own) own[names(own) %in% c("plan", "clock")])
  crossed
}

event_name <- function(study) {
  label <- study$follow_up$labels$event
  if (is.na(suppressWarnings(as.numeric(label)))) label else "the event"
}

# The study whose outcomes are these `values` at the times that were `asked`.
timed_study <- function(study, values, asked) {
  colnames(values) <- asked$outcome
  study$title <- deparse1(study$formula[[2]])
  study[c("duration", "y", names(asked))] <- c(list(study$y, if (ncol(values) == 1) values[, 1] else values), asked)
  study
}

# The times of the events if they are few, and else their quantiles, with the `times` that were asked for.
choose_curve_times <- function(follow_up, times) {
  affordable <- curve_budget %/% (length(follow_up$arm) * nlevels(follow_up$arm))
  count <- min(most_curve_points, max(affordable - length(times), 5))
  sort(unique(c(sorted_quantiles(end_times(follow_up, "event"), count), times)))
}

# The model's curves are followed from one cut to the next. The cuts include every heap of times, and each arm's last
# time, at which a hazard may be 1.
hazard_cuts <- function(follow_up, regressions, curve_times) {
  quantiles <- lapply(follow_up_ends, function(end) sorted_quantiles(end_times(follow_up, end), censoring_cuts))
  periods <- lapply(regressions, function(regression) regression[["clock"]]$periods)
  if (length(curve_times) > censoring_cuts) quantiles[[1]] <- NULL
  lasts <- vapply(split(follow_up$time, follow_up$arm), max, 0)
  sort(unique(c(0, curve_times, lasts, unlist(c(quantiles, periods)))))
}

# The `follow_up` and its `cuts`, with the hazards of the `causes` and of `censoring`, given what the regressions
# `fitted`. `uncensored` is the result of uncensored_shares().
find_hazards <- function(follow_up, cuts, regressions, fitted) {
  hazard <- function(end) new_hazard(follow_up, end, cuts, regressions[[end]], fitted[[end]])
  ends <- c("event", if (any(follow_up$end == 2L)) "competing")
  list(
    follow_up = follow_up, cuts = cuts, causes = sapply(ends, hazard, simplify = FALSE), censoring = hazard("censored"),
    uncensored = uncensored_shares(follow_up, cuts)
  )
}

# The `fitted` values in each arm and the corrected `values`, at one of the `times` after another.
row_risks <- function(hazards, study, times, measure, run) {
  follow_up <- hazards$follow_up
  timeline <- new_timeline(hazards$cuts, sort(times), measure)
  values <- cpp_correct_risks(follow_up, hazards$causes, hazards$censoring, weight_caps(hazards), timeline, run)
  values[is.na(study$status), ] <- NA
  if (is.unsorted(times)) values <- values[, rank(times)]
  list(values = values, fitted = model_risks(hazards$causes, hazards$cuts, times, measure, nrow(values), run))
}

model_risks <- function(causes, cuts, times, measure, rows, run) {
  fitted <- cpp_predict_risks(causes, new_timeline(cuts, sort(times), measure), rows, run)
  columns <- matrix(seq_len(ncol(fitted)), ncol = length(times))[, rank(times)]
  if (is.unsorted(times)) fitted[, columns, drop = FALSE] else fitted
}

# A chance of being uncensored has the floor of a propensity score, or half of its arm's chance if that is less.
weight_caps <- function(hazards) {
  least <- apply(hazards$uncensored, 2, function(chances) min(chances[chances > 0], 1))
  1 / pmin(usual_floor(length(hazards$follow_up$arm)), least / 2)
}
