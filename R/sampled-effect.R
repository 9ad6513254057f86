#' Treatment effects from a treatment-based sample
#'
#' Estimates the effect in a population from a sample that was drawn by treatment
#' status, or by strata of the treatment and discrete covariates. The effect
#' depends on the population's shares, so there is a coefficient for each
#' population that you name. The regressions are fitted once for all of them.
#'
#' @section The estimate:
#' A stratum is an arm, or with `strata` an arm within one group of the covariates. Let row \eqn{i} be in the stratum
#' \eqn{s}, which has \eqn{n_s} rows and the population share \eqn{p_s}, and let \eqn{s'} be the same group's other arm.
#' The row stands for its own stratum, and for the people of the other arm who have its covariates. Its weight is
#' \deqn{w_i = \frac{1}{n_s}\left(p_s + p_{s'} \frac{f_{s'}(x_i)}{f_s(x_i)}\right),}{
#' w_i = (p_s + p_s' f_s'(x_i) / f_s(x_i)) / n_s,}
#' where \eqn{f_s} is the density of the covariates in a stratum. The ratio of densities comes from the propensity
#' score in the sample. With the treatment \eqn{d_i} and each arm's outcome regression \eqn{m_d}, the default
#' `estimator = "aipw"` is doubly robust:
#' \deqn{\hat\tau = \sum_i \left[\frac{p_s}{n_s}\{m_1(x_i) - m_0(x_i)\} +
#' (2d_i - 1)\,w_i\{y_i - m_{d_i}(x_i)\}\right].}{
#' tau = sum of [(p_s / n_s) (m_1(x_i) - m_0(x_i)) + (2 d_i - 1) w_i (y_i - m_d(x_i))].}
#' This is the ATE. For the ATT, the controls' shares are set to 0 and the others are scaled to sum to 1. The ATC does
#' the reverse. The two other estimators are those of Song (2009) and Song and Yu (2022), and use only the weights.
#'
#' * `"hajek"` is the difference between the arms' weighted means, \eqn{\sum w_i y_i / \sum w_i}.
#' * `"ipw"` is the difference between the arms' weighted sums, \eqn{\sum w_i y_i}.
#'
#' With exact cells the three are the same. In large samples all have the smallest variance that a regular estimator
#' can have (the efficiency bound), which is \eqn{\sum_s J_s / n_s}. Here \eqn{J_s} is the variance within a stratum
#' of \eqn{n_s} times a row's term in \eqn{\hat\tau}. `vcov()` is joint over the populations.
#'
#' With known sampling probabilities in `design`, `"ipw"` uses each stratum's expected number of rows in place of
#' \eqn{n_s}, as in Song (2009), and has a larger variance. For the ATT it divides by the weighted number of treated,
#' where Song sums the fitted propensity scores. The two are equal in exact cells.
#'
#' @section Assumptions, and when not to use it:
#' The covariates must include everything that affects both the treatment and the outcome, and each person in the
#' estimand's population must have counterparts in the other arm. The rows of each stratum must be an independent
#' random sample of that stratum. The `shares` are taken as exact: if they are only roughly known, use
#' [robust_confint()].
#'
#' Do not use it for a sample that was drawn by the outcome, as in a case-control study, or for clustered rows. For a
#' random sample of the population, use [effect_aipw()], which allows for the sampling error in the treated share.
#'
#' @section Exact cells or a learner:
#' If all covariates are discrete and their cells are well filled, the regressions and the densities are the cells'
#' means and shares. That needs a row of the other arm in the cell of each of the estimand's units, and ten such rows
#' for 90% of them. Otherwise the default is [learn_stack()], which is cross-fitted as in [effect_aipw()] and drops no
#' row. Its weights are clipped and calibrated in the same way, and the bootstrap holds its fits fixed. It draws random
#' folds, so give a `seed`.
#'
#' `learner = "kernel"` asks for the kernel regressions that Song and Yu use. So does any `estimator` but `"aipw"`, or
#' any of `bandwidth`, `kernel`, `order`, `leave_out` and `trim`. Kernels suit one or two continuous covariates, or few
#' cells. A warning says when the cells are thin, and when the smoothing biases the estimate by over 0.75 standard
#' errors.
#'
#' @section The kernel:
#' Discrete covariates and strata are matched exactly. With \eqn{k} continuous covariates and a kernel of order \eqn{v},
#' a covariate with the spread \eqn{\sigma} has the bandwidth \eqn{1.06 \sigma n^{-1/(v+k)}}, which is small on purpose
#' to keep the bias down. `"hajek"` and `"ipw"` use the lowest order above \eqn{k}, up to 6, as their theory needs.
#' Kernels of high order are erratic where data are sparse, so `"aipw"`, whose two biases enter only as a product, uses
#' the order 2. By default a row is left out of its own means only if something is smoothed. `leave_out = TRUE` leaves
#' it out always, as in the formulas of Song and Yu.
#'
#' @section Trimming:
#' With the kernel, a row is trimmed where an arm that it needs has under the fraction `trim` of the two arms' summed
#' densities, as in a cell with one arm only. A warning counts these rows and names such cells, and the effect is then
#' that of the other rows. Unlike the rule of Song and Yu, this one depends neither on the shares nor on the
#' covariates' units.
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
#' @param trim The fraction below which a row is trimmed. See the section on trimming.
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
#' # Half of this sample is treated, whatever the share in the population. The effect is 1, or 2 if x
#' # is TRUE.
#' set.seed(1)
#' people <- data.frame(d = rep(0:1, 500), x = runif(1000) < c(0.3, 0.6))
#' people$y <- people$d * (1 + people$x) + rnorm(1000)
#' fit <- effect_sampled(y ~ d | x, people, shares = c(0.05, 0.5))
#' fit
#' # If 5% of the population is treated, the treatment raises y by 1.28 on average (95% interval 1.13
#' # to 1.43). Taking the sample's 50% for the population's would give 1.45, as the treated gain more.
#' plot(fit)
#'
#' # The effect on the treated, 1.63, needs no shares.
#' effect_sampled(y ~ d | x, people, estimand = "ATT")
#'
#' # A sample that was drawn by both d and x needs the population share of each stratum.
#' population <- data.frame(d = c(0, 1), x = rep(c(FALSE, TRUE), each = 2))
#' population$share <- c(0.6, 0.05, 0.25, 0.1)
#' effect_sampled(y ~ d | x, people, shares = population, strata = ~x)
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
  with_concerns({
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
      list(bandwidth = bandwidth, smooth = check_flag(smooth)),
      list(leave_out = if (!is.null(leave_out)) check_flag(leave_out))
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
  })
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
  rows <- sampled_rows(study, features)
  weighting <- sampled_weighting(fit, rows, 1)
  means <- sampled_arm_means(c(study, fit), rows, weighting, 1)
  study <- with_fitting(study, weighting)
  spread <- scaled_spread(study, means, weighting, sampled_covariance(fit, fit$shares))
  fit$inflation <- spread$inflation
  inference <- switch(request$kind,
    none = no_inference(length(estimate)),
    asymptotic = asymptotic_inference(spread$vcov, spread$df),
    bootstrap = widen_bootstrap(bootstrap_inference(
      sampled_draws(fit, fit$shares, request$draws, request$seed, run), "percentile", sampled_failure
    ), spread)
  )
  new_fit("semicausal_sampled", call,
    paste0("Effect from a treatment-based sample (", estimator_names[[fit$estimator]], ")"),
    c(study, fit), estimate, inference, level, sampled_details(fit, study, trimmed, record),
    bandwidth = fit$problem$bandwidth, trimmed = trimmed,
    learners = record$learners,
    propensity = record$propensity %||% replace(features[, "score"], is.nan(features[, "score"]), NA),
    weights = weighting$weights * length(study$y) / sum(weighting$member),
    arm_means = means, row_features = rows,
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
  plot_result(x, type, ...)
}
