dose_study <- function(n = 600) {
  withr::local_seed(4)
  data <- data.frame(x = rnorm(n), g = factor(sample(2, n, TRUE)))
  data$chances <- proportions(exp(outer(data$x, c(0, 0.4, -0.4))), 1)
  doses <- c("none", "low", "high")
  data$dose <- factor(apply(data$chances, 1, function(p) sample(doses, 1, prob = p)), doses)
  cbind(data, y = data$x + as.integer(data$dose) + rnorm(n))
}

dose_fit <- function(data = dose_study(), ...) effect_aipw(y ~ dose | x + g, data, ..., learner = learn_glm(), seed = 1)

test_that("several arms match the twin, whichever is the control", {
  data <- dose_study()
  fit <- dose_fit(data, propensity = ~chances)
  weights <- 1 / data$chances[cbind(1:600, data$dose)]
  twin <- twin_arm_means(data$y, data$dose, rep(1, 600), weights, fit$conditional_means)
  expect_equal(
    coef(fit), c(`low vs none` = 1, `high vs none` = 1) * (twin$estimate[-1] - twin$estimate[1]), ignore_attr = TRUE
  )
  expect_named(coef(fit), c("low vs none", "high vs none"))
  expect_equal(vcov(fit), crossprod(twin$influence[, -1] - twin$influence[, 1]), ignore_attr = TRUE)
  other <- dose_fit(data, propensity = ~chances, control = "low")
  expect_named(coef(other), c("none vs low", "high vs low"))
  expect_named(coef(arm_means(other)), levels(data$dose))
  expect_near(coef(arm_means(other)), coef(arm_means(fit)), 0.03)
  expect_equal(propensity(other), data$chances, ignore_attr = TRUE)
})

test_that("every method serves several arms", {
  data <- dose_study()
  for (estimand in c("ATE", "ATC", "ATO")) {
    fit <- dose_fit(data, estimand)
    expect_valid_fit(fit)
    expect_near(coef(fit), 1:2, 0.3)
    expect_lt(max(abs(balance(fit)$after)), 0.02)
    if (requireNamespace("cobalt", quietly = TRUE)) expect_s3_class(cobalt::bal.tab(fit), "bal.tab.multi")
  }
  expect_identical(coef(dose_fit(data[600:1, ], "ATO")), coef(fit))
  expect_equal(rowSums(propensity(fit)), rep(1, 600))
  expect_identical(dimnames(predict(fit, data[1, ])), list(NULL, c("low", "high")))
  expect_near(predict(fit, data[1:3, ], "propensity"), data$chances[1:3, ], 0.1)
  expect_identical(balance(fit)$arm, rep(c("low", "high"), each = 2))
  expect_output(print(summary(fit)), "each against none.*in high")
  expect_identical(compare_arms(fit, "ratio", by = ~g)$test$parameter[[1]], 2)
  expect_identical(hidden_confounding(fit, term = 2)$estimate, coef(fit)[[2]])
  expect_true(all(c(".propensity_high", ".influence_low vs none") %in% names(augment(fit, data))))
  for (type in c("overlap", "balance")) expect_identical(drawing(plot(fit, type)), fit)
})

test_that("what several arms cannot do is refused, and an arm without counterparts is named", {
  data <- dose_study()
  expect_error(dose_fit(data, "ATT"), "ambiguous", class = "semicausal_unsupported")
  expect_error(dose_fit(data, control = "placebo"), "`control` must be a value")
  expect_error(dose_fit(data, propensity = 0.5), "a chance for each of the 3 arms")
  expect_length(coef(dose_fit(data, propensity = rep(1 / 3, 3))), 2)
  data$dose[data$dose == "high" & data$x > 0] <- "low"
  expect_match(capture_warnings(dose_fit(data)), "no counterparts in the arm high", all = FALSE)
})

test_that("plots leave the margins as they were", {
  fit <- dose_fit()
  withr::local_pdf(NULL)
  margins <- par("mar")
  for (type in rep(c("overlap", "balance"), 2)) plot(fit, type)
  expect_identical(par("mar"), margins)
})

test_that("one test compares all the arms", {
  data <- transform(confounded_study(900), arm = rep(c("a", "b", "c"), 300))
  fit <- effect_aipw(y ~ arm | x1, data, learner = learn_glm(), seed = 1)
  test <- effect_test(fit, term = NULL)
  expect_equal(test$p.value, pchisq(sum(coef(fit) * solve(vcov(fit), coef(fit))), 2, lower.tail = FALSE))
  expect_identical(effect_test(fit, term = 1:2), test)
  expect_equal(effect_test(update(fit, control = "c"), term = NULL)$p.value, test$p.value, tolerance = 0.1)
  expect_message(first <- effect_test(fit), "b vs a only.*`term = NULL`")
  expect_identical(first, effect_test(fit, term = 1))
  expect_output(print(fit), "Test that all arms are alike: F = ")
  expect_output(print(test), "Wald test of several effects")
  expect_error(effect_test(fit, alternative = "less", term = 1:2), "no direction")
  rare <- quietly(update(fit, y > 3.3 ~ .))
  expect_equal(effect_test(rare, term = NULL)$p.value, min(1, 2 * tidy(rare)$p.value))
})
