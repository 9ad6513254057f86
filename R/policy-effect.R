#' Policy relevant treatment effects
#'
#' Estimates the mean effect among the people whom a policy would move into or out of treatment, when people choose
#' the treatment partly for gains that we do not observe. It needs an instrument: a variable that moves the treatment
#' but has no other effect on the outcome. Several policies can be compared in one fit, and `vcov()` is joint.
#'
#' @section The model and the estimate:
#' A person takes the treatment if their propensity score \eqn{P}, which the instruments move, exceeds their resistance
#' \eqn{U}, an unobserved rank from 0 to 1. Their outcome in arm \eqn{s} is \eqn{X'\beta_s} plus an error that may
#' depend on \eqn{U}. Then, for an unknown function \eqn{g},
#' \deqn{E[Y \mid X, P] = X'\beta_0 + P X'(\beta_1 - \beta_0) + g(P),}{E[Y | X, P] = X'b0 + P X'(b1 - b0) + g(P),}
#' and a policy that turns \eqn{P} into \eqn{P^*} has this effect for each person that it moves:
#' \deqn{\frac{E[(P^* - P) X'(\beta_1 - \beta_0) + g(P^*) - g(P)]}{E[P^* - P]}.}{E[(P* - P) X'(b1 - b0) +
#'   g(P*) - g(P)] / E[P* - P].}
#' The estimate replaces both expectations by sample means, and adds to each a correction from its influence function,
#' so that small errors in the fitted \eqn{P} and \eqn{g} have no first-order effect (Sasaki and Ura).
#'
#' @section Assumptions, and when not to use it:
#' * The instruments move the treatment, and affect the outcome only through it.
#' * A change in the instruments moves everyone with the same covariates in the same direction (monotonicity).
#' * Each arm's outcome is linear in the covariates. Its error and the resistance are independent of the covariates
#'   and the instruments. A binary outcome cannot have this form if the covariates matter, so it draws a warning.
#' * The model of the propensity score, called the selection equation, is right.
#' * The policy changes who is treated, but not what the treatment does.
#'
#' Do not use it with weak instruments, or for a policy that takes the propensity scores far beyond those observed. If
#' the covariates explain all of the selection, [effect_aipw()] needs no instrument. With one binary instrument,
#' [effect_late()] gives the effect on the compliers without this model. For a binary outcome too, [effect_bounds()]
#' bounds the average effect.
#'
#' @section Instruments with few values:
#' A random offer puts the propensity scores into two clumps. The data then show \eqn{g} at two points, which gives the
#' mean effect among the compliers (the LATE) and nothing about the slope of the marginal treatment effect. With k
#' clumps, \eqn{g} is therefore a polynomial of degree k - 1 at most. The same holds if an arm has only one value of the
#' instrument, as when nobody enters without the offer. A warning names the policies that rely on this form, and the
#' printout states the assumption.
#'
#' A policy needs no such assumption if it gives a discrete instrument only values that it takes, as
#' `policy_set(offered = 1)` does. Its residuals are then weighted by the ratio of the instrument's new chances to its
#' old ones, given the covariates of the selection equation. This gives a doubly robust Wald ratio, which holds whatever
#' the shape of \eqn{g}, and for a binary outcome too. An instrument is discrete if it has up to 12 values.
#'
#' If the covariates spread the propensity scores so far that the clumps merge, the usual degree is kept. The shape of
#' \eqn{g} then rests on the outcome being linear in the covariates, and [mte()] warns of that.
#'
#' @section Splits and intervals:
#' The rows are split at random into folds, and each fold's polynomials are fitted to the other folds (cross-fitting).
#' By default the split is repeated until the seed moves no estimate by more than an eighth of its standard error. That
#' takes from 8 to 400 splits, and fewer in large samples. The estimate is their median, and its variance is the median
#' of each split's variance plus its squared deviation.
#'
#' With `small_sample = TRUE`, a probit or logit propensity score is fitted once, to all rows, if its number of terms in
#' the instruments is at most two, or under a tenth of the first-stage F statistic. Fitted out of fold, its noise would
#' bias the estimate where there are many covariates. The variance is also raised for the degrees of freedom that the
#' covariates use. Few or unequal clusters get a larger variance and effective degrees of freedom, much as
#' [semicausal_fit] describes, and more so where a cluster shares its instrument.
#'
#' The bootstrap resamples rows or clusters, fits the propensity score again, takes one split, and gives a percentile
#' interval. The band of [mte()] is always asymptotic.
#'
#' @section Factors with many levels:
#' In either equation, a factor with over 100 levels is held as codes and not as a column for each level. The estimate
#' is the same, and the cost of a split grows with the rows plus the levels. So the widest factor can have any number of
#' levels, though each needs rows in both arms. `method = "paper"`, interactions and a learner of your own have a column
#' for each level, and can take 2,000. A fit with such a factor among its covariates keeps the rows of its first split,
#' from which [mte()] takes the variance at `newdata`.
#'
#' @section Methods:
#' The standard errors of both methods allow for the estimated propensity score and coefficients. The correction in
#' both weights each residual by a density ratio: the density of \eqn{P^*} over that of \eqn{P}.
#'
#' `"series"`, the default, finds each arm's coefficients by a partially linear regression within that arm, corrected
#' for errors in the propensity score. The function \eqn{g} is a polynomial. So is the density ratio, which is fitted
#' directly (as a Riesz representer), with no density estimated. For a shift of an instrument, the correction for the
#' propensity score is fitted in the same way, as a linear function of the selection equation's columns.
#'
#' `"paper"` is the estimator of Sasaki and Ura. It finds both arms' coefficients in one partially linear regression,
#' fits \eqn{g} by kernel regression, and uses a ratio of kernel densities raised to the power `shrink`. It is much
#' noisier, and shrinking makes its intervals too short. `vignette("papers")` lists the details in which it differs
#' from their text.
#'
#' @section Diagnostics:
#' A wrong propensity score biases the estimate, so two Lagrange multiplier tests check the selection equation, each at
#' the 1% level. One asks whether covariates that it leaves out predict the treatment. If they do, add them to the third
#' part of the formula. The other asks whether a probit or logit needs curves or products. If it does, add those, or use
#' `propensity = learn_additive()`.
#'
#' Each arm's outcome equation is tested in the same way for missing squares, products and steps of the covariates. If
#' adding those moves an estimate by over half a standard error, a warning gives the `update()` that adds them. [mte()]
#' and [mte_effects()] warn when it moves theirs.
#'
#' There is also a warning in each of these cases:
#'
#' * the first-stage F statistic is below 10;
#' * over 5% of a policy's propensity scores leave the observed range, or over 5% of the people that it moves are in a
#'   gap where no propensity score is observed;
#' * over 10% of a policy's values of the instruments leave their observed range;
#' * the net share of people moved is within three standard errors of zero;
#' * a covariate is constant within an arm.
#'
#' Rows whose treatment is predicted perfectly, as by a rare category, keep a propensity score near 0 or 1 through a
#' weak penalty. It is an error if every variable of the selection equation is also a covariate, or if a policy moves
#' nobody.
#'
#' `summary()` has these figures, the estimate of two-stage least squares (2SLS), and the test of essential
#' heterogeneity that [mte_effects()] describes.
#'
#' @inheritParams effect_kernel
#' @param formula `outcome ~ treatment | covariates | selection`. The last part is
#'   the whole right side of the selection equation: the instruments, and any
#'   covariates that enter it. Write `1` for no covariates.
#' @param policy A result of [policy_expand()], [policy_shift()], [policy_set()], [policy_cap()] or
#'   [policy_custom()], or a list of them.
#' @param propensity The [learner][learners] of the propensity score, such as `learn_stack()`.
#'   The short forms `"probit"` and `"logit"` are `learn_glm(link, penalty = "none")`,
#'   `"kernel"` is `learn_kernel(covariates = Inf, starts = 5)`, `"lasso"` is
#'   `learn_glm(penalty = "lasso")`, and a function is passed to [learn_custom()].
#' @param method See the section on methods.
#' @param folds The number of folds for cross-fitting.
#' @param repeats The number of random splits. The default is as many as are needed.
#' @param arm_covariates A list of one-sided formulas named `control` or
#'   `treated`, which replace the covariates in that arm's outcome equation.
#' @param weight A one-sided formula for a weight on each person, as a function of
#'   the covariates. The estimand is then the weighted mean effect among those
#'   moved. Do not multiply the outcome by the weight instead, which would
#'   break the independence of the errors.
#' @param degree The degree of the polynomials. The default is the sixth root of
#'   n, rounded down and kept within 3 and 8, or less if the propensity scores fall into few clumps.
#' @param shrink For `"paper"`, the power of the density ratio.
#' @param seed A whole number that fixes the splits and any random learner, and
#'   leaves R's generator alone. Without it, [set.seed()] fixes them.
#' @param inference How to find the standard errors and intervals.
#' @param small_sample Whether to apply the corrections of the section on splits and intervals.
#' @return A [semicausal_fit] with a coefficient for each policy, which also works
#'   with [mte()], [mte_effects()] and [propensity()]. It has these further fields.
#'
#'   * `beta`: each arm's coefficients.
#'   * `strength` and `two_stage`: the first-stage F, and the estimate and standard error of 2SLS.
#'   * `policies`: for each, the share of people `moved`, the share of its propensity scores `outside` the observed
#'     range, and the share of its weight that is `extrapolated`.
#'   * `repeats` and `seed_sd`: the number of splits, and each estimate's standard deviation over seeds.
#'   * `degree` and `clumps`: the polynomials' degree, and the number of clumps if that limits it.
#'   * `heterogeneity`: the test of essential heterogeneity.
#' @references Sasaki, Y. and Ura, T. Estimation and inference for policy relevant
#'   treatment effects. Working paper.
#' @examples
#' people <- simulate_design("policy", 2000, noise = 1, selection = 15, seed = 1)
#' fit <- effect_policy(y ~ s | x.1 + x.2 | x.1 + x.2 + z.1 + z.2, people,
#'   policy_expand(c(0.1, 0.5, 0.9)), seed = 1
#' )
#' summary(fit)
#' # Bringing in a tenth of the untreated moves 5% of all people, and raises their outcome by 0.80 on
#' # average (95% interval 0.51 to 1.09). Bringing in nine tenths gains only 0.25 for each person
#' # moved, because those who gain most enter first.
#' plot(fit)
#' @export
effect_policy <- function(formula, data = NULL, policy, propensity = c("probit", "logit", "kernel", "lasso"),
                          method = c("series", "paper"), folds = 5, repeats = NULL, arm_covariates = NULL,
                          weight = NULL, degree = NULL, shrink = 0.3, treated = NULL, subset = NULL,
                          na.action = na.omit, # nolint: object_name_linter.
                          level = 0.95, seed = NULL, threads = NULL, cluster = NULL,
                          inference = c("asymptotic", "bootstrap"), draws = 999, small_sample = TRUE) {
  with_concerns({
    supports <- check_support("effect_policy", cluster)
    call <- match.call()
    run <- runtime(threads)
    level <- check_level(level)
    policies <- read_policies(if (!missing(policy)) policy)
    request <- inference_request(call, check_choice(inference), draws, seed)
    choices <- list(
      learner = score_learner(propensity), method = check_choice(method), folds = check_count(folds, 2, 100),
      shrink = check_number(shrink, 0, 1, "[]"), seed = stream_seed(request$seed),
      repeats = if (!is.null(repeats)) check_count(repeats, 1, 1000)
    )
    check_flag(small_sample)
    if (!is.null(degree)) degree <- check_count(degree, 1, 12)
    refuse_arguments(call, if (choices$method == "paper") "degree" else "shrink", "to this `method`")
    if (!is.null(arm_covariates) && !(is.list(arm_covariates) &&
      all((names(arm_covariates) %||% "") %in% names(among_arm)))) {
      abort("`arm_covariates` must be a list of formulas named `control` or `treated`.")
    }

    study <- read_study(formula, data, substitute(subset), na.action, treated,
      weight = weight, cluster = cluster, `arm_covariates$control` = arm_covariates$control,
      `arm_covariates$treated` = arm_covariates$treated,
      usage = "outcome ~ treatment | covariates | selection", supports = supports
    )
    envir <- environment(formula) %||% globalenv()
    system <- policy_system(study, data, envir, policies, sparse = choices$method != "paper")
    check_sizes(system, choices$folds, degree %||% usual_degree(length(study$y)))
    scoring <- with_reference(plan_scores(choices$learner, system, policies, run), system, choices, run)
    reference <- (scoring[["whole"]] %||% scoring$first)$observed
    clumps <- find_clumps(system, reference)
    degrees <- choose_degrees(degree, clumps, length(study$y))
    system <- with_linear_fits(system, reference, score_link(choices$learner), clumps, degrees$limiting)
    settings <- c(choices, degrees, list(
      whole_score = small_sample && choices$method == "series" && suits_whole_score(scoring, system),
      inflation = if (small_sample) variance_inflation(system, score_link(choices$learner)) else 1,
      clusters = cluster_corrections(system$cluster, system$two_stage$instrument, small_sample)
    ))

    effect <- repeat_policy_splits(system, policies, scoring, settings, run)
    effect$df <- settings$clusters$df
    if (request$kind == "bootstrap") {
      options <- list(draws = request$draws, seed = settings$seed, run = run)
      seconds <- request$draws * (0.005 + 1e-7 * stored_cells(system$selection$z)) / 4
      effect$draws <- bootstrap_draws(policy_draws, options, seconds, system, policies, settings)
    }
    effect$lacking <- check_outcome_equation(system, policies, scoring, settings, effect, run, function(terms) {
      part <- evaluate_terms(terms, check_data(data), envir)
      list(terms = attr(part, "terms"), part = take_rows(part, study$rows, NROW(part[[1]])))
    })
    diagnose_policies(study, system, policies, reference, effect, settings)
    new_policy_fit(call, study, system, policies, effect, settings, level)
  })
}

