data <- withr::with_seed(1, {
  data <- data.frame(id = rep(1:100, each = 6), x = rnorm(600), w = sample(1:3, 600, TRUE))
  data$urban <- data$id %% 2
  transform(data, y = x + urban + rnorm(100)[id] + rnorm(600))
})
data <- transform(data, low = floor(y), high = floor(y) + 1)
bracketed <- function(data, ...) interval_lm(cbind(low, high) ~ x + urban, data, ..., seed = 1)

test_that("weights give the bounds of rows that are repeated, whatever their unit", {
  fit <- bracketed(data, weights = w)
  expect_equal(bounds(fit), bounds(bracketed(data[rep(1:600, data$w), ], inference = "none")))
  expect_equal(confint(bracketed(transform(data, w = 100 * w)[600:1, ], weights = ~w)), confint(fit))
  cells <- function(data, ...) bounds(bracketed(data, conditional = ~ urban + I(x > 0), ...))
  expect_equal(cells(data, weights = ~w), cells(data[rep(1:600, data$w), ]), tolerance = 1e-6)
})

test_that("exact outcomes give about the clustered sandwich's interval, by every method", {
  plain <- lm(y ~ x + urban, data, weights = w)
  x <- model.matrix(plain)
  totals <- rowsum(x * data$w * residuals(plain), data$id) %*% solve(crossprod(x, data$w * x))
  fit <- interval_lm(cbind(y, y) ~ x + urban, data, cluster = ~id, weights = ~w, seed = 1)
  expect_equal(bounds(fit)[, 1], coef(plain))
  for (method in c("marked", "wald", "imbens_manski", "profile")) {
    margins <- (confint(fit, method = method) %*% c(-1, 1)) / 2 / sqrt(colSums(totals^2))
    expect_near(c(margins), rep(if (method == "profile") 2.55 else 2.05, 3), 0.25)
  }
  expect_identical(df.residual(fit), 99L)
  expect_output(print(fit), "Clusters: +100 values of id")
})

test_that("copies in a cluster add nothing to intervals, tests and regions", {
  skip_if_quick()
  once <- transform(data, id = 1:600)
  fits <- lapply(list(once, once[rep(1:600, 3), ]), bracketed, cluster = ~id)
  expect_equal(confint(fits[[2]]), confint(fits[[1]]), tolerance = 0.01)
  expect_equal(confint(fits[[1]]), confint(bracketed(data)), tolerance = 0.03)
  for (method in c("marked", "sieve")) {
    tests <- lapply(fits, set_test, bounds(fits[[1]])[2, ] + 0.08, method, transform = 2, seed = 1)
    expect_equal(tests[[2]]$statistic, tests[[1]]$statistic, tolerance = 0.02)
  }
  regions <- lapply(fits, function(fit) bounds(set_region(fit, transform = 2:3, draws = 199, seed = 1)))
  expect_equal(regions[[2]], regions[[1]], tolerance = 0.02)
  cells <- lapply(list(once, once[rep(1:600, 3), ]), bracketed, cluster = ~id, conditional = ~ urban + I(x > 0))
  expect_equal(confint(cells[[2]]), confint(cells[[1]]))
})

test_that("few clusters lengthen the interval, and two make it infinite", {
  few <- bracketed(data[data$id <= 8, ], cluster = ~id)
  expect_true(all(is.finite(confint(few))))
  expect_warning(set_test(few, 1, transform = 3, seed = 1), "about [4-8] clusters", class = "semicausal_clusters")
  expect_warning(
    interval_lm(cbind(low, high) ~ I(id <= 2), data, cluster = ~id, seed = 1), "only two or three clusters",
    class = "semicausal_too_small"
  )
  expect_error(bracketed(transform(data, id = 1), cluster = ~id), "has one value")
})

test_that("a survey design gives its own variance", {
  skip_if_not_installed("survey")
  design <- survey::svydesign(~id, strata = ~ I(ave(y, id) > 0.5), weights = ~w, data = data)
  fit <- interval_lm(cbind(y, y) ~ x + urban, design, "imbens_manski")
  errors <- sqrt(diag(vcov(survey::svyglm(y ~ x + urban, design))))
  expect_near(c(confint(fit) %*% c(-1, 1)) / 2 / errors, rep(2, 3), 0.1)
})
