test_that("the influence values are the derivatives of the bounds", {
  data <- transform(bracketed(40), x = x + cos(1:40))
  data <- data[order(data$x), ]
  x <- model.matrix(~ x + g, data)
  upper <- function(w) {
    a <- solve(crossprod(x, w * x), t(w * x))[2, ]
    sum(pmax(a * data$low, a * data$high))
  }
  slopes <- vapply(1:40, function(i) (upper(1 + 1e-6 * (1:40 == i)) - upper(rep(1, 40))) * 40e6, 0)
  influence <- regression_influence(interval_lm(cbind(low, high) ~ x + g, data, inference = "none"), rbind(c(0, 1, 0)))
  expect_equal(influence$estimate, upper(rep(1, 40)))
  expect_near(c(influence$values), slopes, 1e-4)
})

test_that("Imbens and Manski's margin runs from 1.96 to 1.645 standard errors", {
  data <- withr::with_seed(1, data.frame(y = rnorm(5000)))
  error <- sd(data$y) / sqrt(5000)
  for (gap in c(0, 0.5, 100)) {
    fit <- interval_lm(cbind(y, y + gap * error) ~ 1, data, "imbens_manski")
    wanted <- uniroot(function(c) pnorm(c + gap) - pnorm(-c) - 0.95, c(1, 3))$root
    expect_near(c(confint(fit) - bounds(fit)) / error, c(-wanted, wanted), 0.005)
  }
  expect_output(print(fit), "Imbens and Manski")
  expect_error(update(fit, draws = 99), "`draws` does not apply")
})

test_that("the interval for the parameter lies between the bounds and the interval for the set", {
  fit <- interval_lm(cbind(low, high) ~ x + g, bracketed(1000), seed = 1)
  for (at in list(NULL, data.frame(x = c(3, 6), g = "a"))) {
    ends <- confint(fit, newdata = at, method = "imbens_manski")
    expect_true(all(t(ends - bounds(fit, at)) * c(-1, 1) > 0 & t(confint(fit, newdata = at) - ends) * c(-1, 1) > 0))
  }
})

test_that("the sieve tests a fit, and a projection of it", {
  data <- withr::with_seed(1, transform(data.frame(x = rnorm(2000)), y = x + rnorm(2000), w = rexp(2000)))
  fit <- interval_lm(cbind(y - w, y + w) ~ x, data, inference = "none")
  expect_equal(set_test(fit, set_mean(fit), "sieve")$p.value, 1)
  expect_warning(set_test(fit, set_mean(fit), "sieve", directions = 20), "fewer `directions`")
  slope <- c(1 - sqrt(2 / pi), 1 + sqrt(2 / pi))
  test <- set_test(fit, slope, "sieve", transform = 2)
  influence <- regression_influence(fit, rbind(c(0, -1), c(0, 1)))
  wald <- 2000 * mahalanobis(influence$estimate, slope * c(-1, 1), cov(influence$values))
  expect_identical(test$parameter, c(df = 2L))
  expect_near(test$statistic, wald, 0.1 * wald)
  expect_lt(set_test(fit, slope + 0.15, "sieve", transform = 2)$p.value, 0.001)

  # Brackets of one width leave the mean's bounds one degree of freedom, and a known distance.
  even <- interval_lm(cbind(y, y + 1) ~ 1, data, inference = "none")
  expect_equal(unname(set_test(even, 0:1, "sieve")$statistic), twin_ratio(data$y))
  expect_identical(set_test(even, c(0, 2), "sieve")$p.value, 0)

  trial <- effect_bounds(y ~ d | z, vitamin_a, n, inference = "none")
  expect_gt(set_test(trial, c(-0.195, 0.005), "sieve")$p.value, 0.5)
  expect_lt(set_test(trial, c(-0.17, 0.005), "sieve")$p.value, 1e-6)
})
