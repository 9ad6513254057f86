test_that("matching that leaves the arms as they were warns, and its remedies work", {
  withr::local_seed(1)
  data <- data.frame(d = rep(0:1, 500))
  data$x <- rbinom(1000, 4, 0.4 + 0.2 * data$d)
  data$y <- data$x + rnorm(1000)
  fit <- function(...) suppressMessages(effect_match(y ~ d | x, data, "ATT", ..., draws = 99, seed = 1))
  expect_warning(fit(replace = FALSE), "Use `replace = TRUE`, or `caliper", class = "semicausal_imbalance")
  for (mended in expect_no_warning(list(fit(), fit(replace = FALSE, caliper = 0.1)))) {
    expect_lt(abs(coef(mended)), 3 * sqrt(vcov(mended)[1]))
  }
})

test_that("a wrong score and too few subclasses warn of imbalance", {
  skip_if_quick()
  data <- cohort_study(3000)
  expect_warning(
    effect_weight(cohort_model, data, propensity = mean(data$d), inference = "none"), "differ in .*age",
    class = "semicausal_imbalance"
  )
  expect_warning(effect_subclass(cohort_model, data, subclasses = 2, inference = "asymptotic"), "more `subclasses`")
  expect_no_warning(effect_subclass(cohort_model, data, subclasses = 20, inference = "asymptotic"))
})

test_that("the summary shows the worst terms of a long table", {
  data <- transform(cohort_study(900), site = factor(rep(1:30, 30)))
  fit <- effect_weight(y ~ d | age + site, data, inference = "asymptotic")
  expect_equal(summary(fit)$balance, balance(fit), ignore_attr = TRUE)
  expect_output(print(summary(fit)), "Effective.*These are the 20 worst of 31 terms")
})

test_that("the overlap plot has each arm's shares before and after", {
  shares <- score_shares(c(0.01, 0.01, 0.01, 0.9, 0.9), c(FALSE, FALSE, FALSE, FALSE, TRUE), list(
    before = rep(1, 5), after = c(0, 0, 0, 1, 1)
  ))
  expect_equal(shares$before[rowSums(shares$before) > 0, ], cbind(c(0, 100), c(75, 25)))
  expect_equal(shares$after[, 1], shares$after[, 2])
})

test_that("a gross difference is named, although few heavy rows make it no surprise", {
  warnings <- capture_warnings(
    effect_subclass(re78 ~ trt | age + educ + black + marr + re74 + re75, study_data("nsw_psid1"), "ATT",
      inference = "asymptotic"
    )
  )
  expect_match(warnings, "Imbalance.*re7[45]", all = FALSE)
})
