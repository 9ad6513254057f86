test_that("the sample's variance is the residuals' plus the variance of the members' estimates", {
  data <- leaky_trial(400)
  line <- function(k) {
    learn_custom(function(x, y, newx) drop(cbind(1, newx[, k]) %*% lm.fit(cbind(1, x[, k]), y)$coefficients))
  }
  fit_by <- function(learner, ...) {
    effect_aipw(pay ~ t | x1 + x2, data, "ATT", learner, propensity = 0.5, repeats = 1, seed = 1, ...)
  }
  stack <- learn_stack(line(1), line(2))
  fit <- fit_by(stack, target = "sample")
  shares <- proportions(fit$learners$weight[1:2])
  members <- c(coef(fit_by(line(1))), coef(fit_by(line(2))))
  weights <- weights(fit) / sum(data$t)
  noise <- weights * (residuals(fit) - ave(residuals(fit), data$t))
  expect_equal(c(vcov(fit)), sum(noise^2) + sum(shares * (members - sum(shares * members))^2))
  expect_identical(coef(fit), coef(fit_by(stack)))
  expect_output(print(summary(fit)), "rows at hand.*Extrapolation: +lengthens")
})

test_that("the variation of the effect leaves the interval, its subgroups and a survey's", {
  data <- transform(leaky_trial(600), y = whole + 4 * t * x1)
  data$effect <- 1 + 5 * data$x1
  error <- function(fit) sqrt(diag(vcov(fit)))
  for (estimand in c("ATE", "ATT")) {
    rows <- data[estimand == "ATE" | data$t == 1, ]
    fits <- list(
      ridge_aipw(y ~ t | x1, data, estimand, target = "sample"),
      effect_kernel(y ~ t | x1, data, estimand, target = "sample")
    )
    for (fit in fits) {
      expect_near(error(fit), 2 / sqrt(600), 0.015)
      expect_near(coef(fit), mean(rows$effect), 3 * error(fit))
      groups <- compare_arms(fit, by = ~x3)
      expect_near(error(groups), rep(sqrt(2) * error(fit), 2), 0.015)
      expect_near(coef(groups), tapply(rows$effect, rows$x3, mean), 3 * max(error(groups)))
      expect_equal(vcov(compare_arms(fit)), vcov(fit))
    }
  }
  skip_if_not_installed("survey")
  census <- survey::svydesign(~1, fpc = rep(700, 600), data = data)
  fit <- ridge_aipw(y ~ t | x1, census, target = "sample")
  expect_near(error(fit), 2 / sqrt(600), 0.015)
  expect_near(error(compare_arms(fit, by = ~x3)), rep(sqrt(2) * error(fit), 2), 0.015)
})

test_that("in blocks it is Neyman's variance", {
  data <- transform(leaky_trial(120), block = gl(3, 40), t = 0:1)
  data$y <- data$x1 + data$t * as.integer(data$block)
  fit <- effect_aipw(y ~ t | 1, data, blocks = ~block, target = "sample")
  expect_equal(c(vcov(fit)), sum(tapply(data$y, data[c("block", "t")], var) / 20) / 9)
})

test_that("a kernel fit says which options cannot serve the sample", {
  expect_error(quick_fit(estimator = "ipw", target = "sample"), "needs `estimator", class = "semicausal_unsupported")
  expect_error(quick_fit(inference = "bootstrap", target = "sample"), "new rows", class = "semicausal_unsupported")
})
