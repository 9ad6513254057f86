#' A rule for whom to treat
#'
#' Finds the shallow tree of yes-or-no questions that assigns the treatment best, net of its cost, and estimates out of
#' sample what it gains over treating nobody and over treating everybody.
#'
#' @section The rule:
#' Each row has a doubly robust score for its outcome under each arm. The rule is the tree, of at most `depth` questions
#' in a row, whose choices have the largest total score less cost (Athey and Wager 2021). The search is exact, and not
#' greedy. With three or more arms, each leaf names an arm.
#'
#' A question compares a number or an ordered factor with a cut, or asks whether a factor is among some of its levels.
#' Every set of levels is tried for up to eight. For more, it tries each level against the rest, and the cuts in their
#' order. Missing values may go with either answer.
#'
#' @section The gain:
#' A tree's total on the rows that chose it is far too high. So the search is repeated without each of ten folds, or
#' five above 20,000 rows, and each row is judged by the tree that did not see it. Small samples average over several
#' splits. The gain is the mean over the fit's population, in the outcome's units, and is positive where the rule does
#' better.
#'
#' These trees have fewer rows to learn from, so the estimate errs a little on the low side. The variance is raised as
#' far as the trees disagree, because each fold's noise then moves the others' choices, and the rule's own gain may
#' differ from theirs.
#'
#' The search always returns its best tree, even if that is only noise. The printout says whether the interval shows it
#' to beat giving everybody the same arm. If not, do not use it. A very different tree may be nearly as good, so do not
#' read its questions as the causes of the effect.
#'
#' @param formula A one-sided formula of what the rule may ask about, such as `~ age + sex`. It may use any column of
#'   the data, and a dot stands for the fit's covariates. The fit still adjusts for all of its own.
#' @param cost What treating one person costs, in the units of the outcome: a number, or a column as in `~price`. With
#'   three or more arms it may have a value or a column for each arm but the control, by name or in order, as in
#'   `c(low = 1, high = 2)` or `~cbind(low, high)`.
#' @param depth The most questions that anyone is asked, from 1 to 3.
#' @param cuts The most cuts to try on one number, at its quantiles. By default every value is tried, except that there
#'   are 128 above 20,000 rows and 16 at a depth of 3.
#' @param term The outcome or time that is meant, by name or number, if `fit` has several.
#' @param object,x A result of `treatment_rule()`.
#' @param newdata A data frame with the columns that the rule asks about. The default is the rows of the fit.
#' @param ... For `plot()`, [graphical arguments][semicausal_figures].
#' @inheritParams project_effect
#' @inheritParams heterogeneity
#' @return A result whose `coef()` has the gain over treating nobody, and then over treating everybody with each other
#'   arm. `vcov()`, `confint()`, `tidy()` and `glance()` work as for a [semicausal_fit], and `plot()` draws the tree.
#'   `predict()` says whether to treat each row, or with three or more arms gives its arm as a factor. It is `NA` where
#'   an answer is missing and the fit had no such rows.
#'
#'   `$leaves` is a data frame of each leaf's `condition`, `arm` and `share` of the population. `$is_better` says
#'   whether every gain's interval lies above zero.
#' @references Athey, S. and Wager, S. (2021). Policy learning with observational data. *Econometrica*, 89, 133-161.
#'
#'   Zhou, Z., Athey, S. and Wager, S. (2023). Offline multi-action policy learning: generalization and optimization.
#'   *Operations Research*, 71, 148-183.
#' @seealso [heterogeneity()], `vignette("gains", "semicausal")`
#' @examples
#' # The treatment gains 2 for the young in the north, and 0.2 for others. It costs 1.
#' set.seed(1)
#' trial <- data.frame(age = sample(20:70, 1000, TRUE), region = c("north", "south"))
#' trial$d <- rbinom(1000, 1, 0.5)
#' trial$y <- trial$d * ifelse(trial$age <= 45 & trial$region == "north", 2, 0.2) + rnorm(1000)
#' fit <- effect_aipw(y ~ d | age + region, trial, seed = 1)
#' rule <- treatment_rule(fit, ~ age + region, cost = 1, seed = 1)
#' rule
#' plot(rule)
#' predict(rule, data.frame(age = c(30, 60), region = "north"))
#' @export
treatment_rule <- function(fit, formula = ~., cost = 0, depth = 2, better = NULL, cuts = NULL, data = NULL, term = NULL,
                           level = fit$level, seed = NULL, threads = NULL) {
  effect <- read_effect(fit, "`treatment_rule()`", "heterogeneity", term, by_point = TRUE)
  envir <- parent.frame()
  code <- substitute(cost)
  with_concerns(trying_arguments({
    options <- list(
      depth = check_count(depth, 1, 3), cuts = if (!is.null(cuts)) check_count(cuts, 1, 60000),
      direction = read_better(better, fit), level = check_level(level), seed = stream_seed(check_seed(seed)),
      run = with_progress(runtime(threads), "Searching the trees")
    )
    if (!is.numeric(code)) data <- rule_data(fit, data, envir, environment())
    modifiers <- read_modifiers(fit, function() formula, data, envir, effect$parts)
    if (length(modifiers$covariates) == 0) abort("`formula` must name something that varies.", .class = "formula")
    new_rule(fit, effect, modifiers, rule_costs(fit, code, function() cost, data, envir), options)
  }))
}

