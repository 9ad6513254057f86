#' Propensity score matching
#'
#' Matches each unit to the units of the other arm that are nearest on a logit or
#' probit propensity score. Its intervals allow both for the matching and for the
#' estimation of the propensity score.
#'
#' @section The estimate:
#' The propensity score is the probability of treatment given the covariates. Write \eqn{J(i)} for the units of the
#' other arm whose propensity scores are nearest to that of unit \eqn{i}; `matches` says how many. Their mean outcome
#' stands in for the outcome that the unit would have had in that arm, and the estimate is
#' \deqn{\hat\tau = \frac{1}{N} \sum_{i \in P} (2 d_i - 1) \left(y_i - \frac{1}{|J(i)|} \sum_{j \in J(i)} y_j\right),}{
#' tau = mean over P of (2 d_i - 1) (y_i - mean of y over J(i)),}
#' where \eqn{d_i} is 1 for a treated unit and 0 for a control. The population \eqn{P}, of size \eqn{N}, is everyone for
#' the ATE, the treated for the ATT and the controls for the ATC.
#'
#' @section Assumptions, and when not to use it:
#' The covariates must include every confounder, that is, every common cause of the treatment and the outcome, and
#' nothing that the treatment may have changed. The model of the propensity score must be right, and every unit in the
#' population must have close counterparts in the other arm. Check these two with [balance()] and `plot()`. The rows
#' must be independent, and one unit's treatment must not affect another's outcome.
#'
#' Matching is easy to explain and gives a matched data set, but it leaves some rows unused, and so is usually less
#' precise than [effect_aipw()]. Use that function if you doubt the model of the propensity score, or if you have
#' clusters, sampling weights or more than two arms. Subgroup effects and [hidden_confounding()] are not available
#' after matching.
#'
#' @section Matching:
#' Units that tie exactly with the last match are all kept and share its weight,
#' so the order of the rows never matters. Without replacement too, tied units
#' share the matches that fall on any of them.
#'
#' Matching without replacement serves the ATT and ATC. `"optimal"` minimises the
#' total distance. `"greedy"` lets each unit in turn take its nearest free match,
#' starting with those that are least like the other arm. Either is biased
#' unless the other arm is several times larger and covers the same range of propensity scores.
#'
#' `bias_correct = TRUE` adjusts each match for its distance, by a linear regression of the outcome on the propensity
#' score among the matches, weighted by how often each is used. With `exact` or calipers on covariates, the regression
#' is within strata and has those covariates too. The correction does not change the standard error.
#'
#' @section Exact matching and calipers:
#' With `exact = ~ sex + region`, a unit is matched only with units of the same sex and region. With
#' `caliper = c(0.2, age = 2)`, a match must be within 0.2 standard deviations of the propensity score and within two
#' years of age. Among the pairs that these allow, the nearest on the propensity score are still chosen.
#'
#' Units that have no match left are dropped, and a message counts them. The estimand is then the effect among the
#' matched units. Many small strata or a narrow caliper on a covariate leave only matches that are distant on the
#' propensity score. If a warning says that the arms still differ, add a caliper on the propensity score, or
#' `bias_correct = TRUE`.
#'
#' Without replacement, the default with a `caliper` is greedy matching. Optimal matching with a caliper on a covariate
#' finds as many pairs as the calipers allow, and the least total distance for that many. With a caliper on the
#' propensity score alone, it drops the distant pairs after the assignment, and so loses more units than greedy
#' matching. In a stratum with too few controls for the `matches` asked, it gives each unit the same smaller number.
#'
#' @section Inference:
#' The default is the bootstrap of [potential_errors()]. `"asymptotic"` is the
#' variance of Abadie and Imbens (2016), computed as by Stata's
#' `teffects psmatch`. It holds for matching with replacement and without `caliper` or
#' `exact`. It is too small under poor overlap. It can then even be negative, in which case the function stops with
#' an error.
#'
#' @section The propensity score:
#' The covariates enter linearly, with an intercept, dummies for factors and any
#' interactions of the formula. Collinear columns are dropped and named.
#' There is a warning of poor overlap if over 1% of the population's
#' units have less than a 1% probability of being in the other arm, or if over 10% of
#' them, and more than ten, lie outside the other arm's range of propensity scores.
#'
#' A rare category may occur in one arm only, which is called separation. Such rows get a weight of 0 if the estimand
#' does not need them, as the ATT does not need controls that resemble no treated unit. If they are among the
#' population's units and are at most 1% of them, each also counts as a hundredth of a row in the other arm, which keeps
#' the model's coefficients finite. A warning then counts them. If they are more than 1%, the function stops with an
#' error.
#'
#' @section Propensity scores from elsewhere:
#' `propensity` replaces the logit by your own propensity scores, or by those of a [learner][learners], which are fitted
#' on five folds and predicted out of fold. The interval then takes them as the true probabilities of treatment. If they
#' come from a correct model, the interval is too wide. If they are biased, so is the estimate, and the interval does
#' not allow for that. The covariates are still used for the balance table, the calipers and the bootstrap.
#'
#' @section Balance:
#' `summary()` shows the sample sizes and each covariate's standardised difference before and after matching. A warning
#' names the covariates whose difference is above 0.1 and is significant at the 1% level, allowing for the number of
#' covariates. For matches and subclasses, it also says when the difference that remains in the propensity score biases
#' the estimate by over 0.75 standard errors. To see the balance before the outcome, leave the outcome out: see
#' [semicausal_design].
#'
#' @inheritParams effect_kernel
#' @param matches The number of matches for each unit.
#' @param replace Whether a unit can be a match more than once.
#' @param link The model of the propensity score.
#' @param method How to match without replacement.
#' @param caliper The largest differences that a pair may have. A number without a name is for the propensity score, in
#'   its standard deviations. A number named by a covariate is in that covariate's own units.
#' @param exact A one-sided formula of the columns on which matches must be equal, such as `~ sex + region`.
#' @param propensity Your own propensity scores, as a column such as `~p` or a vector with a value for each row of
#'   `data`; or a learner, such as [learn_stack()], `"lasso"` or `"kernel"`. The default is to fit the model in `link`,
#'   which `"logit"` and `"probit"` name too.
#' @param bias_correct Whether to apply the regression bias correction.
#' @param bootstrap Options of the bootstrap, from [potential_errors()].
#' @return A [semicausal_fit], which also works with [matched_pairs()], [balance()],
#'   [augment()][influence.semicausal_fit], [arm_means()], [propensity()] and `weights()`.
#'   A unit's weight is 1 if it is in the
#'   estimand's population, plus its shares as a match. `$score_coefficients` has
#'   the coefficients of the propensity score, `$unmatched` the number of units without a match, and `$separated`
#'   the separated rows.
#' @references Abadie, A. and Imbens, G. W. (2016). Matching on the estimated
#'   propensity score. *Econometrica*, 84, 781-807.
#'
#'   Adusumilli, K. (2018). *Essays on inference in econometric models*, chapter
#'   1. PhD thesis, London School of Economics.
#' @examples
#' nsw <- study_data("nsw")
#' fit <- effect_match(re78 ~ trt | ., nsw, estimand = "ATT", seed = 1)
#' summary(fit)
#'
#' # The trained men earned about $2,600 more than their matches, with a 95% interval from about
#' # $1,100 to $4,100. The stars in the balance table show that the matches still differ from
#' # them in having no degree, and in their earnings in 1975.
#'
#' head(matched_pairs(fit))
#' update(fit, inference = "asymptotic")
#' update(fit, exact = ~nodeg, caliper = c(age = 5))
#' @export
effect_match <- function(formula, data = NULL, estimand = c("ATE", "ATT", "ATC"), matches = 1,
                         replace = TRUE, link = c("logit", "probit"),
                         inference = c("bootstrap", "asymptotic", "none"),
                         method = c("optimal", "greedy"), caliper = NULL, bias_correct = FALSE,
                         bootstrap = potential_errors(), treated = NULL, subset = NULL,
                         na.action = na.omit, # nolint: object_name_linter.
                         level = 0.95, draws = 999, seed = NULL, threads = NULL, cluster = NULL,
                         weights = NULL, few_events = 20, exact = NULL, propensity = NULL) {
  with_concerns({
    supports <- check_support("effect_match", cluster, weights)
    call <- match.call()
    run <- runtime(threads)
    estimand <- check_estimand(estimand, supports)
    few_events <- check_few_events(few_events)
    level <- check_level(level)
    request <- score_request(call, formula, check_choice(inference), draws, seed, bootstrap)
    score <- read_propensity(substitute(propensity), data, parent.frame(), function() propensity)
    model <- score_model(call, check_choice(link), score, request$seed)
    if (check_flag(replace)) refuse_arguments(call, "method", "with `replace = TRUE`")
    if (missing(method) && !is.null(caliper)) method <- "greedy"
    caliper <- check_caliper(caliper)
    method <- if (replace) "nearest" else check_choice(method)
    matches <- check_count(matches, 1, 1000)
    exact <- check_formula_argument(function() exact, "exact")
    restricted <- !is.null(caliper) || !is.null(exact)
    check_flag(bias_correct)
    if (request$kind == "asymptotic" && (!replace || restricted)) {
      abort(
        "The asymptotic variance holds only with replacement, and without `caliper` or `exact`.",
        "Use `inference = \"bootstrap\"`.",
        .class = "unsupported"
      )
    }

    study <- read_study(formula, data, substitute(subset), na.action, treated,
      exact = exact, propensity = score$column, supports = supports
    )
    calipers <- split_caliper(caliper, study)
    restrictions <- read_restrictions(study, calipers$widths, data, environment(formula) %||% globalenv())
    scheme <- new_scheme(method, matches, calipers$score %||% Inf)
    scored <- scored_study(study, estimand, model, scheme, run, restrictions = restrictions)
    check_enough_matches(scored$treated, estimand, scheme, restricted)
    effect <- within_pair_limit(cpp_score_effect(scored))
    size <- sum(in_population(study$treated, estimand))
    unmatched <- count_unmatched(size, effect$member, restriction_names(restrictions, caliper))
    own <- list(
      class = "semicausal_match", method = "Propensity score matching", leaves_gaps = !bias_correct,
      details = c(
        Matches = matches_label(scheme, bias_correct, restricted), restriction_details(restrictions, calipers, scored)
      ),
      fields = list(scheme = scored$scheme, unmatched = unmatched, restrictions = restrictions)
    )
    if (bias_correct) effect$means <- effect$means - gap_biases(scored, effect)
    new_matching_fit(own, call, study, scored, effect, request, level, few_events, run)
  })
}

