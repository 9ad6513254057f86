#' Policy relevant treatment effects
#'
#' The mean effect among the people whom a policy would move into or out of
#' treatment, when they select on gains that we do not observe. It needs an
#' instrument, and outcomes that are linear in the covariates with errors that are
#' independent of covariates and instruments. The estimator is the cross-fitted
#' orthogonal score of Sasaki and Ura. All policies share the first stages, and
#' `vcov()` is joint.
#'
#' @section Methods:
#' Both methods allow for the estimated score and coefficients in the standard
#' errors.
#'
#' `"series"`, the default, finds each arm's coefficients by a partially linear
#' regression within that arm, made orthogonal to the score. The mean of the
#' remaining outcome given the score is a polynomial, and so is the density ratio,
#' which is fitted as a Riesz representer with no density estimated. For a shift,
#' the correction for the score is fitted in the same way, as a linear function of
#' the selection equation's columns.
#'
#' `"paper"` follows Appendix I.2: the pooled regression (12) with its zeta term,
#' kernel second stages, and a ratio of kernel densities raised to the power
#' `shrink`. It is much noisier, and shrinking makes its intervals too short. It
#' departs from the printed text in five ways:
#'
#' * the appendices swap the two arms' coefficients, and section 4 is followed;
#' * the kernel is Gaussian, so that no point lacks neighbours;
#' * zeta is always the linear projection of Appendix I.2.2, without a penalty;
#' * the second stages use each row's cross-fitted score;
#' * for shifts, kappa of Appendix C adds a difference of conditional means in
#'   place of multiplying by their ratio.
#'
#' @section Diagnostics:
#' It is an error if no instrument is excluded, or if a policy moves nobody. There
#' is a warning if the first-stage F is below 10; if over 5% of a policy's scores
#' leave the observed range; if the net share moved is within three standard
#' errors of zero; if a covariate is constant within an arm; and if a column
#' varies within one fold only, where a probit or logit keeps the whole sample's
#' coefficient. `summary()` has the figures for each policy.
#'
#' @inheritParams effect_kernel
#' @param formula `outcome ~ treatment | covariates | selection`. The last part is
#'   the whole right side of the selection equation: the instruments, and any
#'   covariates that enter it. Write `1` for no covariates.
#' @param policy A result of [policy_expand()], [policy_shift()] or
#'   [policy_custom()], or a list of them.
#' @param propensity The [learner][learners] of the score, such as `learn_stack()`.
#'   The short forms `"probit"` and `"logit"` are `learn_glm(link, penalty = "none")`,
#'   `"kernel"` is `learn_kernel(covariates = Inf, starts = 5)`, `"lasso"` is
#'   `learn_glm(penalty = "lasso")`, and a function is passed to [learn_custom()].
#' @param method See the section on methods.
#' @param folds The number of folds for cross-fitting.
#' @param repeats The number of random splits. Estimates are their median, and
#'   variances the median of each split's variance plus its squared deviation.
#' @param arm_covariates A list of one-sided formulas named `control` or
#'   `treated`, which replace the covariates in that arm's outcome equation.
#' @param weight A one-sided formula for a weight on each person, as a function of
#'   the covariates. The estimand is then the weighted mean effect among those
#'   moved. Multiplying the outcome by the weight, as section 2 suggests, would
#'   break the independence of the errors.
#' @param degree The degree of the polynomials. The default is the sixth root of
#'   n, rounded down and kept within 3 and 8.
#' @param shrink For `"paper"`, the power of the density ratio.
#' @param seed A whole number that fixes the splits and any random learner, and
#'   leaves R's generator alone. Without it, [set.seed()] fixes them.
#' @return A [semicausal_fit] with a coefficient for each policy, which also works
#'   with [mte()] and [propensity()]. `$beta` has each arm's coefficients,
#'   `$strength` the first-stage F, and `$policies` the share of people that each
#'   policy moves and the share of its scores outside the observed range.
#' @references Sasaki, Y. and Ura, T. Estimation and inference for policy relevant
#'   treatment effects. Working paper.
#' @examplesIf requireNamespace("wooldridge", quietly = TRUE)
#' # The return to college for those whom a policy would bring in (Card 1995)
#' men <- transform(wooldridge::card, college = educ > 12)
#' fit <- effect_policy(
#'   lwage ~ college | age + black + south + smsa + motheduc |
#'     age + black + south + smsa + motheduc + nearc4,
#'   men,
#'   policy = policy_expand(c(0.05, 0.1, 0.2)), seed = 1
#' )
#' summary(fit)
#' plot(fit)
#' @export
effect_policy <- function(formula, data = NULL, policy, propensity = c("probit", "logit", "kernel", "lasso"),
                          method = c("series", "paper"), folds = 5, repeats = 1, arm_covariates = NULL,
                          weight = NULL, degree = NULL, shrink = 0.3, treated = NULL, subset = NULL,
                          na.action = na.omit, # nolint: object_name_linter.
                          level = 0.95, seed = NULL, threads = NULL, cluster = NULL) {
  supports <- check_support("effect_policy", cluster)
  call <- match.call()
  run <- runtime(threads)
  level <- check_level(level)
  policies <- read_policies(if (!missing(policy)) policy)
  choices <- list(
    learner = score_learner(propensity), method = check_choice(method), folds = check_count(folds, 2, 100),
    shrink = check_number(shrink, 0, 1, "[]"), seed = stream_seed(check_seed(seed))
  )
  repeats <- check_count(repeats, 1, 1000)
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
  degree <- check_count(degree %||% min(8, max(3, floor(length(study$y)^(1 / 6)))), 1, 12, "degree")
  problem <- policy_problem(study, data, environment(formula) %||% globalenv(), policies)
  settings <- c(choices, list(degree = degree, score_values = count_score_values(problem$selection$z)))
  check_sizes(problem, settings)
  scoring <- plan_scores(settings$learner, problem, run)
  run <- with_progress(run, "Splits", repeats)
  splits <- do.call(c, in_chunks(policy_splits, repeats, 1, run, problem, policies, scoring, settings))
  new_policy_fit(call, study, problem, policies, splits, settings, level)
}

