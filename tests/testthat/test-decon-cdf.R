points <- c(-1.5, 0.2, 2)
raw <- raw_cdf

test_that("the estimate and its density equal adaptive quadrature for every law", {
  x <- noisy(40)
  errors <- withr::with_seed(2, rexp(400, 3))
  laws <- list(
    list(error_laplace(0.5), laplace_cf(0.5), 0.12),
    list(error_normal(0.5), function(w) exp(-w^2 / 8), 0.17),
    list(error_custom(exponential_cf), exponential_cf, 0.1),
    list(error_sample(errors), function(w) colMeans(exp(1i * outer(errors, w))), 0.25)
  )
  for (law in laws) {
    fit <- decon_cdf(x, law[[1]], law[[3]], points, "none")
    expect_near(fit$table$raw, twin_decon(x, points, law[[3]], law[[2]]), 1e-8)
    expect_near(predict(fit, type = "density"), twin_decon(x, points, law[[3]], law[[2]], TRUE), 1e-8)
    fit <- suppressWarnings(decon_cdf(x, law[[1]], 1.3 * law[[3]], points, "none", kernel = "flat_top"))
    expect_near(fit$table$raw, twin_decon(x, points, 1.3 * law[[3]], law[[2]], power = 8), 1e-8)
    expect_near(predict(fit, type = "density"), twin_decon(x, points, 1.3 * law[[3]], law[[2]], TRUE, 8), 1e-8)
  }
})

test_that("far origins, large units and far outliers lose nothing", {
  x <- noisy(40)
  expected <- twin_decon(x, points, 0.2, laplace_cf(0.5))
  expect_near(raw(x + 1e7, error_laplace(0.5), 0.2, points + 1e7), expected, 1e-8)
  expect_near(raw(x * 1e9, error_laplace(0.5e9), 0.2e9, points * 1e9), expected, 1e-8)
  x[1:6] <- c(-1e9, -400, 30, 95, 170, 1e5)
  at <- c(points, 170.1, 1e5 - 0.3, 1e8)
  expect_near(raw(x, error_laplace(0.5), 0.2, at), twin_decon(x, at, 0.2, laplace_cf(0.5)), 1e-8)
  expect_near(
    suppressWarnings(raw(x, error_laplace(0.5), c(flat_top = 0.2), at)),
    twin_decon(x, at, 0.2, laplace_cf(0.5), power = 8), 1e-8
  )
  outlying <- decon_cdf(c(noisy(500), 1e8), error_normal(0.5), seed = 1)
  expect_near(outlying$table$estimate, pnorm(outlying$table$at), 0.1)
})

test_that("repeated measurements give the paper's estimate, in wide and long form", {
  x <- noisy(60, readings = 3)
  x[1:20, 3] <- NA
  x[1:5, 1] <- NA
  gaps <- na.omit(c(x[, 1] - x[, 2], x[, 1] - x[, 3], x[, 2] - x[, 3]))
  twin <- function(...) twin_decon(na.omit(c(x)), points, 0.4, function(w) sqrt(colMeans(cos(outer(gaps, w)))), ...)
  expect_near(raw(x, NULL, 0.4, weights = "readings"), twin(), 1e-8)
  expect_near(raw(x, NULL, 0.4), twin(weights = 1 / rowSums(!is.na(x))[row(x)[!is.na(x)]]), 1e-8)
  wide <- decon_cdf(as.data.frame(x), seed = 1)
  kept <- rev(which(!is.na(x)))
  expect_identical(decon_cdf(x[kept], id = paste0("s", row(x)[kept]), seed = 1)$table, wide$table)
  expect_output(print(wide), "155 readings of 60 subjects")
})