new_matching_fit <- function(own, call, study, scored, effect, request, level, few_events, run) {
  if (!has_outcome(study$formula)) {
    return(new_design(own, call, study, scored, effect))
  }
  effect$estimate <- diff(effect$means)
  df <- matching_df(study, restore_rows(scored, effect$weights))
  inference <- score_inference(scored, effect, request, function() list(matching_variance(scored, run), df), run)
  if (request$kind == "bootstrap") inference <- widen_bootstrap(inference, list(vcov = NA, df = df))
  new_score_fit(own, call, study, scored, effect, inference, level,
    arm_means = c(new_arm_means(effect$means + scored$origin, NULL, study$arm), list(vcov = inference$arm_vcov)),
    influence = restore_rows(scored, matching_influence(scored, effect)), few_events = few_events
  )
}

# Matching has no influence to correct, but few rows still leave its variance few degrees of freedom. Its bootstrap
# holds its level without them from about 100 rows, and so from this many in the smaller arm.
many_matched_rows <- 30

matching_df <- function(study, weights) {
  if (min(tabulate(study$arm)) < many_matched_rows) {
    effective_df(c(unit_shares(independent_units(study), study$arm, weights), kept = 1), 1:2)
  }
}

arm_parts.semicausal_match <- function(fit, population) { # nolint: object_name_linter.
  new_arm_parts(fit$arm_means, fit$membership, fit$weights)
}

