test_that("the score test is Rao's where the sandwich is no larger", {
  data <- policy_study()
  small <- glm(s ~ z, binomial(), data, epsilon = 1e-14)
  p <- fitted(small)
  test <- gradient_tester(model.matrix(small), data$s - p, p * (1 - p), NULL)(as.matrix(data["x1"]))
  rao <- anova(small, update(small, . ~ . + x1), test = "Rao")$Rao[2]
  left <- residuals(lm(x1 ~ z, data, weights = p * (1 - p))) * (data$s - p)
  expect_equal(qchisq(test$p, 1, lower.tail = FALSE), min(rao, sum(left)^2 / sum(left^2)), tolerance = 1e-4)
})

test_that("a covariate that is left out is named, for any learner", {
  data <- policy_study(2000)
  for (propensity in list("probit", learn_glm())) {
    expect_warning(
      on_study(data = data, formula = y ~ s | x1 + x2 | z, propensity = propensity),
      "^`x1` predicts `s` but is left out", class = "semicausal_misfit"
    )
    expect_no_warning(on_study(data = data, propensity = propensity))
  }
})

test_that("a wrong index is named, and the remedies end the warning", {
  data <- transform(policy_study(3000), distance = exp(z))
  fit <- function(...) on_study(policy_expand(0.05), data = data, ...)
  expect_warning(fit(formula = y ~ s | x1 | x1 + distance), "`distance` does not act linearly")
  expect_no_warning(fit(formula = y ~ s | x1 | x1 + splines::ns(distance, 5)))
  expect_no_warning(fit(formula = y ~ s | x1 | x1 + distance, propensity = learn_additive()))
})

test_that("a binary outcome warns if there are covariates", {
  data <- transform(policy_study(), y = y > 1)
  expect_warning(on_study(data = data), "`y` is a binary outcome", class = "semicausal_misfit")
  expect_no_warning(on_study(data = data, formula = y ~ s | 1 | z))
})