# The `data`, but of a lazy table the columns that the formula and the costs in this `frame` need, from one query.
rule_data <- function(fit, data, envir, frame) {
  table <- fit_table(fit, data, envir)
  if (is.null(table)) {
    return(data)
  }
  fit_data(fit, data, envir, named_columns(frame, reading_table(table_columns(table), "data"), envir, character()))
}

# A `label`, and the `values` with a column for each arm and a row for each of the fit's.
rule_costs <- function(fit, code, given, data, envir) {
  arms <- levels(fit$arm)[-1]
  source <- if (!is.numeric(code)) fit_data(fit, data, envir)
  cost <- if (is.numeric(code)) code else column_argument(code, source, envir, given, "cost")
  label <- NULL
  if (inherits(cost, "formula")) {
    label <- deparse1(extra_side(cost, "cost"))
    if (length(arms) > 1 && is_call_to(cost[[2]], "+")) {
      abort("`cost = ~{label}` is ambiguous. Use `cbind()` for a column for each arm, or `I()` for a sum.")
    }
    cost <- by_columns(fit, stats::terms(one_sided(call("I", cost[[2]]))), environment(cost), data, envir, "cost")[[1]]
    if (!any(colnames(cost) %in% levels(fit$arm))) cost <- unname(cost)
  } else if (is.numeric(cost) && is.null(dim(cost)) && length(cost) %in% c(1, length(arms))) {
    cost <- matrix(cost, nobs(fit), length(cost), TRUE, list(NULL, if (length(arms) > 1) names(cost)))
  } else if (is.numeric(cost)) {
    label <- "a value for each row"
    if (NROW(cost) == if (is.data.frame(source)) nrow(source) else max(fit$rows)) cost <- some_rows(cost, fit$rows)
  }
  values <- arm_costs(cost, arms, nobs(fit))
  each <- if (NCOL(cost) > 1) paste(" for", arms) else ""
  list(values = cbind(0, values), label = label %||% toString(paste0(signif(values[1, seq_along(each)], 6), each)))
}

arm_costs <- function(cost, arms, n) {
  if (!is.numeric(cost) || NROW(cost) != n || !NCOL(cost) %in% c(1, length(arms))) {
    abort("`cost` must be a number or a column{each}, not {describe(cost)}.",
      each = if (length(arms) > 1) paste(", or one for each of the arms", quoted(arms)) else ""
    )
  }
  if (!all(is.finite(cost))) {
    abort(
      "`cost` is missing or infinite in {sum(!is.finite(rowSums(cbind(cost))))} row{?s}. Give every row a cost.",
      .class = "missing"
    )
  }
  if (length(arms) > 1 && !is.null(colnames(cost))) {
    if (!setequal(colnames(cost), arms)) abort("The names of `cost` must be those of the arms {quoted(arms)}.")
    cost <- cost[, arms]
  }
  matrix(cost, n, length(arms))
}
