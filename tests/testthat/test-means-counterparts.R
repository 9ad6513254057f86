test_that("the warning of overlap names the covariate, and an estimand that then works", {
  skip_if_not_installed("survival")
  formula <- death ~ hormon | age + size + grade + nodes + chemo
  expect_warning(
    fit <- effect_aipw(formula, survival::rotterdam, seed = 1), "most have `nodes` = 0.*`estimand = \"ATT\"`",
    class = "semicausal_overlap"
  )
  expect_output(print(fit), "Concern: Poor overlap")
  expect_message(balance(fit), "overlap poorly")
  expect_silent(update(fit, estimand = "ATT"))
})

test_that("so it does for a category, for either arm, and in every estimator", {
  data <- transform(confounded_study(1500), ward = rep(c("day", "general", "intensive"), 500))
  data$t <- ifelse(data$ward == "intensive", seq_along(data$t) > 3, data$t)
  estimators <- list(
    function(...) effect_aipw(..., learner = learn_glm(), seed = 1), weigh_plainly, effect_kernel,
    function(...) effect_match(..., inference = "none")
  )
  for (estimator in estimators) {
    found <- capture_warnings(estimator(y ~ t | x1 + x2 + ward, data))
    expect_match(found, "most have `ward` = \"intensive\".*effect on the controls", all = FALSE)
  }
  both <- transform(data, t = as.numeric(4 * x1 + qlogis(pnorm(x2)) > 0))
  found <- capture_warnings(weigh_plainly(y ~ t | x1 + x3, both))
  expect_match(found, "`x1`.*can support the effect on the units that have counterparts", all = FALSE)
})

test_that("randomised clusters with a covariate of their own do not lack counterparts", {
  skip_if_quick()
  withr::local_seed(1)
  warned <- replicate(30, {
    data <- transform(village_trial(rep(20, 20)), wealth = rnorm(20)[id])
    "semicausal_overlap" %in% names(quietly(weigh_plainly(y ~ t | wealth, data, cluster = ~id))$concerns)
  })
  expect_lte(sum(warned), 2)
})

test_that("a logit does not smooth over the end of a covariate that one arm lacks", {
  data <- transform(confounded_study(2000), t = t * (x2 > -0.3 & x3 == 1 | x2 > -0.3 & x1 > 0), dose = pmax(x2, -0.3)^3)
  expect_match(capture_warnings(weigh_plainly(y ~ t | x1 + dose, data)), "most have `dose`", all = FALSE)
  skip_if_not_installed("survival")
  for (estimator in list(effect_weight, effect_match)) {
    found <- capture_warnings(estimator(death ~ hormon | age + size + nodes, survival::rotterdam, inference = "none"))
    expect_match(found, "most have `nodes` = 0.*`estimand = \"ATT\"`", all = FALSE)
  }
})
