test_that("the bounds and robustness values follow their formulas", {
  data <- mixed_study(400)
  fit <- effect_weight(y ~ d | x + group, data, inference = "asymptotic")
  result <- hidden_confounding(fit, 0.1, 0.2, rho = -0.5)
  expect_equal(result$nu2, mean(weights(fit)^2))
  expect_equal(result$sigma2, sigma(lm(y ~ d * (x + group), data))^2, tolerance = 1e-3)
  scale <- 0.5 * sqrt(result$sigma2 * result$nu2)
  expect_equal(tidy(result)$bias, scale * sqrt(0.1 * 0.2 / 0.8))
  f <- coef(fit)[[1]] / scale
  expect_equal(glance(result)$robustness_value, (sqrt(f^4 + 4 * f^2) - f^2) / 2)
  at <- function(share) tidy(hidden_confounding(fit, share, rho = 0.5))
  expect_near(c(at(result$robustness[[1]])$lower, at(result$robustness[[2]])$conf.low), c(0, 0), 1e-8)
  expect_equal(c(at(0)$conf.low, at(0)$conf.high), c(confint(fit)))
  expect_identical(hidden_confounding(fit, null = coef(fit)[[1]] + 0.01)$robustness[["interval"]], 0)
  expect_error(hidden_confounding(fit, 3), "`outcome`")
  expect_error(hidden_confounding(fit, benchmark = ~grade), "the covariates are `x`, `group`")
})

test_that("the bound is attained by a confounder that moves the outcome with the weights", {
  withr::local_seed(1)
  data <- data.frame(x = runif(40000), u = sample(c(-1, 1), 40000, TRUE))
  data$d <- rbinom(40000, 1, 0.5 + 0.15 * data$u)
  long <- with(data, d / (0.5 + 0.15 * u) - (1 - d) / (0.5 - 0.15 * u))
  gap <- long - (4 * data$d - 2)
  data$y <- data$x + data$d + gap + rnorm(40000)
  fit <- effect_weight(y ~ d | x, data, inference = "asymptotic")
  bounds <- tidy(hidden_confounding(fit, mean(gap^2) / (1 + mean(gap^2)), mean(gap^2) / mean(long^2)))
  expect_near(bounds$upper, 1 + mean(gap^2), 4 * sqrt(c(vcov(fit))))
  expect_gt(bounds$bias, 20 * sqrt(c(vcov(fit))))
})

test_that("benchmarks refit each estimator on the same rows", {
  skip_if_quick()
  data <- mixed_study(4000)
  data$x[1:5] <- NA
  variances <- c(sigma(lm(y ~ d + x + group, data)), sigma(lm(y ~ d + group, data)))^2
  formula <- y ~ d | x + group
  fits <- suppressMessages(list(
    effect_aipw(formula, data, "ATT", learn_glm(), seed = 1), effect_kernel(formula, data, "ATT"),
    effect_weight(formula, data, "ATT", seed = 1), despite_imbalance(effect_subclass(formula, data, "ATT", seed = 1)),
    effect_sampled(formula, data, estimand = "ATT", seed = 1)
  ))
  for (fit in fits) {
    result <- hidden_confounding(fit, benchmark = list("x", both = c("x", "group")))
    table <- tidy(result)[4:5, ]
    expect_identical(table$term, c("As strong as x", "As strong as both"))
    expect_near(c(result$sigma2, table$outcome[1]), c(variances[1], variances[2] / variances[1] - 1), 0.1)
    expect_near(table$change[2], diff(tapply(data$y[-(1:5)], data$d[-(1:5)], mean)) - coef(fit), 0.02)
  }
  expect_output(print(result), "Robustness value.*As strong as both")
  for (type in c("estimate", "interval")) expect_identical(drawing(plot(result, type)), result)
})

test_that("a benchmark repeats the fit as it was made, whatever its call now means", {
  data <- transform(mixed_study(400), id = rep(1:40, 10))
  make <- function(estimand, w = 1 + data$id %% 3) {
    effect_weight(y ~ d | x + group, data, estimand, inference = "asymptotic", weights = w, cluster = ~id)
  }
  fit <- lapply(c("ATT", "ATC"), make)[[1]]
  short <- effect_weight(y ~ d | group, data, "ATT", inference = "none", weights = 1 + id %% 3)
  expect_equal(tidy(hidden_confounding(fit, 0.1, benchmark = ~x))$change[2], unname(coef(short) - coef(fit)))
  known <- effect_aipw(y ~ d | x, data, learner = learn_glm(), propensity = 0.5, seed = 1)
  expect_error(hidden_confounding(known, benchmark = ~x), "given its scores")
})

test_that("the influence of the mean squared weight allows for the weights being estimated", {
  data <- transform(mixed_study(150), w = 1 + (x > 0))
  for (estimand in c("ATE", "ATT", "ATC", "ATO")) {
    # The logit is saturated, so the influence is the derivative of the estimate itself.
    log_nu2 <- function(counts) {
      counts <- counts * data$w
      p <- ave(counts * data$d, data$group) / ave(counts, data$group)
      population <- switch(estimand, ATE = 1 + 0 * p, ATT = p, ATC = 1 - p, ATO = p * (1 - p))
      weights <- population / weighted.mean(population, counts) / ifelse(data$d == 1, p, 1 - p)
      log(weighted.mean(weights^2, counts))
    }
    fit <- weigh_plainly(y ~ d | group, data, estimand, weights = ~w)
    expect_equal(log(hidden_confounding(fit)$nu2), log_nu2(1))
    expect_near(squared_weight_influence(fit, arm_parts(fit), 1), twin_influence(log_nu2, 150), 1e-6)
  }
})

test_that("the E-value is VanderWeele and Ding's, from a risk ratio or a standardised difference", {
  # Their example of breastfeeding has a ratio of 3.9, from 1.8 to 8.7.
  expect_equal(round(c(e_value(3.9), e_value(1.8), e_value(1 / 3.9)), 1), c(7.3, 3.0, 7.3))
  twin <- function(ratio) ratio + sqrt(ratio * (ratio - 1))
  data <- common_study()
  fit <- effect_weight(cured ~ d | x, data, inference = "asymptotic")
  ratio <- tidy(compare_arms(fit, "ratio"), conf.level = 0.9)
  result <- hidden_confounding(fit, level = 0.9)
  expect_equal(result$e_value, c(estimate = twin(ratio$estimate), interval = twin(ratio$conf.low)))
  expect_equal(glance(result)$e_value_interval, twin(ratio$conf.low))
  expect_output(print(result), sprintf("E-value: +%.2f", twin(ratio$estimate)))
  expect_equal(hidden_confounding(update(fit, treated = 0), level = 0.9)$e_value, result$e_value)
  expect_equal(hidden_confounding(fit, null = coef(fit))$e_value, c(estimate = 1, interval = 1), tolerance = 1e-6)

  fit <- effect_aipw(cbind(w, cured) ~ d | x, data, learner = learn_glm(), repeats = 1, seed = 1)
  ends <- c(estimate = coef(fit)[[1]], interval = confint(fit)[[1, 1]])
  expect_equal(hidden_confounding(fit)$e_value, twin(exp(0.91 * ends / sd(data$w))))
  risks <- coef(arm_means(fit))[3:4]
  expect_equal(hidden_confounding(fit, term = 2)$e_value[["estimate"]], twin(risks[[2]] / risks[[1]]))
})
