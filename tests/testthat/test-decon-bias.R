test_that("the default bandwidth adds the allowed noise, whatever the true values", {
  fits <- lapply(list(noisy(1000), 3 * noisy(1000, 2)), decon_cdf, error_normal(0.5), band = "none")
  h <- unname(fits[[1]]$bandwidth)
  added <- integrate(function(w) ((1 - (h * w)^8)^3 * (exp(w^2 / 8) - 1) / w)^2, 0, 1 / h)$value / pi
  expect_equal(added, 0.5 * sqrt(1000) / 56, tolerance = 1e-4)
  expect_named(fits[[2]]$bandwidth, "flat_top")
  expect_gte(fits[[2]]$bandwidth, h)
})

test_that("a fit's bandwidth keeps its kernel, and a bare number is the paper's", {
  x <- noisy(300)
  fit <- decon_cdf(x, error_normal(0.5), seed = 1)
  expect_identical(update(fit, bandwidth = fit$bandwidth)$table, fit$table)
  expect_identical(update(fit, bandwidth = 0.2)$table, update(fit, bandwidth = 0.2, kernel = "paper")$table)
  expect_error(update(fit, kernel = "flat"), "`kernel` must be one of")
})

test_that("the band holds a skewed distribution that the paper's band misses", {
  skip_if_quick()
  withr::local_seed(1)
  held <- replicate(12, {
    # A few samples in a hundred are taken for an edge.
    fit <- suppressWarnings(
      decon_cdf(rskewed(1e4) + rnorm(1e4, 0, 0.5), error_normal(0.5), draws = 59),
      classes = "semicausal_smoothing"
    )
    c(band_holds(fit, pskewed), band_holds(update(fit, kernel = "paper"), pskewed))
  })
  expect_gte(sum(held[1, ]), 10)
  expect_lte(sum(held[2, ]), 7)
})

test_that("an edge widens the band near it, with a warning", {
  withr::local_seed(1)
  x <- rexp(5e4) + rnorm(5e4, 0, 0.5)
  expect_warning(fit <- decon_cdf(x, error_normal(0.5), draws = 59), "edge or a peak", class = "semicausal_smoothing")
  expect_near(fit$allowance / max(abs(fit$table$raw - pexp(fit$table$at))), 1, 0.3)
  expect_output(print(fit), "the band allows for up to")
  expect_lt(expect_silent(update(fit, at = seq(2.5, 4, by = 0.1)))$allowance, fit$allowance / 10)
  expect_lt(expect_silent(decon_cdf(noisy(5e4), error_normal(0.5), band = "none"))$allowance, 5e-4)
})

test_that("an error that the readings contradict is named", {
  x <- withr::with_seed(1, rlnorm(5000))
  expect_warning(decon_cdf(x, error_normal(snr = 2), band = "none"), "take logarithms", class = "semicausal_misfit")
})

test_that("a bandwidth that cannot be small enough names its limit", {
  withr::local_seed(1)
  x <- rnorm(2e4, c(-0.9, 0.9), 0.4)
  fit <- function(...) suppressMessages(decon_cdf(..., band = "none"))
  expect_warning(fit(round(x + rlaplace(2e4, 0.3)), error_laplace(0.3)), "rounded to steps of 1")
  expect_warning(fit(x + runif(2e4, -1, 1), error_custom(function(w) sin(w) / w)), "vanishes")
  expect_warning(fit(x + rnorm(2e4, 0, 0.3), error_normal(0.3), c(flat_top = 0.3)), "it was given")
})

test_that("a deconvolved sample is not told from an exact one of the same distribution", {
  withr::local_seed(1)
  p <- replicate(30, {
    x <- rskewed(2000) + rnorm(2000, 0, 0.5)
    decon_test(x, rskewed(2000), error_normal(0.5), null = "dominates", draws = 39)$p.value
  })
  expect_lte(sum(p <= 0.05), 3)
})
