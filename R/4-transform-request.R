# The arguments that the doubly robust estimators share.

# Those that an estimator takes in its dots. They stay unevaluated until read_request() asks for them.
further_arguments <- function(..., level = 0.95, na.action = na.omit, # nolint: object_name_linter.
                              control = NULL, attrition = "drop", blocks = NULL, folds = 5, repeats = NULL, clip = NULL,
                              calibrate = NULL, trim = 0, few_events = 20) {
  check_dots(...)
  environment()
}

# The `study`, its `known` scores, the `settings` of cross_fit_arms(), and what else the function called `name` was
# asked. `own` is that function's frame, `caller` the one that it was called from, and `further` has the arguments
# above. The dots go to read_study().
read_request <- function(name, own, caller, further = own, ...) {
  given <- function(name, frame = further) get(name, frame)
  supports <- check_support(name, given("cluster", own))
  request <- list(
    run = runtime(given("threads", own)), level = check_level(given("level")),
    few_events = check_few_events(given("few_events"))
  )
  source <- read_source(
    given("data", own), substitute(weights, own), function() given("weights", own), given("cluster", own), caller
  )
  score <- read_propensity(substitute(propensity, own), source$data, caller, function() given("propensity", own))
  blocks <- check_blocks(function() given("blocks"), source$survey, score)
  learner <- given("learner", own)
  settings <- list(
    estimand = check_estimand(given("estimand", own), supports), folds = check_count(given("folds"), 2, 100, "folds"),
    repeats = if (!is.null(given("repeats"))) check_count(given("repeats"), 1, 1000, "repeats"),
    clip = if (!is.null(given("clip"))) check_number(given("clip"), 0, 0.5, "[)", "clip"),
    trim = check_trim(given("trim")),
    calibrate = if (!is.null(given("calibrate"))) check_flag(given("calibrate"), "calibrate"),
    outcome = check_learner(learner), score = score$learner %||% if (is.null(c(score, blocks))) learner,
    seed = stream_seed(check_seed(given("seed", own)))
  )
  study <- read_study(given("formula", own), source$data, substitute(subset, own), given("na.action"),
    given("treated", own),
    cluster = given("cluster", own), weights = source$weights, propensity = score$column, supports = supports,
    control = given("control"), survey = source$survey, blocks = blocks,
    attrition = check_choice(given("attrition"), c("drop", "model"), "attrition"), ...
  )
  study <- with_evident_pairs(study)
  known <- if (is.null(blocks)) known_scores(study, score) else block_scores(study$blocks)
  c(request, list(study = study, known = known, settings = settings, score_learner = score$learner))
}
