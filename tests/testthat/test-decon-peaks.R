rpeaked <- function(n) ifelse(stats::runif(n) < 0.3, stats::rnorm(n, -1, 0.2), stats::rnorm(n, 0.5))
ppeaked <- function(t) 0.3 * stats::pnorm(t, -1, 0.2) + 0.7 * stats::pnorm(t, 0.5)

# The band of a fit that was saved without the field.
without_peaks <- function(fit) {
  fit$peaks <- NULL
  fit$table[c("lower", "upper")] <- confint(fit)
  fit
}

test_that("the priced least squares meet the conditions for an optimum", {
  withr::local_seed(1)
  design <- matrix(rnorm(600), 10)
  target <- rnorm(10)
  prices <- runif(60)
  solution <- priced_least_squares(design, target, prices)
  slopes <- c(crossprod(design, target - design %*% solution)) - prices
  expect_gte(min(solution), 0)
  expect_lt(max(slopes), 1e-6)
  expect_lt(max(abs(slopes[solution > 0])), 1e-6)
  expect_equal(priced_least_squares(design, target, prices + 100), numeric(60))
})

test_that("a mixture's loss is the bias of the estimate without noise", {
  places <- seq(-5, 5, by = 0.5)
  smoothed <- raw_cdf(qnorm(ppoints(2e4), 1, sqrt(2)), error_normal(0.5), c(flat_top = 1), places) |> suppressWarnings()
  mixture <- list(mean = 1, sd = sqrt(1.75), mass = 1)
  expect_near(smoothing_loss(mixture, 12, places), smoothed - pnorm(places, 1, mixture$sd), 1e-3)
})

test_that("the band holds a narrow peak that leaves no dip", {
  skip_if_quick()
  withr::local_seed(1)
  held <- rowSums(replicate(40, {
    fit <- decon_cdf(rpeaked(1000) + rnorm(1000, 0, 0.55), error_normal(0.55), draws = 59)
    c(band_holds(fit, ppeaked), band_holds(without_peaks(fit), ppeaked))
  }))
  expect_gte(held[1], 36)
  expect_lte(held[2], 33)
})

test_that("the band grows only near a peak, in any units and direction", {
  x <- withr::with_seed(1, rpeaked(2000) + rnorm(2000, 0, 0.5))
  fit <- decon_cdf(x, error_normal(0.5), draws = 59, seed = 1)
  added <- with(fit$table, upper - lower) - with(without_peaks(fit)$table, upper - lower)
  expect_gt(max(added[abs(fit$table$at + 1) < 0.5]), 0.03)
  expect_lt(max(added[fit$table$at > 1.5]), 0.005)
  expect_false(is.unsorted(fit$table$lower) || is.unsorted(fit$table$upper))
  expect_near(approx(fit$table$at, fit$table$upper, quantile(fit, 0.4)$lower)$y, 0.4, 0.003)
  mirrored <- decon_cdf(1e4 - 100 * x, error_normal(50), draws = 59, seed = 1)
  expect_equal(rev(mirrored$peaks$above), fit$peaks$below, tolerance = 1e-4)
})

test_that("a normal law's band is hardly wider, and a test keeps its power", {
  widths <- vapply(1:10, function(seed) {
    fit <- decon_cdf(noisy(1000, seed), error_normal(0.5), draws = 59, seed = 1)
    c(mean(diff(t(confint(fit)))), mean(diff(t(confint(without_peaks(fit))))))
  }, numeric(2))
  expect_lt(sum(widths[1, ]) / sum(widths[2, ]), 1.1)
  withr::local_seed(1)
  p <- replicate(10, {
    x <- rskewed(2000) + rnorm(2000, 0, 0.5)
    decon_test(x, rskewed(2000) + 0.15, error_normal(0.5), null = "dominates", draws = 39)$p.value
  })
  expect_gte(sum(p <= 0.05), 8)
})
