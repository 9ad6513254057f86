targeted_study <- function(n = 1000, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(matrix(rnorm(n * 6), n))
  data$index <- 1.5 * (data$X1 - data$X2 + data$X3)
  data$t <- rbinom(n, 1, plogis(data$index - 1))
  data$y <- 2 * tanh(data$index) + 0.5 * data$t + 0.3 * rnorm(n)
  data
}

test_that("an outcome that follows the score is given it, in new rows too", {
  skip_if_quick()
  data <- targeted_study()
  data$y[1:50] <- NA
  fit <- quietly(effect_aipw(cbind(X6, y) ~ t | X1 + X2 + X3 + X4 + X5, data, "ATT",
    learner = learn_additive(), repeats = 2, seed = 1
  ))
  expect_identical(fit$details[["Guided"]], "the propensity score helps to predict y")
  expect_lt(prod(confint(fit)["y", ] - 0.5), 0)
  expect_lt(sd(predict(fit, type = "control")[1:50, "y"] - 2 * tanh(data$index[1:50])), 0.2)
  new <- targeted_study(200, 2)
  new$X1[1] <- NA
  errors <- predict(unserialize(serialize(fit, NULL)), new, "control")[, "y"] - 2 * tanh(new$index)
  expect_identical(which(is.na(errors)), 1L)
  expect_lt(sd(errors[-1]), 0.2)
})

test_that("an outcome that does not follow it, or the user's own learner, is left alone", {
  expect_false("Guided" %in% names(effect_aipw(y ~ t | x1 + x2, confounded_study(400), seed = 1)$details))
  widths <- NULL
  own <- learn_custom(function(x, y, newx) {
    widths <<- union(widths, ncol(x))
    rep(mean(y), nrow(newx))
  })
  stack <- learn_stack(own, learn_additive())
  fit <- quietly(effect_aipw(y ~ t | X1 + X2 + X3, targeted_study(), learner = stack, repeats = 1, seed = 1))
  expect_true("Guided" %in% names(fit$details))
  expect_identical(widths, 3L)
})

test_that("a learner that has not settled warns, unless the treatment is random", {
  skip_if_quick()
  withr::local_seed(1)
  z <- matrix(rnorm(4000), 1000)
  data <- data.frame(
    x1 = exp(z[, 1] / 2), x2 = z[, 2] / (1 + exp(z[, 1])), x3 = (z[, 1] * z[, 3] / 25 + 0.6)^3,
    x4 = (z[, 2] + z[, 4] + 20)^2, y = drop(z %*% c(27.4, 13.7, 13.7, 13.7)) + rnorm(1000)
  )
  data$t <- rbinom(1000, 1, plogis(z %*% c(-1, 0.5, -0.25, -0.1)))
  expect_warning(effect_aipw(y ~ t | ., data, repeats = 3, seed = 1), "not settled on `y`", class = "semicausal_misfit")
  data$t <- rbinom(1000, 1, 0.5)
  expect_silent(effect_aipw(y ~ t | ., data, repeats = 2, seed = 1))
})
