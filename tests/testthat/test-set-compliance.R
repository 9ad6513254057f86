test_that("the vitamin A bounds hold, from counts or from rows", {
  fit <- effect_bounds(y ~ d | z, vitamin_a, counts = n, seed = 1)
  expect_near(bounds(fit), c(-0.1946, 0.0054), 5e-5)
  expect_identical(nobs(fit), 23682)
  expect_identical(tidy(effect_bounds(y ~ d | z, vitamin_a[rep(1:6, vitamin_a$n), ], seed = 1)), tidy(fit))
  expect_output(print(summary(fit)), "Instrument inequality: holds")
  # Each bound is a difference of two shares, and two intervals hold jointly.
  errors <- sqrt(c(0.799 * 0.201 / 12094 + 74 / 11588^2, 74 / 11588^2 + 12 / 12094^2))
  expect_near((confint(fit) - bounds(fit)) / errors, c(-2.24, 2.24), 0.25)
  expect_gt(confint(update(fit, centre = FALSE))[2], confint(fit)[2])
  p <- function(null) set_test(fit, null, seed = 1)$p.value
  expect_identical(c(p(c(bounds(fit))), p(-0.1), p(0.02), p(c(-0.17, 0.005))), c(1, 1, 0.001, 0.001))
  withr::local_pdf(NULL)
  expect_silent(plot(fit))
})

test_that("the bounds equal the linear programme over the response types", {
  withr::local_seed(1)
  for (trial in 1:200) {
    types <- rpois(16, rexp(16)^3 * 50) + 1
    cells <- transform(response_types$cells, n = c(response_types$produces %*% types) * (1 + 2 * z))
    shares <- c(response_types$produces %*% types) / sum(types)
    extremes <- vapply(c(FALSE, TRUE), function(largest) {
      boot::simplex(response_types$effect, A3 = response_types$produces[-8, ], b3 = shares[-8], maxi = largest)$value
    }, 0)
    expect_near(bounds(effect_bounds(y ~ d | z, cells, n, inference = "none")), extremes, 1e-9)
  }
})

test_that("resampled tables have the multinomial's moments", {
  fit <- effect_bounds(y ~ d | z, transform(vitamin_a, n = n * 1e6), n, method = "wald", seed = 1)
  error <- sqrt(0.799 * 0.201 / 12094 + 74 / 11588^2) / 1e3
  expect_near((bounds(fit)[1] - confint(fit)[1]) / error, 1.96, 0.3)
})

test_that("a broken instrument and bad input are explained", {
  broken <- transform(response_types$cells, n = c(90, 4, 3, 3, 4, 90, 3, 3))
  expect_warning(fit <- effect_bounds(y ~ d | z, broken, n, inference = "none"), "break the instrument inequality")
  expect_equal(fit$instrument$sum, 1.8)
  expect_lt(fit$instrument$p.value, 1e-6)
  expect_error(effect_bounds(2 * y ~ d | z, vitamin_a, n), "must be 0 or 1")
  expect_error(effect_bounds(y ~ d | I(z + d), vitamin_a, n), "has 3 values")
  expect_error(effect_bounds(y ~ d | z, vitamin_a, n / 7), "whole numbers")
})