test_that("Kotlarski's identity recovers a skewed error", {
  x <- noisy(1e5, readings = 2, error = function(n) rexp(n) - 1)
  at <- seq(-2, 2, by = 0.5)
  known <- raw(c(x), error_custom(function(w) exp(-1i * w) / (1 - 1i * w)), 0.2, at)
  expect_near(raw(x, NULL, 0.2, at, symmetric = FALSE), known, 0.005)
  expect_gt(max(abs(raw(x, NULL, 0.2, at) - known)), 0.03)
})

test_that("the band is a quantile of the largest error over resampled subjects", {
  for (x in list(cbind(noisy(80)), noisy(80, readings = 2))) {
    x <- x[order(apply(x, 1, min)), , drop = FALSE]
    error <- if (ncol(x) == 1) error_normal(0.5)
    fit <- decon_cdf(x, error, 0.4, points, level = 0.9, draws = 19, seed = 1, threads = 1)
    largest <- vapply(
      1:19, function(b) max(abs(raw(x[rep(1:80, cpp_resample_counts(80, 1, b)), ], error, 0.4) - fit$table$raw)), 0
    )
    expect_near(fit$draws, largest, 1e-8)
    expect_equal(fit$table$upper, pmin(1, fit$table$estimate + sort(largest)[18]))
    expect_identical(update(fit, threads = 2)$table, fit$table)
  }
})

test_that("the table is monotone and ordered, and follows a change of units", {
  x <- noisy(300)
  fit <- decon_cdf(x, error_normal(snr = 2), seed = 1)
  table <- as.data.frame(fit)
  expect_named(table, c("at", "estimate", "raw", "lower", "upper"))
  expect_true(
    all(diff(table$estimate) >= 0 & with(table, 0 <= lower & lower <= estimate & estimate <= upper & upper <= 1)[-1])
  )
  expect_equal(fit$sample$law$sd, sd(x) / sqrt(5))
  expect_equal(as.data.frame(decon_cdf(1e3 * rev(x) + 5, error_normal(snr = 2), seed = 1))[-1], table[-1])
  expect_equal(predict(fit, table$at[c(150, 3)]), table$estimate[c(150, 3)])
  expect_equal(unname(confint(fit)), unname(as.matrix(table[4:5])))
})

test_that("the paper's bandwidth steps down from the normal reference", {
  x <- noisy(500)
  fit <- decon_cdf(x, error_normal(0.5), band = "none", kernel = "paper")
  mise <- function(h) {
    noise <- integrate(function(w) ((1 - (1 - (h * w)^2)^3 * exp(w^2 / 8)) / w)^2, 0, 1 / h)$value + h
    noise / (pi * 500) + 9 * h^4 / (4 * sqrt(pi) * (var(x) - 0.25)^1.5)
  }
  expect_equal(fit$sample$pilot, 1.5 * optimize(mise, c(0.1, 1))$minimum, tolerance = 0.02)
  steps <- fit$sample$pilot * (20:9) / 20
  curves <- vapply(
    steps, function(h) suppressWarnings(raw(x, error_normal(0.5), h, even_points(list(fit$sample), 51))), numeric(51)
  )
  gaps <- apply(abs(diff(t(curves))), 1, max)
  expect_equal(fit$bandwidth, steps[which(gaps > 3 * gaps[1])[1]])
})

test_that("quantiles invert the estimate and its band", {
  fit <- decon_cdf(noisy(2000), error_normal(0.5), seed = 1)
  table <- quantile(fit, c(0.02, 0.3, 0.8))
  expect_near(predict(fit, table$estimate[-1]), c(0.3, 0.8), 1e-5)
  expect_near(predict(fit, c(table$lower[2], table$upper[2])), 0.3 + c(-1, 1) * fit$width, 1e-5)
  expect_identical(table$lower[1], -Inf)
  expect_identical(quantile(fit, 1e-5)$lower, NA_real_)
  symmetric <- quantile(fit, 0.3, "density")
  expect_equal(symmetric$upper - symmetric$estimate, fit$width / predict(fit, symmetric$estimate, "density"))
  expect_error(quantile(fit, 1), "strictly between 0 and 1")
})

