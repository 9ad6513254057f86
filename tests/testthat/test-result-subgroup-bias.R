test_that("weights that do not balance a subgroup warn, and a correction ends that", {
  skip_if_quick()
  data <- term_study(quote(0.7 * x1 * x3), weight = 0)
  data$near <- data$x3 + cos(1:2000) / 5
  for (estimator in list(effect_weight, effect_subclass)) {
    fit <- suppressWarnings(estimator(y ~ t | x1 + x2 + x3, data, inference = "asymptotic"))
    expect_warning(compare_arms(fit, by = ~x3), "do not balance the covariates where `x3` is 0, 1")
    expect_warning(arm_means(fit, by = ~near), "where `near` is", class = "semicausal_imbalance")
    corrected <- suppressWarnings(update(fit, bias_correct = learn_stack(), seed = 1))
    expect_near(coef(expect_no_warning(compare_arms(corrected, by = ~x3))), c(1, 1), 0.2)
  }
  unchecked <- effect_weight(y ~ t | x1 + x2, data, inference = "asymptotic", check = FALSE)
  expect_warning(compare_arms(unchecked, by = ~x3), class = "semicausal_imbalance")
})

test_that("with the products in the score, few samples warn", {
  skip_if_quick()
  warned <- vapply(1:20, function(seed) {
    data <- term_study(quote(0.7 * x1 * x3), weight = 0, seed = seed)
    fit <- suppressWarnings(effect_weight(y ~ t | x3 * (x1 + x2), data, inference = "asymptotic", check = FALSE))
    length(capture_warnings(compare_arms(fit, by = ~x3))) > 0
  }, NA)
  expect_lte(sum(warned), 4)
})

test_that("a right score leaves its subgroups in silence", {
  fit <- effect_weight(y ~ t | ., term_study(), inference = "asymptotic")
  expect_no_warning(compare_arms(fit, by = ~x3))
  expect_no_warning(compare_arms(fit, by = ~ I(x1 > 0)))
})
