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
  call <- match.call()
  run <- runtime(threads)
  level <- check_level(level)
  request <- score_request(call, check_choice(inference), draws, seed, bootstrap)
  scheme <- new_scheme("weight", normalize = check_flag(normalize))
  study <- read_study(formula, data, substitute(subset), na.action, treated, cluster = cluster)
  if (!is.null(cluster)) refuse_arguments(call, "bootstrap", "with `cluster`, which resamples whole clusters")
  problem <- score_problem(study, check_choice(estimand), check_choice(link), scheme)
  effect <- cpp_score_effect(problem)
  new_score_fit("semicausal_weight", call, "Inverse probability weighting", study, problem, effect,
    request, function() sum(cluster_sums(weighting_influence(problem, effect), problem$cluster)^2), level, run,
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
  refuse_clusters(cluster, "the potential-errors bootstrap draws rows independently")
  call <- match.call()
  run <- runtime(threads)
  level <- check_level(level)
  request <- score_request(call, check_choice(inference), draws, seed, bootstrap)
  scheme <- new_scheme("subclass", subclasses = check_count(subclasses, 1, 1e4))
  study <- read_study(formula, data, substitute(subset), na.action, treated)
  problem <- score_problem(study, check_choice(estimand), check_choice(link), scheme)
  effect <- cpp_score_effect(problem)
  used <- check_subclasses(problem, effect)
  new_score_fit("semicausal_subclass", call, "Subclassification", study, problem, effect,
    request, function() sum(weighting_influence(problem, effect)^2), level, run,
    details = c(Subclasses = used), subclass = in_input_order(effect$stratum, problem)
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
      "needs 2 of each. Use fewer `subclasses`, `subset` or another `estimand`."
    )
  }
  if (!all(used)) inform("Tied scores leave {sum(used)} of the {length(used)} subclasses.")
  sum(used)
}

# Each row's part in the error of a weighting estimate, the score's included.
weighting_influence <- function(problem, effect) {
  treated <- problem$treated
  cell <- 2L * effect$stratum - !treated
  centres <- numeric(2 * max(effect$stratum))
  if (problem$scheme$normalize) {
    sums <- rowsum(cbind(effect$weights * problem$y, effect$weights), cell)
    centres[as.integer(rownames(sums))] <- ifelse(sums[, 2] > 0, sums[, 1] / sums[, 2], 0)
  }
  contrast <- centres[2 * effect$stratum] - centres[2 * effect$stratum - 1]
  weighted <- (2 * treated - 1) * effect$weights * (problem$y - centres[cell])

  link <- link_ratios(problem$z, problem$theta, problem$link)
  own <- treated * link$up - (!treated) * link$down
  population <- switch(problem$estimand, ATE = 0, ATT = link$up, ATC = -link$down)
  # A weight is the chance of the population over that of the row's own arm.
  slope <- crossprod(problem$z, weighted * (population - own))
  first_stage <- own * drop(problem$z %*% solve(problem$curvature, slope, tol = 0))
  (effect$member * (contrast - effect$estimate) + weighted + first_stage) / sum(effect$member)
}

cluster_inference <- function(problem, request, run) {
  seconds <- 1e-7 * (1 + ncol(problem$z)^2 / 100) * length(problem$y) * request$draws
  draws <- bootstrap_draws(cpp_cluster_weighting, c(request, list(run = run)), seconds, problem)
  bootstrap_inference(draws, "percentile", reason = "an arm was empty or the score did not converge")
}
