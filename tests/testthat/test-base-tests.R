test_that("a p-value at its floor prints as a bound", {
  fit <- effect_match(cohort_model, transform(cohort_study(), y = y + 5 * d), seed = 1)
  expect_equal(tidy(fit)$p.value, 0.002)
  expect_output(print(summary(fit)), "<0.002")
  expect_identical(floor_label(c(1 / 1000, 2 / 300)), c("0.001", "0.0067"))
  expect_output(print(new_test(list(method = "A test", p.value = 0.005), 0.005)), "p-value < 0.005")
  expect_identical(class(new_test(list(p.value = 0.01), 0.005)), "htest")
})
