# The result of effect_aipw(), from the regressions of cross_fit_arms().

new_aipw_fit <- function(call, request, crossed) {
  effect <- robust_effect(crossed, request$run)
  if (is_for_sample(request$study)) effect$reported <- aipw_sample_means(crossed, effect, request$run)
  parts <- robust_parts(request$study, crossed, effect)
  check_robust(crossed, effect, parts$spread, request$run)
  new_robust_fit("semicausal_aipw", call, "Doubly robust treatment effect (cross-fitted)", request, parts,
    contrast_names(request$study, crossed$rule$estimand),
    predictors = aipw_predictors(crossed, request$settings$outcome)
  )
}

aipw_sample_means <- function(crossed, effect, run) {
  is_stack <- length(crossed$regressions$outcome$plan[["members"]]) > 1
  rivals <- if (is_stack) {
    own_rivals(crossed$regressions, crossed$splits[[1]], run)
  } else {
    default_rivals(crossed$study, crossed$scores, crossed$folds, crossed$seed, run)
  }
  sample_means(crossed$study, effect$means, effect, rivals, is_stack)
}

# What predict() needs.
aipw_predictors <- function(crossed, learner) {
  used <- names(crossed$regressions) != "observed"
  list(
    coding = crossed$coding, plans = detach_functions(lapply(crossed$regressions[used], `[[`, "plan")),
    models = crossed$models[used], clip_floors = crossed$rule$clip_floors,
    learner = if (identical(learner_views(learner), "grid")) learner, seed = crossed$seed
  )
}