test_that("the Gumbel band nears the bootstrap's where its limit applies", {
  skip_if_quick()
  x <- noisy(20000, error = function(n) rexp(n) - rexp(n))
  fit <- decon_cdf(x, error_laplace(sqrt(2)), 0.06, seq(-0.7, 0.7, by = 0.01), "gumbel")
  bootstrap <- update(fit, band = "bootstrap", seed = 1)$width
  expect_equal(mean(fit$width), bootstrap, tolerance = 0.2)
  expect_equal(mean(update(fit, band = "gumbel_limit")$width), bootstrap, tolerance = 0.2)
  expect_equal(update(fit, error = error_custom(laplace_cf(sqrt(2))))$width, fit$width)
  expect_error(decon_cdf(x, error_normal(0.5), band = "gumbel"), "ordinary smooth")
})

test_that("impossible problems name their cause", {
  x <- noisy()
  uniform <- error_custom(function(w) sin(w) / w)
  expect_error(decon_cdf(x, error_normal(sd(x))), "error variance .* at or above the variance of the data")
  expect_error(decon_cdf(x, uniform, 0.2), "vanishes near the frequency 3.1")
  expect_error(decon_cdf(x, error_custom(function(w) (sin(w / 2) / (w / 2))^2), 0.1), "vanishes near the frequency 6.2")
  expect_match(tryCatch(decon_cdf(x, uniform, kernel = "paper"), condition = conditionMessage), "vanishes")
  expect_error(decon_cdf(x, error_normal(0.5), 0.01), "so small that the estimate overflows")
  expect_warning(decon_cdf(x, error_laplace(0.5), 0.003, band = "none"), "mostly noise.*larger `bandwidth`")
  expect_error(decon_cdf(x, error_laplace(0.5), 1e-6), "overflows")
  expect_error(decon_cdf(x), "need the distribution of their `error`")
  expect_error(decon_cdf(c(x, Inf), error_normal(0.5)), "`x` has 1 infinite value")
  expect_message(decon_cdf(c(x, NA), error_normal(0.5), band = "none"), "Dropped 1 missing value")
  expect_error(decon_cdf(x, error_custom(function(w) 2 + 0 * w)), "must be 1 at zero")
  expect_error(error_normal(), "either `sd` or `snr`")
})

test_that("the Gumbel band has the sample's standard errors, and covers", {
  skip_if_quick()
  x <- noisy(60, error = function(n) rlaplace(n, 0.5))
  fit <- decon_cdf(x, error_laplace(0.5), 0.2, points, "gumbel")
  terms <- vapply(x, twin_decon, points, at = points, bandwidth = 0.2, cf = laplace_cf(0.5))
  expect_near(fit$gumbel$error / sqrt(rowSums((terms - rowMeans(terms))^2) / 60^2), rep(1, 3), 0.02)
  withr::local_seed(1)
  expect_gte(mean(replicate(40, band_holds(cdf = pnorm,
    decon_cdf(rnorm(500) + rlaplace(500, 0.25), error_laplace(0.25), at = seq(-2, 2, 0.05), band = "gumbel")
  ))), 0.9)
  expect_error(decon_cdf(x, error_laplace(0.5), band = "gumbel_limit", kernel = "flat_top"), "only for the paper's")
})

test_that("every kind of fit prints and plots", {
  withr::local_pdf(NULL)
  for (band in c("bootstrap", "gumbel", "none")) {
    for (kernel in c("flat_top", "paper")) {
      fit <- decon_cdf(noisy(), error_laplace(0.5), band = band, kernel = kernel, seed = 1)
      for (type in c("cdf", "density", "bandwidth")) expect_silent(plot(fit, type))
      expect_output(print(summary(fit)), "Quantiles")
      expect_identical(is.na(quantile(fit)$lower), rep(band == "none", 5))
    }
  }
})
