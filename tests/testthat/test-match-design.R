test_that("a design has the weights of the fit that follows it, and no estimate", {
  data <- cohort_study()
  for (estimator in list(effect_match, effect_weight, effect_subclass)) {
    design <- estimator(~ d | age + x + region, data[names(data) != "y"], "ATT")
    fit <- update(design, y ~ ., data = data, draws = 49, seed = 1)
    expect_s3_class(design, "semicausal_design")
    expect_equal(weights(design), weights(fit))
    expect_equal(summary(design)$balance, summary(fit)$balance)
    expect_identical(augment(design, data)$.weight, weights(design))
    expect_output(print(design), "without an outcome.*Sample sizes.*Balance")
    for (method in list(coef, vcov, confint, tidy, influence, arm_means)) {
      expect_error(method(design), "no outcome", class = "semicausal_unsupported")
    }
    expect_error(estimator(~ d | age, data, draws = 99), "without an outcome")
  }
  expect_error(effect_aipw(~ d | age, data), class = "semicausal_error")
})

test_that("the summary counts the matched rows of each arm", {
  data <- cohort_study(intercept = -1.5)
  sizes <- summary(effect_match(~ d | age + x, data, "ATT", replace = FALSE))$sizes
  treated <- sum(data$d)
  expect_equal(unname(sizes[, "Treated"]), c(treated, treated, 0, treated))
  expect_equal(unname(sizes[, "Control"]), c(300 - treated, treated, 300 - 2 * treated, treated))
})
