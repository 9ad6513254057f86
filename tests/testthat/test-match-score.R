estimators <- list(effect_match, effect_weight, effect_subclass)

test_that("given scores are used as they are, and the printout says what is assumed", {
  skip_if_quick()
  data <- cohort_study(600)
  data$logit <- fitted(glm(d ~ age + x + region, binomial(), data, epsilon = 1e-14))
  for (estimator in estimators) despite_imbalance({
    fit <- estimator(cohort_model, data, "ATT", propensity = ~logit, draws = 199, seed = 1)
    expect_equal(coef(fit), coef(estimator(cohort_model, data, "ATT", inference = "none")))
    expect_output(print(fit), "the given scores are the true chances")
    expect_identical(tidy(estimator(cohort_model, data, "ATT", propensity = logit, draws = 199, seed = 1)), tidy(fit))
    asymptotic <- estimator(cohort_model, data, "ATT", propensity = data$logit, inference = "asymptotic")
    expect_near(sqrt(vcov(fit) / vcov(asymptotic)), 1, 0.25)
    expect_valid_fit(fit)
  })
})

test_that("the variance for given scores has no first stage", {
  data <- cohort_study()
  fit <- effect_weight(cohort_model, data, propensity = ~chance, inference = "asymptotic")
  w <- ifelse(data$d == 1, 1 / data$chance, 1 / (1 - data$chance))
  parts <- vapply(0:1, function(arm) {
    own <- w * (data$d == arm)
    sum((own * (data$y - weighted.mean(data$y, own)))^2) / sum(own)^2
  }, 0)
  expect_equal(vcov(fit)[1], sum(parts))
})

test_that("a learner's scores are cross-fitted, and depend on the seed alone", {
  data <- cohort_study(400)
  for (estimator in estimators) {
    fit <- estimator(cohort_model, data, "ATT", propensity = learn_glm(), draws = 49, seed = 1)
    expect_gt(cor(propensity(fit), data$chance), 0.85)
    expect_output(print(fit), "cross-fitted scores")
    expect_equal(tidy(update(fit, data = data[400:1, ], threads = 1)), tidy(fit))
  }
})

test_that("unusable scores are explained", {
  data <- cohort_study()
  fit <- function(...) effect_match(cohort_model, data, "ATT", ..., inference = "none")
  expect_warning(fit(propensity = 1 - chance), class = "semicausal_misfit")
  expect_error(fit(propensity = ~x), "strictly between 0 and 1")
  expect_error(fit(propensity = ~chance, link = "probit"), "`link` does not apply")
  expect_error(fit(propensity = "forest"), class = "semicausal_error")
})
