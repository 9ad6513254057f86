rare_study <- function(events = c(9, 1)) {
  data <- data.frame(d = rep(0:1, c(900, 100)), y = 0, x = withr::with_seed(1, runif(1000)))
  data$y[c(seq_len(events[1]), 900 + seq_len(events[2]))] <- 1
  data
}

test_that("few events give Newcombe's interval, and a warning that counts them", {
  for (treated in 0:1) {
    expect_warning(
      fit <- effect_weight(y ~ d | 1, rare_study(c(12, treated)), inference = "asymptotic"),
      paste("is 1 in", treated, "of the 100 rows with d = 1"),
      class = "semicausal_few_events"
    )
    risks <- c(12 / 900, treated / 100)
    limits <- rbind(twin_wilson(12, 900), twin_wilson(treated, 100))
    margins <- sqrt(c(sum((diag(limits[, 2:1]) - risks)^2), sum((diag(limits) - risks)^2)))
    expect_equal(c(confint(fit)), diff(risks) + c(-1, 1) * margins)
    expect_equal(unname(confint(suppressWarnings(arm_means(fit)))), limits)
    expect_output(print(fit), "Wilson intervals")
    released <- suppressWarnings(update(fit, few_events = 0))
    expect_equal(c(confint(released)), diff(risks) + qnorm(c(0.025, 0.975)) * sqrt(c(vcov(fit))))
  }
})

test_that("every estimator holds no effect when an arm has no events, and its p-value inverts the interval", {
  skip_if_quick()
  data <- rare_study(c(12, 0))
  fits <- suppressWarnings(c(
    five_fits(data, y ~ d | x), list(effect_match(y ~ d | x, data, seed = 1), effect_weight(y ~ d | x, data, seed = 1))
  ))
  for (fit in fits) {
    expect_gt(confint(fit)[2], 0.01)
    expect_near(confint(fit, level = 1 - tidy(fit)$p.value)[2], 0, 1e-8)
    expect_equal(effect_test(fit, confint(fit, level = 0.9)[1], "greater")$p.value, 0.05, tolerance = 1e-6)
  }
  expect_warning(effect_match(y ~ d | x, data, seed = 1), class = "semicausal_few_events")
})

test_that("ratios with few events are bounded where they can be, and mirror each other", {
  fit <- function(formula, ...) suppressWarnings(effect_weight(formula, rare_study(...), inference = "asymptotic"))
  ends <- function(fit, scale) c(confint(suppressWarnings(compare_arms(fit, scale))))
  expect_message(none <- ends(fit(y ~ d | x, c(12, 0)), "ratio"), "mean of `y` is 0 with d = 1")
  expect_true(none[1] == 0 && none[2] > 1 && is.finite(none[2]))
  expect_equal(ends(fit(y ~ I(1 - d) | x), "ratio"), rev(1 / ends(fit(y ~ d | x), "ratio")))
  expect_equal(ends(fit(I(1 - y) ~ d | x), "odds"), rev(1 / ends(fit(y ~ d | x), "odds")))
  expect_equal(confint(fit(I(100 * y) ~ d | x)), 100 * confint(fit(y ~ d | x)))
  # At the lower limit r, Newcombe's limit for the treated risk less r times the controls' is zero.
  r <- ends(fit(y ~ d | 1), "ratio")[1]
  expect_equal(0.01 - r * 0.01, sqrt((0.01 - twin_wilson(1, 100)[1])^2 + r^2 * (twin_wilson(9, 900)[2] - 0.01)^2))
})

test_that("enough events leave the interval alone", {
  expect_silent(fit <- effect_weight(y ~ d | x, rare_study(c(200, 30)), inference = "asymptotic"))
  expect_identical(confint(fit), confint(update(fit, few_events = 0)))
})

test_that("curves and the bounds on confounding allow for few events too", {
  fit <- suppressWarnings(effect_weight(y ~ d | x, rare_study(c(12, 0)), inference = "asymptotic"))
  band <- confint(suppressWarnings(arm_means(fit, by = ~x)))
  expect_true(all(band[, 1] < 0.012 & band[, 2] > 0.012))
  bounds <- hidden_confounding(fit, 0)
  expect_identical(bounds$robustness[["interval"]], 0)
  expect_equal(c(tidy(bounds)$conf.low, tidy(bounds)$conf.high), c(confint(fit)))
})