# Equal rows, and in practice only those, have equal combinations.
count_score_values <- function(z) length(unique(c(cpp_multiply(z, cbind(exp(sin(seq_len(ncol(z)))))))))

check_sizes <- function(problem, settings) {
  if (settings$score_values <= settings$degree) {
    abort(
      "The score takes only {settings$score_values} values, too few for a curve of degree {settings$degree}.",
      "Lower `degree`, or add covariates or a continuous instrument to the selection equation.",
      .class = "identification"
    )
  }
  if (!is.null(problem$cluster) && max(problem$cluster) < settings$folds) {
    abort("There are {max(problem$cluster)} clusters, too few for {settings$folds} `folds`.", .class = "too_small")
  }
  for (arm in 1:2) {
    rows <- sum(problem$s == arm - 1)
    needed <- max(settings$folds, 2 * (settings$degree + 2) + ncol(problem$arms[[arm]]$x))
    if (rows < needed) {
      abort(
        "There are {rows} rows{among_arm[[arm]]}, but these covariates, `folds` and `degree` need {needed}.",
        .class = "too_small"
      )
    }
  }
}

new_policy_fit <- function(call, study, problem, policies, splits, settings, level) {
  first <- splits[[1]]
  report_vanishing(problem$selection$z, first$fold)
  strength <- instrument_strength(problem, first$scores, score_link(settings$learner))
  report_reach(first$reach, first$scores)
  effect <- median_rule(splits)
  new_fit("semicausal_prte", call,
    paste0("Policy relevant treatment effect (", settings$method, " method, ", settings$learner$label, " score)"),
    study, stats::setNames(effect$estimate, names(policies)), asymptotic_inference(effect$vcov), level,
    details = c(
      Instruments = paste0(listing(problem$selection$instruments), " (first-stage F = ", signif(strength, 3), ")"),
      Scores = paste(signif(range(first$scores), 3), collapse = " to "),
      `Cross-fitting` = paste0(
        settings$folds, " folds, ", length(splits), if (length(splits) > 1) " splits" else " split"
      ),
      Degree = if (settings$method == "series") settings$degree
    ),
    propensity = first$scores, strength = strength,
    policies = data.frame(
      policy = names(policies), kind = vapply(policies, `[[`, "", "kind"), size = vapply(policies, `[[`, 0, "size"),
      moved = first$reach["moved", ], outside = first$reach["outside", ], row.names = NULL
    ),
    beta = Map(
      function(design, beta) stats::setNames(beta / design$scale, names(design$centre)), problem$arms, first$beta
    ),
    arms = lapply(problem$arms, function(design) design[names(design) != "x"]),
    curves = lapply(splits, `[[`, "curve")
  )
}

#' @export
summary.semicausal_prte <- function(object, ...) {
  summary <- NextMethod()
  summary$tables$`Share of people moved, and of scores outside the observed range` <-
    object$policies[c("policy", "moved", "outside")]
  summary
}

#' @export
plot.semicausal_prte <- function(x, type = c("effect", "overlap"), ...) {
  if (check_choice(type) == "overlap") {
    return(plot.semicausal_fit(x, "overlap", ...))
  }
  # Policies of different kinds have only the share that they move in common.
  kind <- unique(x$policies$kind)
  sized <- length(kind) == 1 && kind != "custom"
  points <- cbind(if (sized) x$policies$size else x$policies$moved, coef(x), confint(x))
  label <- if (!sized) {
    "Net share of people moved into treatment"
  } else {
    c(expand = "Share of the untreated brought in", shift = "Shift of the instrument")[[kind]]
  }
  curve <- if (sized && nrow(points) > 1) points[order(points[, 1]), ]
  plot_estimates(curve, points, list(xlab = label, ylab = paste("Effect on", x$outcome)), ...)
  invisible(x)
}
