#' Treatment effects from a treatment-based sample
#'
#' Estimates the effect in a population from a sample that was drawn by treatment
#' status, or by strata of the treatment and discrete covariates. The effect
#' depends on the population's shares, so there is a coefficient for each
#' population that you name. The regressions are fitted once for all of them.
#'
#' @section Estimators:
#' A row's weight is its stratum's population share, plus the other arm's share
#' times the ratio of the two arms' densities at its covariates.
#'
#' * `"aipw"`, the default, corrects regressions of the outcome by their
#'   weighted residuals.
#' * `"hajek"` normalises the weights in each arm. It is Song's efficient
#'   estimator, and for the ATT equation (2.9) of Song and Yu.
#' * `"ipw"` does not normalise: for the ATE it is equation (2.6).
#'
#' With exact cells the three are the same. All have the efficiency bound of
#' Theorem 4.1 as their variance, estimated within strata, and `vcov()` is joint
#' over the populations.
#'
#' With known `design` shares, `"ipw"` becomes Song's unnormalised estimator,
#' with the larger variance of his Theorem 3. For the ATT it divides by the
#' weighted number of treated, where Song sums the fitted scores: the two are
#' equal in exact cells.
#'
#' @section Exact cells or a learner:
#' If all covariates are discrete and their cells are well filled, the regressions and the densities are the cells'
#' means and shares. That needs a row of the other arm in the cell of each of the estimand's units, and ten such rows
#' for 90% of them. Otherwise the default is [learn_stack()], which is cross-fitted as in [effect_aipw()] and drops no
#' row. Its weights are clipped and calibrated in the same way, and the bootstrap holds its fits fixed. It draws random
#' folds, so give a `seed`.
#'
#' `learner = "kernel"` asks for the papers' kernel regressions, as does another `estimator`, or any of `bandwidth`,
#' `kernel`, `order`, `leave_out` and `trim`. They suit one or two continuous covariates, or few cells. A warning says
#' when the cells are thin, and when the smoothing biases the estimate by over 0.75 standard errors.
#'
#' @section The kernel:
#' Discrete covariates and strata are matched exactly. With d continuous
#' covariates and a kernel of order v, each bandwidth is the undersmoothed
#' \eqn{1.06 \sigma n^{-1/(v+d)}}. The papers' estimators have the lowest v above d, up to
#' 6, as their theory needs. Such kernels are erratic where data are sparse, so `"aipw"`,
#' whose biases enter only as a product, has v = 2. A row is left
#' out of its own means only if something is smoothed. Equation (2.5) leaves it
#' out always, but the paper's own results include it in exact cells.
#'
#' @section Trimming:
#' With the kernel, a row is trimmed where an arm that it needs has under `trim` of the two arms'
#' summed densities, as in a cell with one arm only. A warning counts these rows
#' and names such cells, and the effect is then that of the other rows. This
#' replaces rule (2.8), which depends on the shares and on the covariates' units,
#' and can remove every row.
#'
#' @inheritParams effect_kernel
#' @param shares The populations. Without `strata`, their treated shares; the ATT
#'   and ATC then need none. With `strata`, a data frame with a row for each
#'   stratum, which has the treatment, the strata columns and `share`; or a list
#'   of these.
#' @param strata A one-sided formula of the covariates that the sample was
#'   stratified by, besides the treatment.
#' @param focus A one-sided formula that weights the average by a function of the
#'   covariates, such as `~ age < 30`.
#' @param design For `"ipw"`, the known sampling probabilities of the strata, in
#'   the form of one element of `shares`.
#' @param smooth Whether to smooth across the cells of discrete covariates. The default learner then does so. The
#'   kernel does it with bandwidths that are cross-validated on the treatment.
#' @param learner A [learner][learners] of the propensity score and the outcome, or `"kernel"`. The default is
#'   exact cells where they are well filled, and `learn_stack()` elsewhere.
#' @param bandwidth Bandwidths that replace the defaults: a vector named by some
#'   of the covariates, or a [kernel_bw()] result.
#' @param order The order of the kernel: 2, 4 or 6.
#' @param leave_out Whether each row is left out of its own means.
#' @param trim The least support that a row needs.
#' @return A [semicausal_fit], with the kernel's `$bandwidth`, the number of rows
#'   `$trimmed`, and the fit of any `$learners`. [propensity()] gives the chance of treatment in the sample.
#'   `weights()` and [balance()] are for the first population.
#' @references Song, K. (2009). Efficient estimation of average treatment effects
#'   under treatment-based sampling. Working paper.
#'
#'   Song, K. and Yu, Z. (2022). Estimation and inference on treatment effects
#'   under treatment-based sampling designs. *The Econometrics Journal*.
#' @seealso [robust_confint()], [external_validity()], [optimal_design()]
#' @examples
#' set.seed(1)
#' people <- data.frame(d = rep(0:1, 500), region = sample(c("north", "south"), 1000, TRUE))
#' people$x <- runif(1000) + people$d * (runif(1000) - 0.5) / 10
#' people$y <- people$d * (1 + people$x) + rnorm(1000)
#' effect_sampled(y ~ d | x + region, people, shares = c(0.05, 0.2), seed = 1)
#' effect_sampled(y ~ d | x + region, people, estimand = "ATT", seed = 1)
#'
#' population <- data.frame(
#'   d = c(0, 1), region = rep(c("north", "south"), each = 2), share = c(0.6, 0.1, 0.25, 0.05)
#' )
#' effect_sampled(y ~ d | x, people, shares = population, strata = ~region, seed = 1)
#' @export
effect_sampled <- function(formula, data = NULL, shares = NULL, strata = NULL,
                           estimand = c("ATE", "ATT", "ATC"), focus = NULL,
                           estimator = c("aipw", "hajek", "ipw"), design = NULL, smooth = FALSE,
                           bandwidth = NULL, kernel = c("gaussian", "epanechnikov"), order = NULL,
                           leave_out = NULL, trim = 0.01,
                           inference = c("asymptotic", "bootstrap", "none"), treated = NULL,
                           subset = NULL, na.action = na.omit, # nolint: object_name_linter.
                           level = 0.95, draws = 999, seed = NULL, threads = NULL, cluster = NULL,
                           weights = NULL, few_events = 20, learner = NULL) {
  supports <- check_support("effect_sampled", cluster, weights)
  call <- match.call()
  run <- runtime(threads)
  level <- check_level(level)
  request <- inference_request(call, check_choice(inference), draws, seed)
  estimand <- check_estimand(estimand, supports)
  few_events <- check_few_events(few_events)
  estimator <- check_choice(estimator)
  if (estimator != "ipw") refuse_arguments(call, "design", "without `estimator = \"ipw\"`")
  chosen <- read_sampled_learner(learner, call, estimator)
  smoothing <- c(
    kernel_shape(call, check_choice(kernel), order, bandwidth),
    list(estimator = estimator, shaped = if (!is.null(order)) "order" else if (!missing(kernel)) "kernel"),
    list(bandwidth = bandwidth, smooth = check_flag(smooth), leave_out = if (!is.null(leave_out)) check_flag(leave_out))
  )

  study <- read_study(formula, data, substitute(subset), na.action, treated, strata = strata, focus = focus)
  sampling <- read_sampling(study, estimand, estimator, shares, design)
  chosen <- chosen %||% default_sampled_learner(study, sampling, smooth)
  problem <- if (is_learner(chosen)) {
    learnt_problem(study, sampling, chosen, request$seed, run)
  } else {
    sampled_problem(study, sampling, check_number(trim, 0, 0.5, "[)"), smoothing, run)
  }
  fit <- new_sampled_fit(call, study, sampling, problem, request, level, few_events, run)
  if (!is_learner(chosen)) warn_kernel_failures(fit, study)
  # A refit with fewer covariates must not change the method.
  with_arguments(fit, learner = chosen)
}

