steep_study <- function(n = 800) {
  withr::local_seed(3)
  data <- data.frame(x = rnorm(n), group = factor(sample(2, n, TRUE)))
  data$p <- plogis(3 * data$x)
  data$d <- rbinom(n, 1, data$p)
  cbind(data, y = data$x + data$d + rnorm(n))
}

test_that("overlap warnings name the two remedies, and both end them", {
  skip_if_quick()
  data <- steep_study()
  estimators <- list(
    function(...) effect_weight(y ~ d | x, data, ..., inference = "asymptotic"),
    function(...) effect_aipw(y ~ d | x, data, ..., learner = learn_glm(), seed = 1)
  )
  for (estimator in estimators) {
    expect_match(capture_warnings(estimator())[1], "estimand = \"ATO\"` or `trim = 0.1")
    expect_silent(overlap <- estimator("ATO"))
    expect_message(expect_warning(trimmed <- estimator(trim = 0.1), NA), "Trimmed [0-9]+ of 800 rows")
    expect_identical(weights(trimmed) > 0, abs(propensity(trimmed) - 0.5) <= 0.4)
    expect_identical(trimmed$trimmed, sum(weights(trimmed) == 0))
    for (fit in list(overlap, trimmed)) {
      expect_valid_fit(fit)
      expect_near(coef(fit), 1, 0.3)
      expect_near(coef(compare_arms(fit, by = ~ x > 0)), c(1, 1), 0.5)
      expect_gt(hidden_confounding(fit)$robustness[[1]], 0.2)
    }
    treated <- suppressMessages(estimator("ATT", trim = 0.1))
    expect_identical(weights(treated) > 0, propensity(treated) <= 0.9)
    expect_error(estimator(trim = c(0.99999, 1)), "`trim` leaves", class = "semicausal_overlap")
    expect_error(estimator(trim = 0.6), "`trim`")
    expect_error(estimator(trim = c(0.9, 0.1)), "lowest and then the highest score")
  }
})

test_that("overlap weights from a logit balance every term exactly", {
  fit <- effect_weight(y ~ d | x + group, steep_study(), "ATO", inference = "none")
  expect_near(balance(fit)$after, c(0, 0), 1e-8)
  expect_error(update(fit, normalize = FALSE), "need `normalize = TRUE`")
})

test_that("the doubly robust ATO and trimmed effect match their formulas", {
  data <- steep_study()
  fit <- effect_aipw(y ~ d | x, data, "ATO", learner = learn_glm(), propensity = ~p, seed = 1)
  twin <- function(member, weights) {
    residuals <- data$y - ifelse(data$d == 1, predict(fit, type = "treated"), predict(fit, type = "control"))
    weighted.mean(fit$conditional_means %*% c(-1, 1), member) + weighted.mean(residuals, weights * data$d) -
      weighted.mean(residuals, weights * (1 - data$d))
  }
  expect_equal(coef(fit)[[1]], twin((data$d - data$p)^2, abs(data$d - data$p)))
  fit <- suppressMessages(update(fit, estimand = "ATE", trim = c(0.2, 0.7)))
  kept <- data$p >= 0.2 & data$p <= 0.7
  expect_equal(coef(fit)[[1]], twin(kept, kept / ifelse(data$d == 1, data$p, 1 - data$p)))
})
