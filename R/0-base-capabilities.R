# What each function supports: TRUE, or else the reason why not. This table drives
# the refusals, their tests and the table in ?semicausal.
#
# `overlap` stands for the estimand "ATO" and for trimming on the propensity score, `means` for arm means and
# ratios, `influence` for subgroups and all else that is built on influence values, `confounding` for its bounds,
# `design` for a formula without an outcome, and `outcomes` for several of them.
# `heterogeneity` stands for that function and for rules, and `projection` for project_effect().
# `attrition` and `sample` are FALSE where a function has no such argument.
capabilities <- local({
  other_target <- "its target is no mean outcome under an arm"
  supports <- function(cluster, missing = "its model needs every covariate of a row", arms = 2L,
                       weights = "its theory has equally weighted rows", overlap = other_target, means = other_target,
                       influence = means, confounding = influence, survey = weights,
                       design = "it does not separate the design from the analysis",
                       outcomes = "it has no joint covariance for them", attrition = FALSE, sample = FALSE,
                       heterogeneity = "it has no doubly robust score for each row", projection = heterogeneity) {
    mget(names(formals()))
  }
  likelihood <- "empirical likelihood treats the rows as independent"
  measured <- supports("the theory has independent subjects", weights = TRUE, survey = "it takes vectors, not data")
  by_arm <- "its bootstrap defines the population by the arms alone"
  list(
    effect_aipw = supports(TRUE,
      missing = TRUE, arms = 20L, weights = TRUE, overlap = TRUE, means = TRUE, attrition = TRUE, outcomes = TRUE,
      sample = TRUE, heterogeneity = TRUE
    ),
    effect_survival = supports(TRUE,
      missing = TRUE, arms = 20L, weights = TRUE, overlap = TRUE, means = TRUE, attrition = TRUE,
      outcomes = "it has one time and one status", heterogeneity = TRUE
    ),
    effect_late = supports(TRUE,
      missing = TRUE, weights = TRUE, overlap = TRUE, means = TRUE, attrition = TRUE,
      confounding = "its bounds are for a difference of means, such as the effect of the offer itself",
      projection = TRUE,
      heterogeneity = "nobody can tell who complies, so a rule or a ranking can be only for the offer"
    ),
    effect_quantile = supports(TRUE,
      missing = TRUE, arms = 20L, weights = TRUE, overlap = TRUE, means = TRUE, attrition = TRUE,
      confounding = "its bounds are for a difference of means",
      heterogeneity = "a difference of quantiles is no mean of people's effects"
    ),
    effect_kernel = supports(TRUE,
      weights = TRUE, overlap = "the smoothing bias of a kernel score would enter the target itself", means = TRUE,
      sample = TRUE, heterogeneity = TRUE
    ),
    effect_weight = supports(TRUE, weights = TRUE, overlap = TRUE, means = TRUE, design = TRUE, attrition = TRUE),
    effect_policy = supports(TRUE),
    effect_match = supports("the variance and the bootstrap of matching hold only for independent rows",
      overlap = by_arm, means = TRUE, influence = "matching has no influence function", design = TRUE
    ),
    effect_subclass = supports("the potential-errors bootstrap draws rows independently",
      weights = "the potential-errors bootstrap draws equally weighted rows", overlap = by_arm, means = TRUE,
      design = TRUE
    ),
    effect_sampled = supports("the theory has rows drawn independently within each stratum",
      weights = "its weights come from `shares`", overlap = "its population is set by `shares` and `focus`",
      means = TRUE
    ),
    effect_bounds = supports(likelihood),
    kernel_bw = supports("the criterion leaves out single rows"),
    interval_lm = supports(TRUE, weights = TRUE),
    set_test = supports(likelihood),
    set_region = supports(likelihood),
    shape_test = supports("the wild bootstrap treats the errors as independent"),
    decon_cdf = measured,
    decon_test = measured,
    decon_table = measured,
    decon_gof_test = measured
  )
})

