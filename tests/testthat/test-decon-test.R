x <- noisy(400, 1)
y <- noisy(300, 2) + 0.5
error <- error_normal(0.5)

test_that("without errors the statistics are Kolmogorov and Smirnov's, with nearly their p-values", {
  skip_if_quick()
  near <- noisy(300, 2) + 0.1
  for (null in c("equal", "dominates")) {
    test <- decon_test(x, near, null = null, draws = 4999, seed = 1)
    peer <- ks.test(x, near, alternative = if (null == "equal") "two.sided" else "greater")
    expect_near(test$statistic, peer$statistic, 1e-12)
    expect_near(test$p.value, peer$p.value, 0.04)
  }
  expect_match(test$method, "Barrett-Donald")
})

test_that("the statistic is the largest gap between the estimates, with or without error", {
  at <- seq(-2, 2, by = 0.1)
  cdf <- function(values) decon_cdf(values, error, at = at, band = "none")$table$raw
  expect_equal(decon_test(x, y, error, error, at = at)$statistic, c(S = max(abs(cdf(x) - cdf(y)))))
  expect_equal(decon_test(x, y, error, NULL, "dominates", at = at)$statistic, c(D = max(cdf(x) - ecdf(y)(at))))
  expect_error(decon_test(x, y, bandwidth_x = 1), "does not apply to a sample without error")
})

test_that("the higher sample dominates, and the table has every test", {
  table <- decon_table(x, y, snr = c(2, 4), draws = 199, seed = 1)
  expect_named(table, c("null", "none", "laplace_2", "laplace_4", "normal_2", "normal_4"))
  expect_true(all(table[1:2, -1] < 0.05) && all(table[3, -1] > 0.3))
  single <- decon_test(x, y, error_normal(snr = 4), error_normal(snr = 4), "dominates", draws = 199, seed = 1)
  expect_identical(table$normal_4[2], single$p.value)
  expect_gt(decon_test(noisy(300, 3, 2), x, error_y = error, seed = 1)$p.value, 0.05)
})

test_that("goodness of fit accepts the right family and rejects a wrong one", {
  skewed <- withr::with_seed(1, rgamma(1500, 2) + matrix(rnorm(3000, 0, 0.5), 1500))
  p <- function(...) decon_gof_test(..., draws = 99, seed = 1)$p.value
  expect_identical(c(p(skewed[, 1], error), p(skewed)), c(0.01, 0.01))
  expect_gt(min(p(skewed[, 1], error, "gamma"), p(skewed, family = "gamma")), 0.05)
  expect_gt(p(skewed[, 1], error_sample(qnorm(ppoints(500), 0, 0.5)), "gamma"), 0.05)
  test <- decon_gof_test(x, error, draws = 99, seed = 1)
  expect_equal(test$estimate, c(mean = mean(x), sd = sqrt(var(x) - 0.25)))
  fit <- decon_cdf(x, error, band = "none")$table
  expect_equal(test$statistic, c(K = max(abs(fit$raw - pnorm(fit$at, test$estimate[1], test$estimate[2])))))
  own <- list(
    fit = function(m, v) c(m, sqrt(v)), cdf = function(q, b) pnorm(q, b[1], b[2]),
    random = function(n, b) rnorm(n, b[1], b[2])
  )
  expect_identical(p(x, error, own), test$p.value)
  expect_error(p(x - 5, error, "lognormal"), "lognormal family cannot have")
  expect_error(p(x, error_custom(exponential_cf)), "Give `random`")
})

test_that("every family has the moments that it is fitted to", {
  withr::local_seed(1)
  for (family in distribution_families) {
    values <- family$random(2e5, family$fit(2, 4))
    expect_near(c(mean(values), sd(values)), c(2, 2), 0.06)
    expect_near(mean(values <= 1.5), family$cdf(1.5, family$fit(2, 4)), 0.005)
  }
})

test_that("mass far from the bulk counts, and impossible inputs stop", {
  withr::local_seed(1)
  error <- error_normal(0.5)
  near <- c(rnorm(800), rnorm(200, 100))
  far <- c(rnorm(800), rnorm(200, 200))
  expect_lt(decon_test(near, far, error, error, "dominates", draws = 99)$p.value, 0.02)
  expect_near(quantile(decon_cdf(near, error, band = "none"), 0.9)$estimate, 100, 0.3)
  expect_error(decon_cdf(cbind(near, near)), "estimated error is zero")
  expect_error(decon_gof_test(near[1:300] - mean(near[1:300]) + 0.01, error, "gamma", draws = 99), "does not suit")
  wide <- matrix(near[1:200], 100) / 2 + far[1:100]
  expect_identical(
    decon_test(c(wide), near[1:100], id_x = c(row(wide)), draws = 50, seed = 1)$p.value,
    decon_test(wide, near[1:100], draws = 50, seed = 1)$p.value
  )
})
