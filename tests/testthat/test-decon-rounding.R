step_of <- function(x) detect_step(list(readings = new_readings(x), spread = sd(x)))

test_that("a grid is found at any offset and unit, and not in continuous values", {
  x <- noisy(500)
  for (step in c(0.05, 0.25, 1 / 3, 1)) {
    for (unit in c(1, 2.54, 1e6)) expect_equal(step_of(unit * (7.123 + step * round(x / step))), unit * step)
  }
  expect_equal(step_of(round(round(3 * x) / 3, 5)), 1 / 3, tolerance = 1e-4)
  expect_identical(step_of(c(rep(c(0, 2, 5, 8, 10), 4))), 1)
  expect_null(step_of(x))
  expect_null(step_of(round(x, 3)))
})

test_that("rounding is a further, uniform error", {
  x <- round(2 * noisy(60)) / 2
  expect_message(fit <- decon_cdf(x, error_laplace(0.5), at = c(-1, 0.3), band = "none"), "rounded to steps of 0.5")
  cf <- function(w) laplace_cf(0.5)(w) * sin(w / 4) / (w / 4)
  expect_near(fit$table$raw, twin_decon(x, c(-1, 0.3), unname(fit$bandwidth), cf, power = 8), 1e-8)
  expect_identical(expect_silent(update(fit, rounding = 0.5))$table, fit$table)
  expect_identical(update(fit, rounding = 0)$rounding, 0)
  expect_output(print(fit), "Rounding: +to steps of 0.5")
  expect_error(update(fit, bandwidth = c(flat_top = 0.1), rounding = 0.5), "at least 0.16")
  expect_error(update(fit, rounding = 100), "so coarse")
  expect_error(update(fit, rounding = -1), "`rounding` must be a number")
})

test_that("bands and tests hold on whole numbers", {
  skip_if_quick()
  withr::local_seed(1)
  whole <- function() round(rnorm(2000) + rlaplace(2000, 0.5))
  quietly <- function(x, ...) suppressMessages(decon_cdf(x, ..., draws = 59))
  expect_gte(sum(replicate(20, band_holds(quietly(whole(), error_laplace(0.5)), pnorm))), 17)
  expect_true(band_holds(quietly(round(noisy(2000, readings = 2))), pnorm))
  expect_warning(quietly(whole(), error_laplace(0.5), kernel = "paper"), class = "semicausal_heaping")
  suppressMessages({
    expect_gt(decon_test(whole(), round(rnorm(2000)), error_laplace(0.5), draws = 99)$p.value, 0.05)
    expect_gt(decon_gof_test(whole(), error_laplace(0.5), draws = 39)$p.value, 0.05)
  })
})

test_that("whole steps warn only where they spoil the band", {
  withr::local_seed(1)
  rounded <- function(x, step) {
    decon_cdf(step * round((x + rlaplace(2000, 0.3)) / step), error_laplace(0.3), rounding = step, draws = 59)
  }
  for (k in 1:5) expect_true(band_holds(expect_silent(rounded(rskewed(2000), 1)), pskewed))
  expect_warning(fit <- rounded(rexp(2000), 1.5), "rounded to steps of 1.5", class = "semicausal_smoothing")
  expect_gt(max(abs(fit$table$estimate - pexp(fit$table$at))), fit$width)
})

test_that("a test on whole steps allows for the edge that they blur", {
  withr::local_seed(1)
  p <- replicate(5, suppressWarnings(classes = "semicausal_smoothing", {
    x <- round(rexp(2000) + rlaplace(2000, 0.3))
    decon_test(x, rexp(2000), error_laplace(0.3), rounding_x = 1, draws = 39)$p.value
  }))
  expect_gt(min(p), 0.05)
})

test_that("heaps are named, and the remedy works", {
  withr::local_seed(1)
  x <- rnorm(2000) + rlaplace(2000, 0.5)
  heaped <- ifelse(runif(2000) < 0.3, round(x), x)
  fit <- function(x, ...) decon_cdf(x, error_laplace(0.5), draws = 99, ...)
  expect_warning(fit(heaped), "About (29|30|31)%.*multiples of 1.*`rounding = 1`", class = "semicausal_heaping")
  expect_warning(decon_gof_test(heaped, error_laplace(0.5), draws = 9), class = "semicausal_heaping")
  expect_message(mended <- fit(heaped, rounding = 1), "Rounded 1,[0-9]{3} of the values")
  expect_true(band_holds(mended, pnorm))
  expect_warning(fit(pmin(x, 1.5)), "heaped on 1.5\\..*top codes", class = "semicausal_heaping")
  expect_silent(fit(sample(x, replace = TRUE)))
})

test_that("readings that are rounded together are no finer than one", {
  true <- qnorm(ppoints(1000))
  for (step in c(1, 1.5)) {
    readings <- withr::with_seed(1, step * round((true + matrix(rnorm(2000, 0, 0.15), 1000)) / step))
    expect_warning(fit <- suppressMessages(decon_cdf(readings, band = "none")), if (step > 1) "steps of 1.5" else NA)
    expect_gte(fit$bandwidth, step / pi - 1e-9)
    expect_near(fit$table$raw, pnorm(fit$table$at), 0.03)
  }
})

test_that("rare counts are not taken as rounded", {
  expect_identical(suppressWarnings(decon_cdf(rep(0:1, c(285, 15)), error_normal(0.1), band = "none"))$rounding, 0)
})