matches_label <- function(scheme, bias_correct, restricted) {
  paste0(
    if (restricted && scheme$matches > 1) "up to ",
    scheme$matches, ", ", if (scheme$method == "nearest") "with" else paste(scheme$method, "without"), " replacement",
    if (bias_correct) ", bias corrected"
  )
}

within_pair_limit <- function(code) {
  tryCatch(code, `std::length_error` = function(e) {
    abort(
      "There are too many possible pairs within the `caliper`: over 2 million for optimal matching, or over 20",
      "million that tie. Use `method = \"greedy\"` with `replace = FALSE`, a narrower `caliper`, or `exact`.",
      .class = "too_large"
    )
  })
}

# Where the matches are `restricted`, units may go without one.
check_enough_matches <- function(treated, estimand, scheme, restricted) {
  replace <- scheme$method == "nearest"
  if (!replace && estimand == "ATE") {
    abort(
      "Matching without replacement cannot estimate the ATE. Use `estimand = \"ATT\"` or `replace = TRUE`.",
      .class = "unsupported"
    )
  }
  for (arm in unique(treated[in_population(treated, estimand)])) {
    needed <- scheme$matches * if (replace || restricted) 1 else as.double(sum(treated == arm))
    if (sum(treated != arm) < needed) {
      abort(
        "Matching needs {needed} {others}, but there are {sum(treated != arm)}. Lower `matches`{or}.",
        others = if (arm) "controls" else "treated units", or = if (replace) "" else ", or use `replace = TRUE`",
        .class = "too_small"
      )
    }
  }
}

