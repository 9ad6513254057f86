resampled_study <- function() {
  withr::with_seed(3, {
    data <- data.frame(id = 1:600, x = runif(600, -1, 1), age = runif(600, 20, 70))
    data$t <- rbinom(600, 1, plogis(0.6 * data$x))
    data$y <- data$t + data$x + rnorm(600)
    data[sample(600, replace = TRUE), ]
  })
}

test_that("repeated rows are counted, and leave the estimate near the truth", {
  skip_if_quick()
  data <- resampled_study()
  counted <- paste(sum(duplicated(data$id)), "of 600 rows are exact copies.*`cluster`")
  for (options in list(list(), list(pilot = NULL), list(estimator = "hajek"))) {
    expect_warning(
      fit <- do.call(effect_kernel, c(list(y ~ t | x + age, data), options)), counted,
      class = "semicausal_repeated_rows"
    )
    expect_near(coef(fit), 1, 0.2)
    expect_near(sqrt(vcov(fit)), 0.085, 0.015)
  }
  expect_silent(clustered <- effect_kernel(y ~ t | x + age, data, cluster = ~id))
  expect_gt(sqrt(vcov(clustered) / vcov(fit)), 1.25)
})

test_that("the bandwidths of repeated rows are those of the distinct ones", {
  data <- resampled_study()
  expect_warning(fit <- kernel_bw(y ~ x + age, data), "chosen on the distinct rows", class = "semicausal_repeated_rows")
  expect_equal(coef(fit), coef(kernel_bw(y ~ x + age, unique(data))))
  expect_length(fitted(fit), 600)
})

test_that("units that come back with another outcome are counted too", {
  data <- transform(resampled_study(), y = y + withr::with_seed(1, rnorm(600)))
  expect_warning(fit <- effect_kernel(y ~ t | x + age, data), "repeat the treatment and all covariates.*`cluster`")
  expect_lt(max(weights(fit)), 5)
})

test_that("discrete, rounded and heaped data raise no alarm", {
  skip_if_quick()
  data <- mixed_study(3000)
  data$rare <- withr::with_seed(2, runif(3000) < 0.02)
  data$spent <- ifelse(data$d == 0 & data$x < 0, 0, exp(data$x))
  alarms <- 0
  count <- function(code) {
    suppressWarnings(withCallingHandlers(code, semicausal_repeated_rows = function(w) alarms <<- alarms + 1))
  }
  for (digits in 0:4) {
    count(effect_kernel(y > 1 ~ d | round(x, digits), data, pilot = learn_glm()))
    count(effect_kernel(y > 4 ~ rare | round(x, digits), data, pilot = learn_glm()))
    count(kernel_bw(rare ~ round(x, digits), data, starts = 1))
  }
  count(effect_kernel(y ~ d | group + grade, data))
  count(effect_kernel(y ~ d | spent, data))
  count(kernel_bw(d ~ spent, data, starts = 1))
  count(effect_kernel(re78 ~ trt | ., study_data("nsw")))
  count(effect_kernel(death ~ rhc | sex + round(age), study_data("rhc")))
  expect_identical(alarms, 0)
})

test_that("arms of equal size work whichever is called treated", {
  data <- transform(mixed_study(), d = 1:200 %% 2)
  expect_equal(coef(effect_kernel(y ~ d | x, data)), -coef(effect_kernel(y ~ I(1 - d) | x, data)), tolerance = 1e-5)
})

test_that("units that come back give one warning, and an estimate that ignores the order of the rows", {
  skip_if_quick()
  data <- mixed_study()[rep(1:200, 4), ]
  data$y <- data$d + sin(3 * data$x) + withr::with_seed(1, rnorm(800))
  for (pilot in list(learn_glm(), NULL)) {
    found <- capture_warnings(fit <- effect_kernel(y ~ d | x, data, pilot = pilot))
    expect_match(found, "600 of 800 rows repeat")
    reversed <- suppressWarnings(effect_kernel(y ~ d | x, data[800:1, ], pilot = pilot))
    expect_equal(coef(reversed), coef(fit), tolerance = 1e-6)
  }
})
