test_that("a trial that loses outcomes by a covariate warns, and is right once they are modelled", {
  skip_if_quick()
  data <- leaky_trial()
  formula <- y ~ t | x1 + x2 + x3
  expect_warning(
    fit <- suppressMessages(effect_aipw(formula, data, seed = 1)), "lacks `y` depends on `x1`",
    class = "semicausal_attrition"
  )
  expect_output(print(fit), "Concern: Attrition")
  expect_null(fit$enrolled)
  expect_silent(kept <- update(fit, attrition = "model"))
  expect_lt(prod(confint(kept) - 1), 0)
  # Those who stay have a mean x1 of -0.24.
  expect_near(coef(kept) - coef(fit), 0.24, 0.08)
  for (estimator in list(effect_kernel, effect_match, effect_subclass)) {
    expect_warning(
      suppressMessages(estimator(formula, data, inference = "asymptotic")), "in `effect_aipw()` or",
      fixed = TRUE
    )
  }
  expect_warning(ridge_aipw(cbind(pay, y) ~ t | x1, data, cluster = ~id, weights = ~w), "lacks `y`")
})

test_that("a loss in both tails is found too", {
  data <- leaky_trial(2000, function(data) data$x2^2 - 2)
  data$y <- data$y + data$t * data$x2^2
  expect_warning(suppressMessages(weigh_plainly(y ~ t | x1 + I(x2^2) + x3, data)), "x2", class = "semicausal_attrition")
})

test_that("so are losses by block, and different people leaving each arm under a known score", {
  data <- transform(leaky_trial(), block = rep(1:10, each = 100), t = 0:1)
  lost <- withr::with_seed(2, runif(1000))
  data$y <- ifelse(lost < data$block / 14, NA, data$block * data$t + data$x1)
  expect_warning(suppressMessages(ridge_aipw(y ~ t | 1, data, blocks = ~block)), "depends on `block`")
  data$y <- ifelse(lost < 0.6 * (data$t == (abs(data$x1) > 0.67)), NA, data$x1^2 + data$x2)
  expect_warning(suppressMessages(ridge_aipw(y ~ t | x1, data, propensity = 0.5)), "depends on `x1`")
})

test_that("gaps that leave the answer alone give no warning", {
  skip_if_quick()
  losses <- list(function(data) -1, function(data) data$x2 - 1.3)
  warned <- outer(1:10, 1:2, Vectorize(function(seed, k) {
    length(quietly(weigh_plainly(y ~ t | x1 + x2, leaky_trial(500, losses[[k]], seed)))$concerns) > 0
  }))
  expect_lte(sum(warned), 1)
})

test_that("what is wrong only in the dropped rows is no error", {
  data <- transform(leaky_trial(400), label = "a", flat = 1)
  data[which(is.na(data$y))[1:3], c("x2", "w", "label", "t")] <- list(-Inf, Inf, c("7", "8", "9"), c(0, 1, 5))
  fit <- quietly(weigh_plainly(y ~ t | poly(x1, 2) + x2 + label + flat, data, weights = ~w))
  expect_identical(nobs(fit), sum(!is.na(data$y)))
  expect_named(fit$concerns, "semicausal_attrition")
})
