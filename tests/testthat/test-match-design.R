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

test_that("a design with learnt scores is the one that its fits use", {
  withr::local_seed(1)
  data <- cohort_study()
  design <- effect_match(~ d | age + region, data, "ATT", propensity = learn_glm(), inference = "none")
  for (outcome in c(y ~ ., x ~ .)) {
    fit <- despite_imbalance(update(design, outcome, draws = 49))
    expect_equal(weights(fit), weights(design))
    expect_valid_fit(fit)
  }
  expect_error(augment(design, data[order(data$d, data$age)[rank(data$d, ties.method = "first")], ]), "same order")
})

test_that("a design takes one score for all, and scores of 0 that it does not need", {
  data <- cohort_study()
  expect_length(unique(weights(effect_weight(~ d | region, data, propensity = 0.3))), 2)
  data$chance[which(data$d == 0)[1]] <- 0
  expect_lt(min(weights(effect_weight(~ d | x, data, "ATT", propensity = ~chance))), 1e-9)
  expect_error(effect_weight(~ d | x, data, propensity = ~chance), "strictly between")
})