# No study may have more arms than this.
most_arms <- max(vapply(capabilities, `[[`, 0L, "arms"))

functions_with <- function(feature) {
  names(Filter(function(row) if (feature == "arms") row$arms > 2 else isTRUE(row[[feature]]), capabilities))
}

called <- function(names) ticked(paste0(names, "()"))

# What to do where none of the functions that have a feature answers the user's question.
workarounds <- c(
  cluster = "To stay with this function, keep one row of each cluster, drawn at random.",
  weights = "Without them, the result describes the rows of the sample."
)

# Stops unless a function's `row` of the table has this `feature`, which the user knows as `what`.
require_support <- function(row, feature, what) {
  if (!isTRUE(row[[feature]])) {
    abort(
      "{what} is not available here: {row[[feature]]}. It works with {called(functions_with(feature))}.{instead}",
      instead = paste0(" ", workarounds[names(workarounds) == feature], recycle0 = TRUE, collapse = ""),
      .class = "unsupported"
    )
  }
}

# Returns the function's row of the table, or stops if `cluster` or `weights` cannot be served.
check_support <- function(fun, cluster, weights = NULL) {
  row <- capabilities[[fun]]
  # A bare column name would otherwise fail to evaluate.
  is_given <- function(value) !is.null(tryCatch(value, error = identity))
  if (!isTRUE(row$cluster) && is_given(cluster)) require_support(row, "cluster", "`cluster`")
  if (!isTRUE(row$weights) && is_given(weights)) require_support(row, "weights", "`weights`")
  invisible(row)
}

check_estimand <- function(estimand, supports) {
  if (identical(estimand, "ATO")) require_support(supports, "overlap", "`estimand = \"ATO\"`")
  usual <- c("ATE", "ATT", "ATC")
  if (identical(estimand, usual)) "ATE" else check_choice(estimand, c(usual, if (isTRUE(supports$overlap)) "ATO"))
}

# The names of the functions that these classes of result come from.
maker_names <- function(classes) sub("^semicausal_", "effect_", sub("^semicausal_prte$", "effect_policy", classes))

# The row of the function that made a fit.
fit_supports <- function(fit) {
  capabilities[[maker_names(class(fit)[1])]] %||% lapply(capabilities[[1]], function(any) "it was computed from a fit")
}

# The table in Markdown, for the help page. It leaves out functions that support none of these.
capability_table <- function() {
  titles <- c(
    cluster = "`cluster`", weights = "`weights`", survey = "Survey designs", missing = "Missing covariates",
    arms = "Three or more arms", overlap = "ATO, trimming", means = "Arm means, ratios",
    influence = "Subgroups", confounding = "Hidden confounding", design = "Design without an outcome",
    attrition = "`attrition`", outcomes = "Several outcomes", sample = "The sample's effect",
    heterogeneity = "Who gains, rules", projection = "Linear description"
  )
  has <- vapply(names(titles), function(feature) {
    names(capabilities) %in% functions_with(feature)
  }, logical(length(capabilities)))
  cells <- cbind(paste0("[", names(capabilities), "()]"), ifelse(has, "yes", "no"))[rowSums(has) > 0, ]
  lines <- apply(rbind(c("Function", titles), "---", cells), 1, paste, collapse = " | ")
  paste0("| ", lines, " |", collapse = "\n")
}

# The classes of results, each with what a user could ask of it instead.
result_classes <- c(
  semicausal_fit = "`summary()`, `tidy()` or `confint()`", semicausal_arms = "`tidy()` or `confint()`",
  kernel_bw = "`summary()` or `predict()`", decon_cdf = "`as.data.frame()`, `quantile()` or `predict()`",
  hidden_confounding = "`tidy()`", external_validity = "`as.data.frame()`", optimal_design = "`as.data.frame()`",
  set_region = "`tidy()` or `bounds()`", semicausal_sets = "`support()` or `bounds()`"
)

population_names <- c(ATE = "everyone", ATT = "the treated", ATC = "the controls", ATO = "the overlap population")
