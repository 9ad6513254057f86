test_that("a formula of another package gets the one that works here", {
  data <- transform(confounded_study(200), site = gl(20, 10))
  expect_error(effect_aipw(y ~ t, data), "write `y ~ t | 1`", fixed = TRUE)
  expect_error(effect_weight(y ~ t + x1 + log(x3 + 1), data), "write `y ~ t | x1 + log(x3 + 1)`", fixed = TRUE)
  expect_error(effect_match(t ~ x1 + x2, data), "`outcome ~ t | x1 + x2`", fixed = TRUE)
  expect_error(effect_match(~ t + x1, data), "`~t | x1`", fixed = TRUE)
  for (formula in c(y ~ t | x1 + (1 | site), y ~ t + (1 + x1 | site), y ~ t | cluster(site), y ~ t | (x1 | site))) {
    expect_error(effect_aipw(formula, data), "use `cluster = ~site`", class = "semicausal_formula")
  }
  expect_named(weigh_plainly(y ~ t | (x3 | event), data)$covariates, "x3 | event")
})

test_that("three arms without an outcome get a way out, and not another refusal", {
  data <- transform(confounded_study(300), arm = rep(c("a", "b", "c"), 100))
  for (estimator in list(effect_aipw, effect_weight, effect_match, effect_kernel)) {
    expect_error(estimator(~ arm | x1, data), "no function compares more than two without an outcome")
  }
  expect_s3_class(effect_weight(~ arm | x1, data, subset = arm != "c", treated = "b"), "semicausal_design")
  expect_error(effect_weight(y ~ x2 | x1, data), "make groups with `cut\\(\\)`")
})

test_that("every function that a message names exists", {
  functions <- Filter(is.function, as.list(asNamespace("semicausal")))
  texts <- unlist(lapply(functions, function(fun) constants_in(body(fun), is.character)))
  named <- unique(unlist(regmatches(texts, gregexpr("(?<=`)[a-z_.]+(?=\\()", texts, perl = TRUE))))
  expect_gt(length(named), 20)
  known <- c(getNamespaceExports("semicausal"), unlist(lapply(c("base", "stats", "utils"), getNamespaceExports)))
  expect_identical(setdiff(named, c(known, "autoplot")), character())
})

test_that("a Formula object has an outcome", {
  data <- withr::with_seed(1, simulate_design("match", 100))
  fit <- function(formula) coef(effect_weight(formula, data, inference = "asymptotic", check = FALSE))
  expect_identical(fit(Formula::Formula(y ~ treated | x.1)), fit(y ~ treated | x.1))
})

test_that("a part that R cannot expand is named", {
  data <- confounded_study(200)
  expect_error(effect_weight(y ~ t | x1 / 10, data), "`x1/10` is no valid part", class = "semicausal_formula")
  expect_error(effect_weight(y ~ t | x1, data, cluster = ~"x3"), "without quotation", class = "semicausal_formula")
})
