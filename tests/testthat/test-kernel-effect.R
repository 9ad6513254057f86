estimators <- c("aipw", "ipw", "hajek", "regression")

test_that("estimates and variances match the twin", {
  data <- mixed_study()
  for (estimand in c("ATE", "ATT", "ATC")) {
    for (estimator in estimators) {
      fit <- quick_fit(data, estimand = estimand, estimator = estimator)
      expect_named(coef(fit), estimand)
      expected <- twin_effect(data, mixed_bandwidth, estimand, estimator)
      expect_near(c(coef(fit), vcov(fit)), expected, 1e-9)
    }
  }
  expect_valid_fit(fit)
})

test_that("each bootstrap draw is the twin on that resample", {
  data <- mixed_study(120)
  for (estimator in estimators) {
    expected <- vapply(c(1, 2, 40), function(draw) {
      twin_effect(data, mixed_bandwidth, "ATE", estimator, cpp_resample_counts(120, 9, draw))
    }, numeric(2))
    draws <- function(...) {
      quick_fit(data, estimator = estimator, inference = "bootstrap", draws = 40, seed = 9, ...)
    }
    expect_near(draws()$bootstrap$draws[c(1, 2, 40)], expected[1, ], 1e-8)
    fit <- draws(interval = "studentized", route = "linear")
    expect_near(fit$bootstrap$errors[c(1, 2, 40)]^2, expected[2, ], 1e-8)
  }
  expect_valid_fit(fit)
})

test_that("a draw of the paper's estimator is its estimate on the resampled rows", {
  data <- mixed_study()
  fit <- quick_fit(data, estimator = "ipw", inference = "bootstrap", draws = 2, seed = 3)
  resample <- data[rep(1:200, cpp_resample_counts(200, 3, 1)), ]
  expect_near(fit$bootstrap$draws[1], coef(quick_fit(resample, estimator = "ipw")), 1e-9)
})

test_that("the default is equivariant in the outcome and in the arms", {
  data <- mixed_study()
  fit <- effect_kernel(y ~ d | ., data)
  expect_near(coef(update(fit, data = transform(data, y = y + 1000))), coef(fit), 1e-8)
  expect_near(coef(update(fit, data = transform(data, y = -3 * y))), -3 * coef(fit), 1e-8)
  expect_near(
    coef(update(fit, treated = 0, estimand = "ATC")), -coef(update(fit, estimand = "ATT")), 1e-8
  )
})

test_that("exact cells give the stratified estimate", {
  data <- mixed_study()
  means <- tapply(data$y, data[c("group", "d")], mean)
  expected <- mean((means[, 2] - means[, 1])[data$group])
  for (estimator in estimators[-1]) {
    fit <- effect_kernel(y ~ d | group, data, estimator = estimator, frequency = TRUE)
    expect_near(coef(fit), expected, 1e-12)
  }
})

test_that("the bias estimate is the derivative form of Lemma B.2, in each draw too", {
  data <- transform(mixed_study(), y = y + 5)
  bandwidth <- c(x = 0.5, group = 0.3)
  twin_bias <- function(counts) {
    u <- outer(data$x, data$x, "-") / 0.5
    differs <- outer(data$group, data$group, "!=")
    kernel <- dnorm(u) * 0.3^differs * (1 - diag(200)) * rep(counts, each = 200)
    gaps <- outer(-drop(kernel %*% data$d) / rowSums(kernel), data$d, "+")
    # h^2 / 2 times the kernel's second derivative, and lambda times its first.
    score_bias <- rowSums(kernel * ((u^2 - 1) / 2 + differs) * gaps) / rowSums(kernel)
    arm <- function(rows) twin_means(data, data$y, bandwidth, TRUE, counts = counts * rows)
    p <- twin_means(data, data$d, bandwidth, counts = counts)
    -mean(counts * score_bias * (arm(data$d) / p + arm(1 - data$d) / (1 - p)))
  }
  fits <- lapply(c(FALSE, TRUE), function(correct) {
    effect_kernel(y ~ d | x + group, data, "ATE", "ipw", bandwidth, "bootstrap",
      bias_correct = correct, draws = 2, seed = 1
    )
  })
  # The derivative is a difference with a relative step of 1e-3.
  expect_near(fits[[2]]$bias, twin_bias(rep(1, 200)), 1e-3)
  expect_equal(coef(fits[[2]]), coef(fits[[1]]) - fits[[2]]$bias)
  expect_near(
    fits[[1]]$bootstrap$draws[1] - fits[[2]]$bootstrap$draws[1],
    twin_bias(cpp_resample_counts(200, 1, 1)), 1e-3
  )
})

test_that("trimmed rows leave the average and get no weight", {
  data <- mixed_study()
  kept <- data$x >= quantile(data$x, 0.05) & data$x <= quantile(data$x, 0.95)
  fit <- quick_fit(data, trim = 0.05)
  expected <- twin_effect(data, mixed_bandwidth, "ATE", "aipw", kept = kept)
  expect_near(c(coef(fit), vcov(fit)), expected, 1e-9)
  expect_identical(weights(fit) > 0, kept)
})

