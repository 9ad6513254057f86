test_that("asymptotic intervals and tests use the normal distribution", {
  fit <- quick_fit(level = 0.9)
  error <- sqrt(vcov(fit)[1])
  expect_equal(c(confint(fit)), coef(fit)[[1]] + c(-1, 1) * qnorm(0.95) * error)
  expect_identical(dimnames(confint(fit, "ATE", 0.99)), list("ATE", c("0.5 %", "99.5 %")))
  test <- effect_test(fit, null = 1, alternative = "less")
  expect_s3_class(test, "htest")
  expect_equal(test$p.value, pnorm(coef(fit)[[1]], 1, error))
  expect_equal(c(test$conf.int), c(-Inf, coef(fit)[[1]] + qnorm(0.9) * error))
  expect_equal(effect_test(fit, confint(fit)[1])$p.value, 0.1)
  expect_error(confint(fit, "ATT"), "`parm` must be among \"ATE\"")
  expect_error(confint(fit, levle = 0.5), "Unknown argument: `levle`")
})

test_that("bootstrap intervals are order statistics, and the test inverts them", {
  resampled <- function(...) quick_fit(inference = "bootstrap", draws = 199, seed = 1, ...)
  percentile <- resampled()
  draws <- c(percentile$bootstrap$draws)
  expect_equal(c(confint(percentile)), sort(draws)[c(5, 195)])
  expect_equal(c(vcov(percentile)), var(draws))
  studentized <- resampled(interval = "studentized")
  pivots <- (draws - coef(percentile)) / studentized$bootstrap$errors
  expect_equal(
    c(confint(studentized)), coef(percentile)[[1]] - sort(pivots)[c(195, 5)] * sqrt(vcov(quick_fit())[1])
  )
  for (fit in list(percentile, studentized)) {
    expect_lte(effect_test(fit, confint(fit)[1] - 1e-9)$p.value, 0.05)
    expect_gt(effect_test(fit, confint(fit)[1] + 1e-9)$p.value, 0.05)
  }
})

test_that("a fit without inference prints, and refuses intervals", {
  fit <- quick_fit(inference = "none")
  expect_output(print(summary(fit)), "Treated: +d = 1.*Inference: none")
  expect_true(is.na(tidy(fit)$conf.low))
  expect_error(confint(fit), "inference = \"none\"")
})

test_that("update() changes the formula and the arguments", {
  data <- mixed_study()
  fit <- effect_kernel(y ~ d | x, data, estimand = "ATT")
  expect_identical(
    coef(update(fit, . ~ . | . + group, estimand = NULL, trim = NULL)),
    coef(effect_kernel(y ~ d | x + group, data))
  )
  expect_equal(coef(update(fit, 1 - . ~ .)), -coef(fit), tolerance = 1e-6)
  expect_error(update(fit, . ~ ., 3), "must be named")
  dotted <- effect_kernel(y ~ d | ., data, inference = "bootstrap", draws = 20)
  expect_warning(confint(dotted), "too few `draws`")
  expect_identical(coef(update(dotted, . ~ . | . - group - grade, estimand = "ATT", inference = "none")), coef(fit))
})

test_that("a saved fit holds no environment of its caller", {
  fit <- local({
    ballast <- runif(1e6)
    do.call(effect_kernel, list(y ~ d | x, mixed_study()))
  })
  # The ballast alone would take 8 MB.
  expect_lt(length(serialize(fit, NULL)), 3e5)
  expect_identical(fit$format, 1L)
})

test_that("scores and weights follow the input rows", {
  data <- mixed_study()
  fit <- quick_fit(data, estimator = "hajek")
  expect_equal(mean(weights(fit) * (2 * data$d - 1) * data$y), coef(fit)[[1]])
  expect_equal(propensity(quick_fit(data[200:1, ], estimator = "hajek")), rev(propensity(fit)))
  data$x[3] <- NA
  padded <- suppressMessages(quick_fit(data, na.action = na.exclude))
  for (values in list(propensity(padded), weights(padded), predict(padded))) {
    expect_identical(which(is.na(values)), 3L)
  }
  expect_length(weights(suppressMessages(quick_fit(data))), 199)
})

test_that("balance() gives standardised differences and variance ratios", {
  data <- mixed_study()
  fit <- quick_fit(data, estimand = "ATT")
  table <- balance(fit)
  expect_identical(table$covariate, c("x", paste("group:", letters[1:3]), paste("grade:", 1:4)))
  x <- split(data$x, data$d)
  after <- cov.wt(as.matrix(x[[1]]), weights(fit)[data$d == 0])
  expect_equal(table$before[1], (mean(x[[2]]) - mean(x[[1]])) / sd(x[[2]]))
  expect_equal(table$after[1], (mean(x[[2]]) - after$center) / sd(x[[2]]))
  expect_equal(table$ratio_after[1:2], c(var(x[[2]]) / after$cov, NA))
})

test_that("plots draw, and restore the graphical parameters", {
  withr::local_pdf(NULL)
  fit <- quick_fit(inference = "bootstrap", draws = 50, seed = 1)
  margins <- par("mai")
  for (type in c("overlap", "balance", "bootstrap")) {
    expect_identical(plot(fit, type, main = "Title", xlab = "Own label"), fit)
  }
  expect_identical(par("mai"), margins)
  expect_error(plot(quick_fit(), "bootstrap"), "no bootstrap draws")
})
