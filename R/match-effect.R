#' Matching on the propensity score or on the covariates
#'
#' Matches each unit to the units of the other arm that are nearest on a logit or probit propensity score, or in the
#' Mahalanobis distance between their covariates. Its intervals allow both for the matching and for the
#' estimation of the propensity score. It checks the model of that score, and can take off the bias that matching
#' leaves.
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
#' population must have close counterparts in the other arm. The function checks both: see also [balance()] and
#' `plot()`. The rows must be independent, and one unit's treatment must not affect another's outcome.
#'
#' Matching is easy to explain and gives a matched data set, but it leaves some rows unused, and so is usually less
#' precise than [effect_aipw()]. Use that function if you have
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
#' @section Mahalanobis matching:
#' With `distance = "mahalanobis"`, the distance between two rows is
#' \eqn{\sqrt{(x_i - x_j)' S^{-1} (x_i - x_j)}}{sqrt((x_i - x_j)' S^-1 (x_i - x_j))}, where \eqn{x} has the columns of
#' the formula, with dummies for factors, and \eqn{S} is their covariance in the whole sample. It needs no model of the
#' treatment. A logit is still fitted, but only to judge overlap, for a caliper on the propensity score, and to say who
#' chooses first in greedy matching, which is the default without replacement. There, only identical rows share a match,
#' and other ties go to the lower propensity score.
#'
#' With more than two or three continuous covariates, even the nearest matches differ enough to bias the estimate. Use
#' `bias_correct` then. The asymptotic variance is that of Abadie and Imbens (2006), with each outcome's variance taken
#' from its two nearest neighbours in its own arm. It gives the figures of `Matching::Match(Weight = 2, Var.calc = 2)`.
#' The default is the bootstrap of Otsu and Rai (2017), which keeps the matches and resamples each row's part in the
#' error. Those parts come from a fit of [learn_stack()] to the outcome.
#'
#' @section Taking off the bias:
#' Write \eqn{m_1(x)} and \eqn{m_0(x)} for the mean outcomes with and without treatment. If each arm's weights
#' \eqn{w} sum to 1, the bias of the ATT is about \eqn{\sum_i (2 d_i - 1) w_i m_0(x_i)}{sum of (2 d_i - 1) w_i
#' m_0(x_i)}, and that of the ATC or ATE has \eqn{m_1} instead or as well. A [learner][learners] in `bias_correct`, such
#' as `learn_stack()`, learns these means out of fold, as [effect_aipw()] does, and that bias is subtracted. The
#' estimate is then doubly robust. Its variance comes from the learner's residuals and from how its effects vary, and
#' the bootstrap resamples those terms. If the learner misses much of what predicts the outcome, the interval after
#' matching is too wide.
#'
#' In `effect_match()`, `bias_correct = TRUE` uses a linear regression instead, among the matches and weighted by how
#' often each is used (Abadie and Imbens 2011). It is on what was matched: the propensity score, or the covariates of
#' the Mahalanobis distance, and any column with a caliper. With `exact`, it is within strata. After matching on the
#' propensity score, it does not change the standard error.
#'
#' @section The check of the specification:
#' A propensity score that lacks a term biases the estimate, although the mean of every covariate may be balanced. So
#' the logit or probit is tested for the square of each number, the product of each two covariates, and a step at each
#' number's deciles. These score tests have a joint level of 1%, and up to four terms are found in turn. The outcome is
#' then learnt with [learn_stack()], from 1,000 rows of each arm and 250 more for each covariate, up to 5,000, which
#' gives the bias of the section above.
#'
#' There is a warning if the missing terms bias the estimate by 0.6 standard errors, or if the bias is as large as that
#' and beyond chance. It gives the bias, and the terms as a formula for `update()`. A missing term that causes little
#' bias draws no warning, except in a [design][semicausal_design], which has no outcome to tell. Mahalanobis
#' matching and scores from `propensity` have no terms to test, and get the check of the bias alone, as does a fit with
#' under 20 clusters.
#'
#' The check runs once, takes less time than the default bootstrap, and changes no number. It is left out with
#' `check = FALSE`, with `inference = "none"`, and with `bias_correct = learn_stack()`. It cannot find a confounder that
#' is not among the covariates.
#'
#' @section Exact matching and calipers:
#' With `exact = ~ sex + region`, a unit is matched only with units of the same sex and region. With
#' `caliper = c(0.2, age = 2)`, a match must be within 0.2 standard deviations of the propensity score and within two
#' years of age. Among the pairs that these allow, the nearest are still chosen. A caliper may name any column of the
#' data, whether or not it is in the formula. Rows that lack its value are dropped, with a message. The caliper of a
#' date is in days, and that of a date and time in seconds.
#'
#' Units that have no match left are dropped, and a message counts them. The estimand is then the effect among the
#' matched units. Many small strata or a narrow caliper on a covariate leave only matches that are distant on the
#' propensity score. If a warning says that the arms still differ, add a caliper on the propensity score, or
#' `bias_correct = TRUE`.
#'
#' Without replacement, the default with a `caliper` is greedy matching. Optimal matching finds as many pairs as
#' the calipers allow, and the least total distance for that many. With several `matches`, it gives the most units a
#' first match, then the most a second, and so on. Where a caliper on the propensity score allows over 20,000 pairs,
#' distance plays no part in which units get those further matches. If no caliper binds and a stratum has too few
#' controls for the `matches` asked, optimal matching on the propensity score gives each unit the same smaller number.
#'
#' @section Inference:
#' For matching on the propensity score, the default is the bootstrap of [potential_errors()]. `"asymptotic"` is the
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
#' the model's coefficients finite. A warning then counts them. If they are more, the rare categories are merged, for
#' the propensity score only, with other small ones, or else with the category most like them in its share of treated
#' rows. A warning says so. A category is rare if it has at most 3% of the rows, or so few that chance could leave it in
#' one arm. Any other separation of over 1% of the units is an error, and so are rare categories that hold over a
#' quarter of the rows.
#'
#' @section Factors with many levels:
#' A factor with over 100 levels, such as a fixed effect for each firm or county, is held as codes and not as a column
#' for each level. The estimate is the same, and time and memory grow with the rows plus the levels. So the widest
#' factor can have any number of levels. Each further one adds the square of its own levels to the cost of every level
#' of the widest, and costs as much as its columns in the search for neighbours that [potential_errors()] and the
#' asymptotic variance of a matched ATT or ATC need. Interactions and Mahalanobis distances have a column for each
#' level, and can take 2,000.
#'
#' Each level has its own coefficient, without a penalty. With only a few rows in each, many levels lack one arm and
#' are merged, and the scores are overfitted. [effect_aipw()] shrinks the levels' effects, and suits such data better.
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
#'   its standard deviations. A number named by a column is in that column's own units.
#' @param exact A one-sided formula of the columns on which matches must be equal, such as `~ sex + region`.
#' @param propensity Your own propensity scores, as a column such as `~p` or a vector with a value for each row of
#'   `data`; or a learner, such as [learn_stack()], `"lasso"` or `"kernel"`. The default is to fit the model in `link`,
#'   which `"logit"` and `"probit"` name too.
#' @param bias_correct A [learner][learners] of the outcome, by which to take off the bias that is left. In
#'   `effect_match()`, `TRUE` gives the linear correction.
#' @param distance Whether to match on the `"propensity"` score, or on the `"mahalanobis"` distance between covariates.
#' @param check Whether to check the specification.
#' @param bootstrap Options of the bootstrap, from [potential_errors()].
#' @return A [semicausal_fit], which also works with [matched_pairs()], [balance()],
#'   [augment()][influence.semicausal_fit], [arm_means()], [propensity()] and `weights()`.
#'   A unit's weight is 1 if it is in the
#'   estimand's population, plus its shares as a match. `$score_coefficients` has
#'   the coefficients of the propensity score, `$unmatched` the number of units without a match, `$separated`
#'   the separated rows, and `$merged` any merged categories. After a check, `$specification` has the missing `terms`
#'   with their adjusted p-values, the `formula` that adds them, and the estimated `bias`.
#' @references Abadie, A. and Imbens, G. W. (2006). Large sample properties of matching estimators for average treatment
#'   effects. *Econometrica*, 74, 235-267.
#'
#'   Abadie, A. and Imbens, G. W. (2011). Bias-corrected matching estimators for average treatment effects. *Journal of
#'   Business & Economic Statistics*, 29, 1-11.
#'
#'   Abadie, A. and Imbens, G. W. (2016). Matching on the estimated
#'   propensity score. *Econometrica*, 84, 781-807.
#'
#'   Adusumilli, K. (2018). *Essays on inference in econometric models*, chapter
#'   1. PhD thesis, London School of Economics.
#'
#'   Otsu, T. and Rai, Y. (2017). Bootstrap inference of matching estimators for average treatment effects. *Journal of
#'   the American Statistical Association*, 112, 1720-1732.
#' @examples
#' nsw <- study_data("nsw")
#' fit <- effect_match(re78 ~ trt | ., nsw, estimand = "ATT", seed = 1)
#' summary(fit)
#'
#' # The trained men earned about $2,600 more than their matches, with a 95% interval from about
#' # $1,200 to $4,100. The stars in the balance table show that the matches still differ from
#' # them in having no degree, and in their earnings in 1975.
#'
#' head(matched_pairs(fit))
#' update(fit, inference = "asymptotic")
#' update(fit, exact = ~nodeg, caliper = c(age = 5))
#' update(fit, distance = "mahalanobis", bias_correct = TRUE)
#' update(fit, bias_correct = learn_stack())
#' @export
effect_match <- function(formula, data = NULL, estimand = c("ATE", "ATT", "ATC"), matches = 1,
                         replace = TRUE, link = c("logit", "probit"),
                         inference = c("bootstrap", "asymptotic", "none"),
                         method = c("optimal", "greedy"), caliper = NULL, bias_correct = FALSE,
                         bootstrap = potential_errors(), treated = NULL, subset = NULL,
                         na.action = na.omit, # nolint: object_name_linter.
                         level = 0.95, draws = 999, seed = NULL, threads = NULL, cluster = NULL,
                         weights = NULL, few_events = 20, exact = NULL, propensity = NULL,
                         distance = c("propensity", "mahalanobis"), check = TRUE) {
  with_concerns({
    supports <- check_support("effect_match", cluster, weights)
    call <- match.call()
    run <- runtime(threads)
    estimand <- check_estimand(estimand, supports)
    few_events <- check_few_events(few_events)
    level <- check_level(level)
    request <- score_request(call, formula, check_choice(inference), draws, seed, bootstrap, check)
    request$correction <- read_correction(call, bias_correct, request$seed, linear = TRUE)
    score <- read_propensity(substitute(propensity), data, parent.frame(), function() propensity)
    model <- score_model(call, check_choice(link), score, request$seed)
    if (check_flag(replace)) refuse_arguments(call, "method", "with `replace = TRUE`")
    distance <- check_choice(distance)
    if (distance == "mahalanobis") refuse_arguments(call, "bootstrap", "to Mahalanobis matching")
    if (missing(method) && (!is.null(caliper) || distance == "mahalanobis")) method <- "greedy"
    caliper <- check_caliper(caliper)
    method <- if (replace) "nearest" else check_choice(method)
    matches <- check_count(matches, 1, 1000)
    exact <- check_formula_argument(function() exact, "exact")
    restricted <- !is.null(caliper) || !is.null(exact)
    has_variance <- distance == "mahalanobis" || request$correction$kind == "learnt" || replace && !restricted
    if (request$kind == "asymptotic" && !has_variance) {
      abort(
        "The asymptotic variance holds only with replacement, and without `caliper` or `exact`.",
        "Use `inference = \"bootstrap\"`.",
        .class = "unsupported"
      )
    }

    further <- caliper_columns(caliper, formula, data, score$column)
    study <- read_study(formula, data, substitute(subset), na.action, treated,
      exact = exact, propensity = score$column, caliper = further,
      supports = supports
    )
    calipers <- split_caliper(caliper, study)
    restrictions <- read_restrictions(study, calipers$widths, data, environment(formula) %||% globalenv())
    scheme <- new_scheme(method, matches, calipers$score %||% Inf, distance = distance)
    scored <- scored_study(study, estimand, model, scheme, run, restrictions = restrictions)
    check_enough_matches(scored$treated, estimand, scheme, restricted)
    effect <- within_pair_limit(cpp_score_effect(scored, run))
    size <- sum(in_population(study$treated, estimand))
    unmatched <- count_unmatched(size, effect$member, restriction_names(restrictions, caliper))
    if (sum(effect$member) < 1.5 && request$kind != "none") {
      abort("Only one unit has a match, which leaves nothing to estimate a variance from. Ask for less.",
        .class = "too_small"
      )
    }
    own <- list(
      class = "semicausal_match", leaves_gaps = !on_covariates(scheme),
      method = if (on_covariates(scheme)) "Mahalanobis matching" else "Propensity score matching",
      details = c(
        Matches = matches_label(scheme, request$correction$kind == "linear", restricted),
        restriction_details(restrictions, calipers, scored)
      ),
      fields = list(scheme = scored$scheme, unmatched = unmatched, restrictions = restrictions)
    )
    new_matching_fit(own, call, study, scored, effect, request, level, few_events, run)
  })
}

new_matching_fit <- function(own, call, study, scored, effect, request, level, few_events, run) {
  if (!has_outcome(study$formula)) {
    return(new_design(own, call, study, scored, effect, request))
  }
  effect <- with_outcomes(effect, study, scored, request, run)
  effect$removed <- switch(request$correction$kind, linear = gap_fits(scored, effect), learnt = effect$fitted)
  if (!is.null(effect$removed)) effect$means <- effect$means - arm_biases(scored, effect, effect$removed)
  effect$estimate <- diff(effect$means)
  found <- if (request$correction$kind == "learnt" || on_covariates(scored$scheme) && request$kind == "bootstrap") {
    modelled_inference(study, scored, effect, request, run)
  } else {
    compared_inference(study, scored, effect, request, run)
  }
  new_score_fit(own, call, study, scored, effect, request, found$inference, level, run,
    arm_means = c(new_arm_means(effect$means + scored$origin, NULL, study$arm), list(vcov = found$inference$arm_vcov)),
    influence = restore_rows(scored, found$influence), few_events = few_events
  )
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