new_sampled_fit <- function(call, study, sampling, problem, request, level, few_events, run) {
  record <- problem[["record"]]
  problem$record <- NULL
  features <- cpp_sampled_features(with_strata(problem, sampling$strata), with_progress(run, "Kernel sums"))
  trimmed <- report_trimming(features, problem, study, sampling$strata)
  warn_wild_features(features, problem)
  fit <- c(sampling, list(problem = problem, moments = stratum_moments(features, sampling$strata, sampling$design)))

  estimate <- sampled_effect(fit, fit$shares)
  names(estimate) <- if (fit$shares_known) paste0(fit$estimand, "(", colnames(fit$shares), ")") else fit$estimand
  inference <- switch(request$kind,
    none = no_inference(length(estimate)),
    asymptotic = asymptotic_inference(sampled_covariance(fit, fit$shares)),
    bootstrap = bootstrap_inference(
      sampled_draws(fit, fit$shares, request$draws, request$seed, run), "percentile", sampled_failure
    )
  )
  rows <- sampled_rows(study, features)
  weighting <- sampled_weighting(fit, rows, 1)
  new_fit("semicausal_sampled", call,
    paste0("Effect from a treatment-based sample (", estimator_names[[fit$estimator]], ")"),
    c(study, fit), estimate, inference, level, sampled_details(fit, study, trimmed, record),
    bandwidth = fit$problem$bandwidth, trimmed = trimmed,
    learners = record$learners,
    propensity = record$propensity %||% replace(features[, "score"], is.nan(features[, "score"]), NA),
    weights = weighting$weights * length(study$y) / sum(weighting$member),
    arm_means = sampled_arm_means(c(study, fit), rows, weighting, 1), row_features = rows,
    few_events = few_events, cells = sampled_cells(fit, rows)
  )
}