count_unmatched <- function(size, member, limits) {
  if (sum(member) == 0) abort("No unit has a match within {limits}. Ask for less.", .class = "overlap")
  unmatched <- as.integer(round(size - sum(member)))
  if (unmatched > 0) {
    inform(
      "Dropped {unmatched} of {size} units left with no match within {limits}.",
      "The estimate is the effect among the others."
    )
  }
  unmatched
}

# Terms whose squares are those of the variance for a known score: each unit's matched
# difference, and its own noise for as far as it is a match more than once.
matching_influence <- function(scored, effect) {
  compared <- cpp_match_comparisons(scored)
  sign <- 2 * scored$treated - 1
  reuse <- sqrt(pmax(0, effect$weights^2 - effect$weights))
  difference <- effect$member * (sign * (scored$y - compared$matches) - effect$estimate)
  (difference + sign * reuse * (scored$y - compared$neighbours) / sqrt(2)) / sum(effect$member)
}

matching_variance <- function(scored, run) {
  if (scored$known) {
    return(cpp_match_variance(replace(scored, "x", list(scored$x[, 0])), 0 * scored$y, run)$known)
  }
  link <- link_ratios(scored$z, scored$theta, scored$link)
  parts <- cpp_match_variance(scored, link$density, with_progress(run, "Nearest neighbours"))
  information <- cpp_gram(scored$z, link$up * link$down)
  quadratic <- function(loadings) {
    vector <- crossprod(scored$z, loadings)
    sum(vector * solve(information, vector, tol = 0))
  }
  variance <- parts$known - quadratic(parts$c) + quadratic(parts$d)
  if (isTRUE(variance < 0)) {
    abort(
      "The Abadie-Imbens variance is negative ({signif(variance, 3)}): its correction for",
      "the estimated score is unreliable under poor overlap or in small samples.",
      "Use `inference = \"bootstrap\"`.",
      .class = "overlap"
    )
  }
  variance
}