check_sizes <- function(system, folds, degree) {
  if (!is.null(system$folding$units) && max(system$cluster) < folds) {
    abort("There are {max(system$cluster)} clusters, too few for {folds} `folds`. Lower `folds`.", .class = "too_small")
  }
  for (arm in 1:2) {
    rows <- sum(system$s == arm - 1)
    needed <- max(folds, 2 * (degree + 2) + ncol(system$arms[[arm]]$x))
    if (rows < needed) {
      abort(
        "There are {rows} rows{among_arm[[arm]]}, but these covariates, `folds` and `degree` need {needed}.",
        .class = "too_small"
      )
    }
  }
}

# Residuals are too small by the share of their rows that fitted coefficients use up. For the arms'
# regressions this is the correction HC3 at the mean leverage.
variance_inflation <- function(system, link) {
  n <- length(system$s)
  shares <- vapply(system$arms, function(design) ncol(design$x), 0L) / c(n - sum(system$s), sum(system$s))
  1 / (1 - max(shares))^2 / (1 - (!is.null(link)) * ncol(system$selection$z) / n)
}

# The `coefficients` and inference of the quantities in these `places` of an effect.
policy_inference <- function(effect, places, names) {
  spread <- list(vcov = effect$vcov[places, places], df = effect[["df"]])
  inference <- if (is.null(effect[["draws"]])) {
    do.call(asymptotic_inference, spread)
  } else {
    failure <- "the score or a polynomial could not be fitted"
    widen_bootstrap(bootstrap_inference(effect$draws[, places], "percentile", failure), spread)
  }
  dimnames(inference$vcov) <- list(names, names)
  c(list(coefficients = stats::setNames(effect$estimate[places], names)), inference)
}

