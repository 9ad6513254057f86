#' Weighting and subclassification on a parametric score
#'
#' `effect_weight()` weights each row by the inverse of its estimated chance of
#' being in its own arm. `effect_subclass()` cuts the sample at quantiles of the
#' score among the estimand's units, and averages the differences of means within
#' these subclasses. The score is fitted and diagnosed as in [effect_match()].
#'
#' The bootstrap is that of [potential_errors()]. The asymptotic variance is the
#' sandwich of the estimate and the score's coefficients together. For
#' subclasses, whose weights are steps, it takes the derivative of the smooth
#' weights that they approximate.
#'
#' Scores are not clipped. A fixed number of subclasses leaves some bias however
#' large the sample is, so use more of them in a large one. Each needs at least
#' two rows of each arm.
#'
#' @inheritParams effect_match
#' @param normalize Whether each arm's weights are scaled to the size of the
#'   estimand's population. Without that, this is the Horvitz-Thompson estimator,
#'   which changes when a constant is added to the outcome.
#' @param subclasses The number of subclasses.
#' @return A [semicausal_fit], which also works with [balance()], [propensity()]
#'   and `weights()`. `$score_coefficients` has the coefficients of the score, and
#'   `$subclass` the subclass of each row used.
#' @inherit potential_errors references
#' @examples
#' nsw <- study_data("nsw")
#' effect_weight(re78 ~ trt | ., nsw, inference = "asymptotic")
#' summary(effect_subclass(re78 ~ trt | ., nsw, estimand = "ATT", seed = 1))
#' @export
effect_weight <- function(formula, data = NULL, estimand = c("ATE", "ATT", "ATC"),
                          link = c("logit", "probit"), normalize = TRUE,
                          inference = c("bootstrap", "asymptotic", "none"),
                          bootstrap = potential_errors(), treated = NULL, subset = NULL,
                          na.action = na.omit, # nolint: object_name_linter.
                          level = 0.95, draws = 999, seed = NULL, threads = NULL, cluster = NULL) {
  supports <- check_support("effect_weight", cluster)
  call <- match.call()
  run <- runtime(threads)
  level <- check_level(level)
  request <- score_request(call, check_choice(inference), draws, seed, bootstrap)
  scheme <- new_scheme("weight", normalize = check_flag(normalize))
  study <- read_study(formula, data, substitute(subset), na.action, treated, cluster = cluster, supports = supports)
  if (!is.null(cluster)) refuse_arguments(call, "bootstrap", "with `cluster`, which resamples whole clusters")
  problem <- score_problem(study, check_choice(estimand), check_choice(link), scheme)
  new_weighting_fit("semicausal_weight", call, "Inverse probability weighting", study, problem,
    cpp_score_effect(problem), request, level, run,
    details = c(Weights = if (normalize) "normalised" else "not normalised")
  )
}

#' @rdname effect_weight
#' @export
effect_subclass <- function(formula, data = NULL, estimand = c("ATE", "ATT", "ATC"),
                            link = c("logit", "probit"), subclasses = 5,
                            inference = c("bootstrap", "asymptotic", "none"),
                            bootstrap = potential_errors(), treated = NULL, subset = NULL,
                            na.action = na.omit, # nolint: object_name_linter.
                            level = 0.95, draws = 999, seed = NULL, threads = NULL, cluster = NULL) {
  check_support("effect_subclass", cluster)
  call <- match.call()
  run <- runtime(threads)
  level <- check_level(level)
  request <- score_request(call, check_choice(inference), draws, seed, bootstrap)
  scheme <- new_scheme("subclass", subclasses = check_count(subclasses, 1, 1e4))
  study <- read_study(formula, data, substitute(subset), na.action, treated)
  problem <- score_problem(study, check_choice(estimand), check_choice(link), scheme)
  effect <- cpp_score_effect(problem)
  used <- check_subclasses(problem, effect)
  new_weighting_fit("semicausal_subclass", call, "Subclassification", study, problem, effect, request, level, run,
    details = c(Subclasses = used), subclass = in_input_order(effect$stratum, problem$order)
  )
}

new_weighting_fit <- function(class, call, method, study, problem, effect, request, level, run, ...) {
  means <- weighting_means(problem, effect)
  contrast <- contrast_arms(means)
  new_score_fit(class, call, method, study, problem, list(estimate = contrast$estimate[[1]], weights = effect$weights),
    request, function() influence_variance(contrast$influence, problem$cluster), level, run,
    arm_means = restore_arm_means(means, problem$order, problem$origin), ...
  )
}

# Returns the number of subclasses that hold units of the population.
check_subclasses <- function(problem, effect) {
  count <- function(rows) tabulate(effect$stratum[rows], problem$scheme$subclasses)
  used <- count(effect$member > 0) > 0
  treated <- count(problem$treated)
  controls <- count(!problem$treated)
  thin <- which(used & pmin(treated, controls) < 2)[1]
  if (!is.na(thin)) {
    abort(
      "Subclass {thin} has {treated[thin]} treated and {controls[thin]} control{?s}, but",
      "needs 2 of each. Use fewer `subclasses`, `subset` or another `estimand`.",
      .class = "overlap"
    )
  }
  if (!all(used)) inform("Tied scores leave {sum(used)} of the {length(used)} subclasses.")
  sum(used)
}

# The arm means of weights or subclasses. Their influence includes the score's.
weighting_means <- function(problem, effect) {
  centres <- subclass_means(problem, effect)
  means <- weighted_arm_means(problem$y, problem$arm, effect$member, effect$weights, centres, problem$scheme$normalize)
  in_arm <- cbind(!problem$treated, problem$treated)
  link <- link_ratios(problem$z, problem$theta, problem$link)
  own <- problem$treated * link$up - (!problem$treated) * link$down
  population <- switch(problem$estimand, ATE = 0, ATT = link$up, ATC = -link$down)
  # A weight is the chance of the population over that of the row's own arm.
  slopes <- cpp_cross(problem$z, in_arm * effect$weights * (problem$y - centres) * (population - own))
  first_stage <- own * cpp_multiply(problem$z, solve(problem$curvature, slopes, tol = 0)) / sum(effect$member)
  new_arm_means(means$estimate, means$influence + first_stage, problem$arm)
}

# Each arm's weighted mean in each row's subclass, of which plain weighting has one.
# Weights that are not normalised are centred on nothing.
subclass_means <- function(problem, effect) {
  subclasses <- max(effect$stratum)
  total <- function(values) cpp_level_totals(effect$stratum, subclasses, problem$arm, 2L, values)$weights
  sizes <- total(effect$weights)
  means <- ifelse(sizes > 0 & problem$scheme$normalize, total(effect$weights * problem$y) / sizes, 0)
  means[effect$stratum, , drop = FALSE]
}

cluster_inference <- function(problem, request, run) {
  seconds <- 1e-7 * (1 + ncol(problem$z)^2 / 100) * length(problem$y) * request$draws
  draws <- bootstrap_draws(cpp_cluster_weighting, c(request, list(run = run)), seconds, problem)
  bootstrap_inference(draws, "percentile", reason = "an arm was empty or the score did not converge")
}
