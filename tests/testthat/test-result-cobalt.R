skip_if_not_installed("cobalt")

test_that("cobalt's table takes further weights and another estimand", {
  skip_if_quick()
  data <- cohort_study()
  fit <- effect_match(~ d | age + x, data, "ATT")
  other <- effect_weight(~ d | age + x, data, "ATT")
  table <- cobalt::bal.tab(fit, weights = list(Weighting = other))$Balance
  expect_equal(table$Diff.Fit, balance(fit)$after)
  expect_equal(table$Diff.Weighting, balance(other)$after)
  expect_equal(cobalt::bal.tab(fit, weights = weights(other))$Balance$Diff.Other, table$Diff.Weighting)
  pooled <- cobalt::bal.tab(fit, estimand = "ATE")$Balance$Diff.Adj
  expect_equal(pooled[1], with(balance(fit)[1, ], treated - control) / sqrt(mean(tapply(data$age, data$d, var))))
  expect_error(cobalt::bal.tab(fit, weights = 1:3), "each of the 300 rows")
})

test_that("cobalt's plots draw fits and designs", {
  skip_if_quick()
  withr::local_pdf(NULL)
  data <- cohort_study()
  fits <- list(
    effect_match(cohort_model, data, "ATT", inference = "none"), effect_weight(~ d | age + x + region, data),
    effect_subclass(cohort_model, data, inference = "none"), effect_aipw(cohort_model, data, seed = 1)
  )
  for (fit in fits) {
    love <- cobalt::love.plot(fit, binary = "std")
    expect_true("age" %in% love$data$var)
    for (name in c("age", "region", "distance")) {
      expect_no_error(print(suppressMessages(cobalt::bal.plot(fit, var.name = name, which = "both"))))
    }
  }
})

test_that("cobalt sees the columns of `exact`", {
  data <- cohort_study()
  fit <- effect_match(~ d | x, data, "ATT", exact = ~region)
  expect_near(cobalt::bal.tab(fit)$Balance[paste0("region_", letters[1:3]), "Diff.Adj"], numeric(3), 1e-12)
  expect_s3_class(cobalt::bal.plot(fit, var.name = "region"), "ggplot")
})

test_that("cobalt scales the differences of overlap weights as it does its own", {
  psid <- study_data("nsw_psid1")
  fit <- quietly(weigh_plainly(re78 ~ trt | age + educ + re75, psid, "ATO"))
  expect_near(cobalt::bal.tab(fit, un = TRUE)$Balance["re75", "Diff.Un"], -4.71, 0.005)
  data <- confounded_study()
  fit <- effect_aipw(y ~ t | x1 + x2, data, "ATO", learn_glm(), seed = 1)
  theirs <- cobalt::bal.tab(data[c("x1", "x2")], treat = data$t, weights = weights(fit), estimand = "ATO", un = TRUE)
  expect_equal(cobalt::bal.tab(fit, un = TRUE)$Balance, theirs$Balance)
  other <- weigh_plainly(y ~ t | x1, data[1000:1, ])
  expect_error(cobalt::bal.tab(fit, weights = list(other = other)), "fits to the same rows")
})
