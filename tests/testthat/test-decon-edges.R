test_that("the bias of an edge is that of a smoothed ramp", {
  bias <- function(z) {
    inside <- integrate(function(u) (1 - kernel_transform(u, "flat_top")) * cos(u * z) / u^2, 0, 1)$value
    (inside + cos(z) - z * (pi / 2 - integrate(function(u) sin(u * z) / u, 0, 1)$value)) / pi
  }
  expect_near(bias(0), 0.405, 1e-3)
  expect_near(uniroot(bias, c(0.5, 2))$root / bias(0), 2.7, 0.3)
})

test_that("edges are allowed for alike at both ends, and only in the tails", {
  points <- seq(-4, 4, by = 0.05)
  curve <- pnorm(points)
  edges <- edge_biases(points, curve, 0.2, 0)
  expect_equal(edges$lower, rev(edges$upper))
  expect_near(max(edges$lower), 0.1 * dnorm(0), 1e-4)
  ends <- past_edges(curve, curve, points, edges)
  expect_true(all(ends[, "lower"] <= curve & curve <= ends[, "upper"] + 1e-15))
  expect_equal(ends[abs(points) < 1, "lower"], curve[abs(points) < 1])
  expect_equal(max(edge_biases(points, curve, 0.2, 0.1)$lower), 0.05)
})

test_that("the band holds an edge that a small sample hides, at either end", {
  skip_if_quick()
  withr::local_seed(1)
  held <- function(sign, cdf) {
    rowSums(replicate(20, {
      x <- sign * rexp(1000) + (rexp(1000) - rexp(1000)) / sqrt(8)
      fit <- suppressWarnings(decon_cdf(x, error_laplace(0.5), draws = 99), classes = "semicausal_smoothing")
      c(band_holds(fit, cdf), all(abs(fit$table$estimate - cdf(fit$table$at)) <= fit$width))
    }))
  }
  counts <- held(1, pexp) + held(-1, function(t) pexp(-t, lower.tail = FALSE))
  expect_gte(counts[1], 35)
  expect_gt(counts[1], counts[2])
})

test_that("the band holds an exponential law under a normal error", {
  withr::local_seed(1)
  held <- replicate(30, {
    x <- rexp(300) + rnorm(300, 0, 0.75)
    fit <- suppressWarnings(decon_cdf(x, error_normal(0.75), draws = 59), classes = "semicausal_smoothing")
    band_holds(fit, pexp)
  })
  expect_gte(sum(held), 27)
})

test_that("the quantiles and confint() read the same band", {
  x <- withr::with_seed(1, rexp(1000) + rnorm(1000, 0, 0.5))
  fit <- suppressWarnings(decon_cdf(x, error_normal(0.5), draws = 99, seed = 1), classes = "semicausal_smoothing")
  expect_equal(unname(confint(fit)), unname(as.matrix(fit$table[c("lower", "upper")])))
  upper <- quantile(fit, 0.05)$upper
  expect_near(approx(fit$table$at, fit$table$lower, upper)$y, 0.05, 0.003)
})

test_that("values that are bunched within a bandwidth warn, and smooth ones do not", {
  withr::local_seed(1)
  warnings_in_20 <- function(random) {
    sum(replicate(20, tryCatch(
      is.null(decon_cdf(random(1000) + rnorm(1000, 0, 0.75), error_normal(0.75), band = "none")),
      semicausal_smoothing = function(w) grepl("edge or a peak", conditionMessage(w))
    )))
  }
  expect_gte(warnings_in_20(function(n) rlnorm(n) / 2.161), 17)
  expect_equal(warnings_in_20(rnorm), 0)
})
