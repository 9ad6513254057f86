test_that("the vitamin A bounds hold, from counts or from rows", {
  skip_if_quick()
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
  skip_if_not_installed("boot")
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

test_that("with more values of the instrument, the bounds and the inequalities are those of the linear programme", {
  skip_if_quick()
  skip_if_not_installed("boot")
  withr::local_seed(1)
  for (arms in 3:4) {
    types <- types_for(arms)
    rows <- -4 * (2:arms)
    outcomes <- replicate(60, {
      counts <- c(types$produces %*% rpois(2^(arms + 2), rexp(2^(arms + 2))^4))
      counts <- counts + rpois(4 * arms, 200 * rexp(4 * arms)^2) + 1
      shares <- c(proportions(matrix(counts, 4), 2))
      cells <- cbind(types$cells, counts)
      fit <- suppressMessages(suppressWarnings(effect_bounds(y ~ d | z, cells, counts, inference = "none")))
      # The distance of the table from those that the types can produce.
      free <- cbind(types$produces[rows, ], diag(3 * arms + 1))
      miss <- boot::simplex(rep(0:1, c(2^(arms + 2), 3 * arms + 1)), A3 = free, b3 = shares[rows])$value
      expect_identical(fit$instrument$holds, unname(miss < 1e-9))
      for (side in seq_len(2 * fit$instrument$holds)) {
        extreme <- boot::simplex(types$effect, A3 = types$produces[rows, ], b3 = shares[rows], maxi = side == 2)$value
        expect_near(bounds(fit)[side], extreme, 1e-9)
      }
      fit$instrument$holds
    })
    expect_true(all(table(factor(outcomes, c(FALSE, TRUE))) >= 3))
  }
})

test_that("three values have intervals and tests, whatever their order", {
  cells <- cbind(types_for(3)$cells, n = c(300, 100, 40, 60, 200, 70, 90, 140, 60, 20, 170, 250))
  fit <- effect_bounds(y ~ d | z, cells, n, seed = 1)
  margins <- c(confint(fit) - bounds(fit)) * c(-1, 1)
  expect_true(all(margins > 0.03 & margins < 0.1))
  shorter <- confint(fit, method = "imbens_manski")
  expect_true(all(c(confint(fit) - shorter) * c(-1, 1) > 0))
  expect_near(confint(update(fit, . ~ . | I(-z), method = "imbens_manski")), shorter, 0.002)
  expect_lt(set_test(fit, 0.9, seed = 1)$p.value, 0.01)
})

test_that("without events the interval is Newcombe's, from counts or from rows", {
  cells <- data.frame(z = c(0, 0, 1, 1), d = c(0, 0, 1, 1), y = 0:1, k = c(20, 0, 20, 0))
  fit <- effect_bounds(y ~ d | z, cells, k, seed = 1)
  wilson <- prop.test(0, 20, correct = FALSE)$conf.int[2]
  expect_true(all(c(confint(fit)) * c(-1, 1) >= wilson - 1e-9 & abs(confint(fit)) < 1.4 * wilson))
  expect_identical(confint(effect_bounds(y ~ d | z, cells[rep(1:4, cells$k), ], seed = 1)), confint(fit))
  expect_equal(c(bounds(set_region(fit, seed = 1))), c(confint(fit)))
  expect_equal(set_test(fit, confint(fit)[2], seed = 1)$p.value, 0.05, tolerance = 1e-5)
  expect_gt(min(abs(confint(fit, method = "imbens_manski"))), 0.15)
  expect_lt(diff(c(confint(update(fit, few_events = 0)))), 0.01)
})

test_that("a term's margin is Wilson's for a share", {
  for (events in c(0, 1, 7, 30)) {
    expect_equal(
      events / 30 - wilson_drop(rbind(c(0, 1, 0, 0)), c(30 - events, events, 0, 0) / 30, 30, qnorm(0.975)),
      prop.test(events, 30, correct = FALSE)$conf.int[1]
    )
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
  expect_error(effect_bounds(y ~ d | x, transform(vitamin_a[rep(1:6, 2), ], x = 1:12), n), "12 values.*Group them")
  expect_error(effect_bounds(y ~ d | z, vitamin_a, n / 7), "whole numbers")
})

test_that("an interval holds bounds that cross, and a region stays within the possible effects", {
  broken <- transform(response_types$cells, n = c(90, 5, 3, 2, 5, 90, 3, 2))
  fit <- suppressWarnings(effect_bounds(y ~ d | z, broken, n, draws = 99, seed = 1))
  expect_gt(bounds(fit)[1], bounds(fit)[2])
  for (ends in list(confint(fit), confint(fit, method = "imbens_manski"), bounds(set_region(fit, seed = 1)))) {
    expect_true(ends[1] < min(bounds(fit)) && max(bounds(fit)) < ends[2] && all(abs(ends) <= 1))
  }
})