seed_label <- function(splits, seed_sd, vcov) {
  worst <- which.max(seed_sd / sqrt(diag(vcov)))
  c(Splits = if (length(worst) == 0) {
    "1, so another seed may give quite another estimate"
  } else {
    paste0(
      splits, "; over seeds, an estimate has a standard deviation of up to ", signif(seed_sd[worst], 2), " (",
      signif(seed_sd[worst] / sqrt(vcov[worst, worst]), 2), " standard errors)"
    )
  })
}

new_policy_fit <- function(call, study, system, policies, effect, settings, level) {
  first <- effect$splits[[1]]
  own <- seq_along(policies)
  result <- policy_inference(effect, own, names(policies))
  others <- length(own) + seq_along(average_names)
  # Failed draws have been reported.
  averages <- suppressWarnings(policy_inference(effect, others, average_names), classes = "semicausal_bootstrap")
  curves <- lapply(effect$splits, `[[`, "curve")
  test <- heterogeneity_test(curves, first$scores, deparse1(study$formula), effect[["df"]] %||% usual_df(study))
  linear <- c(estimate = system$two_stage$estimate, std.error = sqrt(averages$vcov["LATE", "LATE"]))
  new_fit("semicausal_prte", call,
    paste0("Policy relevant treatment effect (", settings$method, " method, ", settings$learner$label, " score)"),
    study, result$coefficients, result[-1], level,
    details = c(
      Instruments = paste0(
        listing(system$selection$instruments), " (first-stage F = ", signif(system$strength, 3), ")"
      ),
      `2SLS` = paste0(signif(linear[[1]], 4), " (standard error ", signif(linear[[2]], 3), ")"),
      Scores = support_label(first$scores), heterogeneity_label(test),
      `Cross-fitting` = paste0(settings$folds, " folds", if (settings$whole_score) ", with the score from all rows"),
      Degree = if (settings$method == "series") settings$degree
    ),
    headline = seed_label(length(curves), effect$seed_sd[own], result$vcov),
    assumes = if (settings$limiting && !all(first$reach["direct", ] == 1)) {
      paste0(clump_assumption(settings$degree), ".")
    },
    propensity = first$scores, strength = system$strength, two_stage = linear, heterogeneity = test,
    repeats = length(curves), seed_sd = stats::setNames(effect$seed_sd[own], names(policies)), degree = settings$degree,
    clumps = if (settings$limiting) system$clumps$points, lacking = effect[["lacking"]],
    assumed_shape = if (!settings$limiting) assumed_shape(system, first$scores),
    policies = data.frame(
      policy = names(policies), kind = vapply(policies, `[[`, "", "kind"), size = vapply(policies, `[[`, 0, "size"),
      t(first$reach[c("moved", "outside", "extrapolated"), , drop = FALSE]), row.names = NULL
    ),
    beta = Map(
      function(design, beta) stats::setNames(beta / design$scale, names(design$centre)), system$arms, first$beta
    ),
    arms = lapply(system$arms, function(design) design[!names(design) %in% c("x", "gram", "factor", "covariates")]),
    curves = curves,
    averages = c(averages, list(
      seed_sd = stats::setNames(effect$seed_sd[others], average_names),
      extrapolated = extrapolated_averages(first$scores, system$clumps)
    ))
  )
}

support_label <- function(p) {
  support <- signif(score_support(p), 3)
  listing(ifelse(support[, 1] == support[, 2], support[, 1], paste(support[, 1], "to", support[, 2])), 6)
}
