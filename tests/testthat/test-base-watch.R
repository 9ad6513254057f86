# A clock that moves only when the function that is returned is called, with the usual patience.
local_clock <- function(envir = parent.frame()) {
  time <- list2env(list(now = 0))
  real <- clock
  utils::assignInNamespace("clock", function() time$now, "semicausal")
  withr::defer(utils::assignInNamespace("clock", real, "semicausal"), envir)
  withr::local_options(semicausal.patience = NULL, .local_envir = envir)
  function(seconds = 0) time$now <- time$now + seconds
}

# The `text` of each notice that `code` gives, the `time` at which it came, and the `value`.
notices <- function(code, wait = function() 0) {
  start <- wait()
  found <- list(text = character(), time = numeric())
  value <- withCallingHandlers(code, semicausal_slow = function(m) {
    found <<- list(text = c(found$text, conditionMessage(m)), time = c(found$time, wait() - start))
    invokeRestart("muffleMessage")
  })
  c(found, list(value = value))
}

slow_learner <- function(wait, seconds) {
  learn_custom(function(x, y, new) {
    wait(seconds)
    rep(mean(y), nrow(new))
  })
}

simulate <- function(wait, seconds, samples) {
  estimate <- function(data) {
    wait(seconds[1])
    if (length(seconds) > 1) seconds <<- seconds[-1]
    data.frame(term = "mean", estimate = data)
  }
  notices(monte_carlo(function() rnorm(1), estimate, 0, samples, seed = 1), wait)
}

test_that("counted work speaks early if it will be long, and otherwise not at all", {
  wait <- local_clock()
  long <- simulate(wait, 0.25, 48)
  expect_match(long$text, "^`monte_carlo\\(\\)` will take about 11 seconds more.*fewer `samples`")
  expect_identical(long$time, 1.25)
  expect_length(simulate(wait, 0.25, 38)$text, 0)
  # A first sample may have packages to load.
  expect_length(simulate(wait, c(2, 0.01), 200)$text, 0)
  expect_identical(simulate(wait, 4, 5)$time, 4)
  expect_identical(long$value, simulate(wait, 0, 48)$value)
})

test_that("a bootstrap is timed, and its advice is about the draws", {
  wait <- local_clock()
  data <- common_study()
  test <- function(seconds) {
    sets <- function(data) {
      wait(seconds)
      set_interval(data$y, data$high)
    }
    notices(set_test(sets, c(22, 25), data = data, draws = 60, seed = 1), wait)
  }
  long <- test(0.25)
  expect_match(long$text, "^`set_test\\(\\)` will take about 14 seconds more.* use fewer `draws`")
  expect_lte(long$time, 2)
  expect_length(test(0.125)$text, 0)
})

test_that("the folds of a custom learner are timed, and the advice leaves out what was done already", {
  wait <- local_clock()
  data <- common_study()
  fit <- function(seconds, ...) {
    notices(effect_late(y ~ d | w | z, data, learner = slow_learner(wait, seconds), seed = 1, ...), wait)
  }
  long <- fit(0.5, repeats = 2)
  expect_match(long$text, "30 seconds more.*`learner = learn_glm\\(\\)`, `repeats = 1` or `folds = 2`")
  expect_identical(long$time, 1.5)
  expect_match(fit(2, repeats = 1, folds = 2)$text, "use `learner = learn_glm\\(\\)`\\. ")
  expect_length(fit(0.25, repeats = 1)$text, 0)
})

test_that("the default learner's cost is announced before it is fitted", {
  local_clock()
  withr::local_options(semicausal.patience = 1e-3)
  notice <- tryCatch(effect_aipw(y ~ d | x + w, common_study(), repeats = 50), semicausal_slow = conditionMessage)
  expect_match(notice, "^Cross-fitting may take about .* on 2 threads.*`repeats = 1`")
})

test_that("work of unknown length speaks after half the patience", {
  wait <- local_clock()
  data <- common_study()
  fit <- function(seconds) {
    slowly <- function(x) {
      wait(seconds)
      seconds <<- 0
      x
    }
    notices(effect_weight(y ~ d | slowly(x), data, draws = 40, seed = 1), wait)
  }
  long <- fit(6)
  expect_match(long$text, "^`effect_weight\\(\\)` has run for 6 seconds.*`inference = \"asymptotic\"`")
  quick <- fit(4)
  expect_length(quick$text, 0)
  expect_identical(serialize(long$value, NULL), serialize(quick$value, NULL))
})

test_that("an inner call speaks once, for the user's call, and a call in an argument speaks for itself", {
  wait <- local_clock()
  data <- common_study()
  fit <- function(data) effect_aipw(y ~ d | x + w, data, learner = slow_learner(wait, 1), repeats = 1, seed = 1)
  inner <- notices(monte_carlo(function() data, fit, samples = 2, seed = 1), wait)
  expect_match(inner$text, "^`monte_carlo\\(\\)` has run for 5 seconds.*fewer `samples`")
  expect_length(inner$text, 1)
  own <- notices(suppressWarnings(compare_arms(fit(data))))
  expect_match(own$text, "^`effect_aipw\\(\\)`")
  expect_length(own$text, 1)
  fitted <- notices(fit(data))$value
  refits <- notices(hidden_confounding(fitted, benchmark = ~ x + w, data = data))
  expect_match(refits$text, "^`hidden_confounding\\(\\)`.*`benchmark`")
  expect_length(refits$text, 1)
})

test_that("every estimator can speak, once and with advice, and none does while time stands still", {
  local_clock()
  data <- common_study()
  for (name in names(all_calls)) {
    call <- all_calls[[name]]
    expect_length(notices(run_call(call, data))$text, 0)
    text <- withr::with_options(list(semicausal.patience = 0), notices(run_call(call, data))$text)
    expect_length(text, 1)
    expect_match(text, "quicker", info = name)
  }
})

test_that("the advice names arguments that its functions have", {
  expect_true(all(names(capabilities) %in% names(function_ways)))
  for (name in names(function_ways)) {
    arguments <- names(formals(name, asNamespace("semicausal")))
    is_open <- "..." %in% arguments && startsWith(name, "effect_")
    if (is_open) arguments <- c(arguments, names(formals(further_arguments)))
    texts <- vapply(cheaper_ways[setdiff(function_ways[[name]], "refit")], `[[`, "", "text")
    expect_identical(setdiff(sub("^[^`]*`([a-z]+).*", "\\1", texts), arguments), character(), info = name)
  }
})

test_that("workers are silent, and the option is checked", {
  withr::local_options(semicausal.patience = 0)
  expect_identical(shared_options()$semicausal.patience, Inf)
  withr::local_options(semicausal.patience = "long")
  expect_error(runtime(), "`semicausal.patience`", class = "semicausal_argument")
})
