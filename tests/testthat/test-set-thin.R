with_level <- function(rows, n = 200) {
  data <- withr::with_seed(1, data.frame(x = rnorm(n), g = rep(c("rare", "common"), c(rows, n - rows)), e = rnorm(n)))
  cbind(data, y = data$x + data$e)
}

test_that("a category with one row is named, gets no interval, and leaves the others alone", {
  data <- with_level(1)
  for (method in c("marked", "wald", "profile", "imbens_manski")) {
    expect_warning(fit <- interval_lm(cbind(y, y) ~ x + g, data, method, seed = 1), "g = rare: 1 row.*`grare`")
    expect_identical(unname(confint(fit)[3, ]), c(-Inf, Inf))
    without <- interval_lm(cbind(y, y) ~ x, data[-1, ], method, seed = 1)
    expect_near(confint(fit)[1:2, ], confint(without), 0.025)
  }
  predicted <- confint(fit, newdata = data.frame(x = 0, g = c("common", "rare")))
  expect_identical(is.finite(unname(predicted[, 1])), c(TRUE, FALSE))
  expect_warning(set_test(fit, c(0, 1, 0), draws = 19), "few rows", class = "semicausal_too_small")
  expect_silent(set_test(fit, 1, transform = 2, draws = 19))
})

test_that("many thin categories do not stop the slope", {
  data <- transform(with_level(1), g = factor(c(rep(0, 160), 1:40)))
  expect_warning(fit <- interval_lm(cbind(y, y) ~ x + g, data, draws = 199, seed = 1), "g = 1: 1 row")
  expect_near(confint(fit)["x", ], confint(lm(y ~ x + g, data))["x", ], 0.04)
  expect_error(update(fit, small_sample = FALSE), "too thin", class = "semicausal_bootstrap")
})

test_that("a small category gets at least Welch's interval", {
  data <- with_level(6)
  expect_warning(fit <- interval_lm(cbind(y, y) ~ g, data, "imbens_manski"), "g = rare: 6 rows")
  error <- sqrt(sum(tapply(data$y, data$g, var) / table(data$g)))
  pooled <- sqrt(vcov(lm(y ~ g, data))[2, 2])
  freedom <- sum(1 / c(6, 194))^2 / sum(1 / c(6, 194)^2 / c(5, 193))
  expect_equal(min(abs(confint(fit)[2, ] - bounds(fit)[2, ])), qt(0.975, freedom) * max(error, pooled))
  expect_warning(
    update(fit, data = with_level(2), method = "marked", seed = 1, small_sample = FALSE), "Discarded [0-9]+ of 999"
  )
})

test_that("thin cells of interactions and of numeric indicators are found", {
  data <- transform(with_level(100), h = c(1, rep(0, 99), rep(0:1, 50)))
  expect_silent(interval_lm(cbind(y, y) ~ g + h, data, "profile"))
  expect_warning(interval_lm(cbind(y, y) ~ g * h, data, "profile"), "g = rare, h = 1: 1 row")
})

test_that("columns of dummies, rare counts and categories in one bracket get no false precision", {
  data <- transform(with_level(1), count = c(2, 5, rep(0, 198)))
  data$dummies <- cbind(rare = data$g == "rare", odd = 1:200 %% 2)
  expect_warning(interval_lm(cbind(y, y) ~ dummies, data, "profile"), "dummiesrare = 1: 1 row")
  expect_warning(interval_lm(cbind(y, y) ~ count, data, "profile"), "count = not 0: 2 rows")
  data <- data.frame(g = rep(c("a", "b"), c(200, 70)), y = c(rep(0:1, 100), rep(0, 70)))
  for (method in c("marked", "imbens_manski")) {
    ends <- confint(interval_lm(cbind(y, y) ~ g, data, method, seed = 1), newdata = data.frame(g = "b"))
    expect_near(c(ends), c(-1, 1) * qnorm(0.975) * sigma(lm(y ~ g, data)) / sqrt(70), 1e-6)
  }
})