# What is to be estimated, and how the sample was drawn.
read_sampling <- function(study, estimand, estimator, shares, design) {
  strata <- read_strata(study)
  c(
    list(
      estimand = estimand, estimator = estimator, strata = strata,
      shares = if (is.null(shares)) default_shares(estimand, strata) else read_shares(shares, strata),
      shares_known = !is.null(shares)
    ),
    if (!is.null(design)) list(design = read_one_population(design, strata, "design"))
  )
}

# The effect within one arm of a pure sample is the same at any share.
default_shares <- function(estimand, strata) {
  if (estimand == "ATE" || !is_pure(strata)) {
    abort(
      "This effect depends on the population, so give its `shares`, as in `shares = 0.1`.",
      "Only the ATT and ATC of a sample without `strata` need none."
    )
  }
  matrix(0.5, 2, 1, dimnames = list(NULL, "any"))
}

read_one_population <- function(shares, strata, name) {
  shares <- read_shares(shares, strata, name)
  if (ncol(shares) != 1) abort("`{name}` must be one set of shares, but has {ncol(shares)}.")
  shares[, 1]
}

sampled_details <- function(fit, study, trimmed, record) {
  bandwidth <- fit$problem$bandwidth
  smoothed <- bandwidth[bandwidth > 0]
  c(
    Strata = paste(c(study$treatment$name, names(fit$strata$codes)), collapse = " by "),
    Focus = names(study$extras$parts$focus),
    Learner = if (!is.null(record)) paste0(record$label, ", ", record$splits),
    `Exact cells` = if (is.null(record)) with_commas(max(fit$problem$cells)),
    Bandwidths = if (length(smoothed) > 0) {
      paste0(toString(paste(names(smoothed), signif(smoothed, 3))), " (order ", fit$problem$order, ")")
    },
    Trimmed = paste(with_commas(trimmed), "rows")
  )
}

#' @export
plot.semicausal_sampled <- function(x, type = c("effect", "overlap", "balance", "bootstrap"), ...) {
  type <- check_choice(type)
  if (type != "effect") {
    return(plot.semicausal_fit(x, type, ...))
  }
  grid <- seq(0.01, 0.99, by = 0.01)
  at <- function(shares) cbind(treated_share(shares), sampled_intervals(x, shares, x$level))
  curve <- if (is_pure(x$strata) || ncol(x$shares) == 1) at(rescale_shares(x$shares[, 1], grid))
  points <- if (x$shares_known) at(x$shares)
  plot_estimates(curve, points, list(
    xlim = 0:1, ylim = range(curve[, -1], points[, -1], 0), xlab = "Treated share of the population",
    ylab = paste(x$estimand, "on", x$outcome)
  ), ...)
  graphics::abline(h = 0, lty = 3)
  shown <- c(!is.null(curve), !is.null(curve), !is.null(points))
  top_legend(c("Estimate  ", paste0(100 * x$level, "% interval  "), "Your populations")[shown],
    lwd = c(2, 8, 1)[shown], pch = c(NA, NA, 19)[shown], col = ink[c("dark", "light", "dark")][shown]
  )
  invisible(x)
}
