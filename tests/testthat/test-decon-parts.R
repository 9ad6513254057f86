points <- c(-1.5, 0.2, 2)

test_that("whole weights act as repeated rows, in any unit and order", {
  x <- noisy(40)
  weights <- rep(1:4, 10)
  expect_near(
    raw_cdf(x, error_normal(0.5), 0.2, weights = weights), raw_cdf(rep(x, weights), error_normal(0.5), 0.2), 1e-9
  )
  fit <- decon_cdf(x, error_normal(0.5), weights = weights, seed = 1)
  expect_equal(decon_cdf(rev(x), error_normal(0.5), weights = 1e6 * rev(weights), seed = 1)$table, fit$table)
  expect_identical(update(fit, weights = rep(3, 40))$table, update(fit, weights = NULL)$table)
  expect_output(print(fit), "worth 33 equally weighted")
  y <- noisy(50, 2)
  expect_equal(decon_test(x, y, weights_x = weights)$statistic, decon_test(rep(x, weights), y)$statistic)
})

test_that("weights undo a sample that favours high values", {
  withr::local_seed(1)
  truth <- rnorm(8000)
  chance <- 0.1 + 0.5 * plogis(2 * truth)
  kept <- runif(8000) < chance
  x <- truth[kept] + rnorm(sum(kept), 0, 0.5)
  weights <- 1 / chance[kept]
  fit <- decon_cdf(x, error_normal(0.5), weights = weights, draws = 199)
  expect_true(band_holds(fit, pnorm))
  expect_false(band_holds(update(fit, weights = NULL), pnorm))
  test <- decon_gof_test(x, error_normal(0.5), weights = weights, draws = 39)
  expect_near(test$estimate, 0:1, 0.08)
  expect_gt(test$p.value, 0.05)
  expect_gt(min(decon_table(x, noisy(1000), snr = 2, weights_x = weights, draws = 99)[1, -1]), 0.05)
})

test_that("bad weights and error sizes name their fault", {
  x <- noisy(40)
  fit <- function(..., error = error_normal(0.5)) decon_cdf(x, error, band = "none", ...)
  expect_error(fit(weights = 1:3), "a number for each of the 40 rows")
  expect_error(fit(weights = c(-1, 2:40)), "negative in 1 row")
  expect_error(fit(weights = c(Inf, 2:40)), "infinite")
  expect_message(expect_identical(nobs(fit(weights = c(0, 2:40))), 39L), "weight of zero")
  expect_message(fit(weights = c(NA, 2:40)), "Dropped 1 row with a missing")
  expect_warning(fit(weights = c(30, rep(1, 39))), "count as 5", class = "semicausal_influence")
  expect_error(fit(weights = 1:40, id = rep(1:20, 2)), "differs between the readings")
  expect_error(fit(error = error_normal(c(0.1, 0.2))), "`sd` must have a number for each")
  expect_error(fit(error = error_normal(c(NA, rep(0.2, 39)))), "`sd` is missing for 1 value")
  expect_error(error_normal(c(0.1, -1)), "not negative")
})

test_that("rows with different errors are each deconvolved by their own", {
  x <- noisy(60)
  sd <- rep(c(0.2, 0.6), c(40, 20))
  own <- function(rows) twin_decon(x[rows], points, 0.3, laplace_cf(sd[rows[1]]))
  expect_near(raw_cdf(x, error_laplace(sd), 0.3), (2 * own(1:40) + own(41:60)) / 3, 1e-8)
  expect_identical(raw_cdf(x, error_normal(rep(0.5, 60)), NULL), raw_cdf(x, error_normal(0.5), NULL))
  fit <- decon_cdf(x, error_normal(sd), seed = 1)
  expect_identical(decon_cdf(rev(x), error_normal(rev(sd)), seed = 1, threads = 1)$table, fit$table)
  expect_output(print(fit), "sd from 0.2 to 0.6")
})

test_that("the band holds when the error grows with the true value, and some rows are exact", {
  withr::local_seed(1)
  truth <- rnorm(2e4)
  sd <- replace(0.7 * plogis(2 * truth + rnorm(2e4)), 1:2000, 0)
  x <- truth + rnorm(2e4, 0, sd)
  expect_true(band_holds(decon_cdf(x, error_normal(sd), draws = 99), pnorm))
  expect_false(band_holds(decon_cdf(x, error_normal(sqrt(mean(sd^2))), draws = 99), pnorm))
})

test_that("the default deconvolves the means of pairs", {
  x <- noisy(60, readings = 2)
  cf <- function(w) colMeans(cos(outer(x[, 1] - x[, 2], w / 2)))
  expect_near(raw_cdf(x, NULL, c(flat_top = 0.3)), twin_decon(rowMeans(x), points, 0.3, cf, power = 8), 1e-8)
})

test_that("subjects count equally, however often they were measured", {
  withr::local_seed(1)
  x <- rnorm(5000)
  id <- rep(seq_along(x), 1 + 2 * (runif(5000) < plogis(x)))
  readings <- x[id] + rlaplace(length(id), 0.5)
  for (error in list(NULL, error_laplace(0.5))) expect_near(raw_cdf(readings, error, NULL, 0, id = id), 0.5, 0.025)
  expect_lt(raw_cdf(readings, NULL, NULL, 0, id = id, weights = "readings"), 0.45)
})

test_that("rows without error, missing first readings and repeated points work", {
  withr::local_seed(1)
  x <- rnorm(300) + c(0, rnorm(299, 0, 0.5))
  for (band in c("bootstrap", "gumbel")) {
    expect_false(anyNA(decon_cdf(x, error_laplace(c(0, rep(0.5, 299))), band = band)$table))
  }
  expect_output(print(decon_cdf(x, error_laplace(0.3), band = "gumbel", at = c(0, 0))), "Gumbel")
  readings <- replace(x + matrix(rnorm(900, 0, 0.5), 300), 1:100, NA)
  weights <- runif(300, 1, 2)
  expect_silent(fit <- decon_cdf(readings, weights = weights + 0 * readings, band = "none"))
  expect_identical(fit$table, decon_cdf(readings, weights = weights, band = "none")$table)
})

test_that("the tests name a tie of the error with the value, and use one kernel", {
  withr::local_seed(1)
  true <- rnorm(300)
  sd <- ifelse(true > 0, 1, 0.1)
  expect_warning(decon_gof_test(true + rnorm(300, 0, sd), error_normal(sd), draws = 9), "goes with the value")
  error <- error_normal(0.3)
  compare <- function(...) decon_test(true, true, error, error, bandwidth_x = 0.15, draws = 19, seed = 1, ...)
  expect_identical(compare(), compare(kernel = "paper"))
})
