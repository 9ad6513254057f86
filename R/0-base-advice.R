# The arguments that make a long call cheaper.

# Each way has its `text`, and `applies(given, watch)`, where `given(name)` is the value of an argument.
cheaper_ways <- local({
  way <- function(text, applies = function(given, watch) TRUE) list(text = text, applies = applies)
  # An argument that was left at its choices has the first.
  is_among <- function(name, values) function(given, watch) isTRUE(given(name)[1] %in% values)
  exceeds <- function(name, least) function(given, watch) isTRUE((given(name) %||% Inf) > least)
  is_linear <- function(learner) isTRUE(learner$label %in% c("glm", "logit", "probit"))
  resamples <- function(given, watch) {
    all(c(given("inference")[1], given("band")[1]) == "bootstrap") && is.null(given("conditional")) &&
      !isTRUE(given("method")[1] %in% c("sieve", "profile", "imbens_manski"))
  }
  list(
    learner = way("`learner = learn_glm()`", function(given, watch) !is_linear(given("learner"))),
    refit = way("a fit with `learner = learn_glm()`", function(given, watch) {
      learner <- given("object")$predictors[["learner"]]
      !is.null(learner) && !is_linear(learner) && !identical(given("type"), "propensity")
    }),
    score = way("`propensity = \"probit\"`", function(given, watch) {
      score <- given("propensity")
      !if (is.character(score)) score[1] %in% c("probit", "logit") else is_linear(score)
    }),
    repeats = way("`repeats = 1`", function(given, watch) isTRUE(watch$splits > 1)),
    # Fewer folds make a split noisier, which may call for more splits.
    folds = way("`folds = 2`", function(given, watch) {
      exceeds("folds", 2)(given) && (!is.null(given("repeats")) || !isTRUE(watch$splits > 1))
    }),
    starts = way("`starts = 1`", function(given, watch) is.null(given("bandwidth")) && given("starts") > 1),
    draws = way("fewer `draws`", resamples),
    asymptotic = way("`inference = \"asymptotic\"`", is_among("inference", "bootstrap")),
    none = way("`inference = \"none\"`", is_among("inference", "bootstrap")),
    band = way("`band = \"none\"`", is_among("band", "bootstrap")),
    check = way("`check = FALSE`", is_among("check", TRUE)),
    depth = way("a lower `depth`", exceeds("depth", 1)),
    newdata = way("fewer rows in `newdata`", function(given, watch) !is.null(given("newdata"))),
    cuts = way("fewer `cuts`"), snr = way("fewer values of `snr`"), samples = way("fewer `samples`"),
    shares = way("fewer `shares`"), covariates = way("fewer `covariates`"),
    benchmark = way("fewer covariates in `benchmark`")
  )
})

# The ways of each function that can be slow.
function_ways <- local({
  crossed <- c("learner", "repeats", "folds")
  scored <- c("draws", "asymptotic", "check")
  list(
    effect_aipw = crossed, effect_survival = crossed, effect_late = crossed, effect_quantile = crossed,
    effect_kernel = c("draws", "asymptotic"), kernel_bw = "starts",
    effect_match = c("draws", "none", "check"), effect_weight = scored, effect_subclass = scored,
    effect_sampled = c("draws", "asymptotic"), external_validity = c("draws", "shares"),
    effect_policy = c("score", "repeats", "draws", "asymptotic"),
    heterogeneity = "learner", treatment_rule = c("depth", "cuts"), hidden_confounding = "benchmark",
    interval_lm = c("draws", "none"), effect_bounds = c("draws", "none"),
    set_test = "draws", set_region = "draws", shape_test = "draws", confint.semicausal_bounds = "newdata",
    decon_cdf = c("draws", "band"), decon_test = "draws", decon_gof_test = "draws", decon_table = c("draws", "snr"),
    monte_carlo = "samples", predict.semicausal_aipw = "refit", predict.semicausal_survival = "newdata",
    predict.semicausal_kernel = "newdata", predict.kernel_bw = "newdata",
    plot.kernel_bw = "covariates", tidy.kernel_bw = "covariates"
  )
})

bootstrap_ways <- c("draws", "asymptotic", "none", "band", "snr")

# The name of a function in the table above, or "".
advised_name <- function(fun) {
  home <- topenv()
  is_same <- function(name) identical(fun, home[[name]])
  (if (identical(environment(fun), home)) Find(is_same, names(function_ways))) %||% ""
}

# A sentence, or NULL, for the call of the function `name` that has this `frame`.
quicker_ways <- function(name, frame, watch) {
  given <- function(name) suppressWarnings(frame_argument(frame, name))
  ways <- function_ways[[name]]
  is_drawing <- identical(watch$stage$kind, "Bootstrap")
  if (is_drawing && any(ways %in% bootstrap_ways)) ways <- intersect(ways, bootstrap_ways)
  applies <- function(way) isTRUE(tryCatch(way$applies(given, watch), error = function(e) FALSE))
  texts <- vapply(Filter(applies, cheaper_ways[ways]), `[[`, "", "text")
  if (length(texts) == 0 && exists("subset", frame, inherits = FALSE)) texts <- "a `subset` of the rows"
  if (length(texts) > 0) {
    paste0("For a quicker first look, use ", sub(", ([^,]*)$", " or \\1", toString(texts)), ".")
  }
}

# The value of an argument in a function's `frame`, or among its dots. It is NULL if there is none, or if it fails.
frame_argument <- function(frame, name) {
  tryCatch(error = function(e) NULL, if (exists(name, frame, inherits = FALSE)) {
    get(name, frame)
  } else if (exists("...", frame, inherits = FALSE)) {
    place <- match(name, eval(quote(...names()), frame))
    if (!is.na(place)) eval(call("...elt", place), frame)
  })
}