test_that("extreme scores are clipped, counted and reported", {
  data <- mixed_study()
  scores <- twin_means(data, data$d, mixed_bandwidth, TRUE)
  count <- sum(scores < 0.4 | scores > 0.6)
  expect_warning(fit <- quick_fit(data, clip = 0.4), paste("Clipped", count, "extreme"))
  expect_identical(fit$clipped, count)
  expect_near(coef(fit), twin_effect(data, mixed_bandwidth, "ATE", "aipw", clip = 0.4)[1], 1e-9)
  data$d[data$group == "a"] <- 1
  exact <- c(x = 0.5, group = 0, grade = 1)
  expect_error(quick_fit(data, bandwidth = exact), "no neighbour among the controls")
  expect_error(
    quick_fit(data, bandwidth = exact, estimator = "ipw", inference = "none", clip = 0),
    "score is 0 or 1"
  )
})

test_that("draws in which a cell loses an arm are discarded with a count", {
  data <- mixed_study(60)
  expect_warning(
    fit <- effect_kernel(y ~ d | group, data,
      frequency = TRUE, inference = "bootstrap", draws = 200, seed = 1, pilot = NULL
    ),
    "Discarded [0-9]+ of 200"
  )
  expect_identical(fit$bootstrap$discarded + nrow(fit$bootstrap$draws), 200L)
})

test_that("conditional effects are the difference of the arms' means", {
  data <- mixed_study()
  fit <- effect_kernel(y ~ d | x + group + grade, data, pilot = NULL)
  arm <- function(name, rows) {
    twin_means(data, data$y, coef(fit$outcome_bandwidth[[name]]), counts = rows)
  }
  expected <- arm("treated", data$d) - arm("control", 1 - data$d)
  expect_near(predict(fit), expected, 1e-8)
  expect_near(predict(fit, data[5:1, 3:5]), expected[5:1], 1e-8)
  expect_near(predict(fit, type = "propensity"), fitted(fit$bandwidth), 1e-8)
  expect_equal(coef(fit$outcome_bandwidth$treated), coef(kernel_bw(y ~ . - d, data, subset = d == 1)))
  reused <- update(fit, bandwidth = fit$bandwidth, outcome_bandwidth = fit$outcome_bandwidth)
  expect_identical(coef(reused), coef(fit))
})

test_that("an arm without events, or no covariates, gives the plain answer", {
  data <- transform(mixed_study(), y = (y > 1) * d)
  expect_equal(unname(coef(effect_kernel(y ~ d | x, data, "ATT", few_events = 0))), mean(data$y[data$d == 1]))
  expect_equal(
    unname(coef(effect_kernel(y ~ d | 1, data, estimator = "ipw", few_events = 0))), mean(data$y[data$d == 1])
  )
})

test_that("arguments that do not apply are errors", {
  expect_error(quick_fit(draws = 10), "`draws` does not apply")
  expect_error(quick_fit(interval = "studentized"), "`interval` does not apply")
  expect_error(quick_fit(starts = 2), "`starts` does not apply")
  expect_error(quick_fit(bias_correct = TRUE), "only to `estimator = \"ipw\"`")
  expect_error(quick_fit(estimand = "ate"), "`estimand` must be one of \"ATE\"")
  expect_error(quick_fit(levle = 0.9), "levle")
  expect_error(quick_fit(level = 95), "`level` must be a number in \\(0, 1\\), not 95")
  expect_error(quick_fit(inference = "bootstrap", draws = 1e9), "to 1,000,000")
})

test_that("a category with one arm only is named", {
  data <- transform(mixed_study(), d = d * (group != "c"))
  expect_warning(quick_fit(data), "`group` that occurs in one arm only \\(\"c\"\\)")
  expect_silent(quick_fit(data, estimand = "ATT"))
})

test_that("a rare treatment is not mistaken for poor overlap", {
  data <- transform(mixed_study(6000), d = seq_len(6000) %% 200 == 0)
  expect_silent(fit <- quick_fit(data, formula = y ~ d | group, bandwidth = c(group = 0.5)))
  expect_lt(max(propensity(fit)), 0.01)
})

test_that("a compact kernel's outcome bandwidths reach the other arm", {
  skip_if_quick()
  data <- mixed_study()
  data[1, c("d", "x")] <- c(1, 6)
  fit <- suppressWarnings(effect_kernel(y ~ d | x + group, data, kernel = "epanechnikov", pilot = NULL))
  expect_output(print(summary(fit)), "widened")
  expect_true(all(is.finite(predict(fit))))
})

test_that("fitted outcomes far outside the data draw a warning", {
  expect_warning(warn_wild_means(list(control = c(0, 9, NaN)), list(y = 0:1), 4), "1 fitted outcome is")
})
