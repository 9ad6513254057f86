test_that("the search finds a minimum of the twin's criterion", {
  data <- mixed_study()
  for (kernel in c("gaussian", "epanechnikov")) {
    fit <- kernel_bw(y ~ x + group + grade, data, kernel = kernel)
    criterion <- function(h) twin_criterion(data, data$y, h, kernel = kernel)
    expect_true(fit$search$converged)
    expect_equal(fit$cv, criterion(coef(fit)))
    for (s in 1:3) {
      for (change in c(0.97, 1.03)) {
        expect_gt(criterion(coef(fit) * replace(rep(1, 3), s, change)), fit$cv)
      }
    }
  }
})

test_that("the search depends on neither units, row order, route nor seed", {
  data <- mixed_study()
  search <- function(data, ...) coef(kernel_bw(y ~ x + group + grade, data, ...))
  expected <- withr::with_seed(1, search(data))
  expect_identical(withr::with_seed(2, search(data)), expected)
  expect_equal(search(data[200:1, ]), expected, tolerance = 1e-4)
  expect_equal(search(data, route = "linear"), search(data, route = "direct"), tolerance = 1e-4)
  rescaled <- transform(data, x = 1e6 * x + 1e9, y = y / 1e5)
  expect_equal(search(rescaled) / c(1e6, 1, 1), expected, tolerance = 1e-4)
})

test_that("irrelevant covariates are smoothed out, and the summary says so", {
  # In a full grid, sharing `noise` or `colour` tells nothing about y.
  data <- expand.grid(x = 1:20, noise = 1:4, colour = c("red", "blue", "green"))
  data$y <- data$x / 5 + (-1)^(data$x + data$noise + as.integer(data$colour))
  fit <- kernel_bw(y ~ ., data)
  expect_identical(coef(fit)[-1], c(noise = Inf, colour = 1))
  expect_identical(summary(fit)$covariates$smoothed_out, c(FALSE, TRUE, TRUE))
  expect_output(print(summary(fit)), "converged.*Route.*noise +continuous +Inf smoothed out")
  expect_output(print(fit), "Bandwidths")
})

test_that("the column's class picks the kernel", {
  data <- transform(mixed_study(),
    text = as.character(group), flag = x > 0, pair = 5 + 3 * d,
    day = as.Date("2020-01-01") + 1:200
  )
  expect_identical(
    unname(kernel_bw(y ~ x + day + grade + group + text + flag + pair, data, starts = 1)$kinds),
    rep(c("continuous", "ordered", "unordered"), c(2, 1, 4))
  )
})

test_that("the frequency estimator gives cell means", {
  data <- mixed_study()
  fit <- kernel_bw(y ~ group + grade, data, frequency = TRUE)
  expect_identical(coef(fit), c(group = 0, grade = 0))
  expect_equal(fitted(fit), ave(data$y, data$group, data$grade))
  expect_true(is.finite(coef(kernel_bw(y ~ x + group, data, frequency = TRUE))[["x"]]))
})

test_that("trimming drops boundary rows from the criterion only", {
  data <- mixed_study()
  inside <- data$x >= quantile(data$x, 0.1) & data$x <= quantile(data$x, 0.9)
  fit <- kernel_bw(y ~ x + group, data, trim = 0.1)
  errors <- data$y - twin_means(data, data$y, coef(fit), loo = TRUE)
  expect_equal(fit$cv, mean(errors^2 * inside))
  expect_equal(fitted(fit, loo = TRUE), data$y - errors)
})

test_that("undersmoothing follows section 2.1", {
  skip_if_quick()
  withr::local_seed(1)
  data <- data.frame(matrix(runif(1600), 400), f = gl(2, 200))
  data$y <- rowSums(sin(5 * data[1:4])) + as.integer(data$f) / 2 + rnorm(400, 0, 0.3)
  model <- as_model(list(x = data[1:5], y = data$y), "auto", order = 4)
  bandwidth <- c(1, 2, 3, 4, 0.5)
  expect_equal(
    unname(undersmooth_bandwidth(bandwidth, model)),
    bandwidth * 400^c(rep(1 / 12 - 1 / 10, 4), 2 / 12 - 4 / 10)
  )
  expect_identical(undersmooth_bandwidth(c(1, 2, 3, Inf, 0.5), model), c(1, 2, 3, Inf, 0.5))
  plain <- kernel_bw(y ~ ., data, order = 4)
  fit <- kernel_bw(y ~ ., data, order = 4, undersmooth = TRUE)
  expect_equal(coef(fit), undersmooth_bandwidth(coef(plain), model))
  expect_equal(fit$cv, twin_criterion(data, data$y, coef(fit), order = 4))
  expect_message(kernel_bw(y ~ ., data, undersmooth = TRUE), "order above 2")
})

test_that("a large search starts from a subsample and ends at the full minimum", {
  data <- mixed_study(12000)
  fit <- kernel_bw(y ~ x + group + grade, data)
  expect_output(print(summary(fit)), "on a subsample")
  expect_near(search_score(fit, coef(fit))$gradient, numeric(3), 1e-5)
})

test_that("duplicated rows are diagnosed", {
  data <- mixed_study(50)[rep(1:50, 3), ]
  data$x <- data$x + 1e-9 * (1:150)
  expect_warning(kernel_bw(y ~ x, data), "duplicated rows")
})

test_that("predictions replay the formula on new rows", {
  data <- mixed_study()
  fit <- kernel_bw(y ~ scale(x) + group, data, c(`scale(x)` = 0.4, group = 0.2))
  new <- data.frame(x = data$x[3:1], group = as.character(data$group[3:1]))
  expect_equal(predict(fit, new), fitted(fit)[3:1])
  expect_identical(is.na(predict(fit, transform(new, x = c(1, NA, 1)))), c(FALSE, TRUE, FALSE))
  expect_error(predict(fit, transform(new, group = "z")), "`group` has values.*\"z\"")
  expect_error(predict(fit, new["x"]), "`newdata` has no column `group`")
  expect_error(predict(fit, new_data = new), "Unknown argument: `new_data`")
})

test_that("given bandwidths bring their kernel and exclude search options", {
  data <- mixed_study()
  fit <- kernel_bw(y ~ x, data, c(x = 2), kernel = "epanechnikov", order = 4)
  expect_identical(kernel_bw(y ~ x, data, fit)$cv, fit$cv)
  expect_error(kernel_bw(y ~ x, data, fit, order = 2), "chosen with `order = 4`")
  expect_error(kernel_bw(y ~ x, data, fit, starts = 2), "`starts` does not apply")
  expect_error(kernel_bw(y ~ x, data, order = 3), "`order` must be 2, 4 or 6, not 3")
})

test_that("predictions take columns from `newdata` and constants from the fit", {
  data <- transform(mixed_study(), day = as.Date("2020-01-01") + 1:200)
  fit <- local({
    k <- 2
    kernel_bw(y ~ I(x / k) + day, data)
  })
  k <- 100
  x <- c(5, 5)
  expect_equal(predict(fit, data[1:2, ]), fitted(fit)[1:2])
  expect_error(predict(fit, data[1:2, "day", drop = FALSE]), "no column `x`")
  expect_error(predict(fit, transform(data, day = as.POSIXct(day))), "held dates in the fit")
})

test_that("a covariate that matters only in its long tail is found", {
  withr::local_seed(1)
  x <- runif(1000) * ifelse(runif(1000) < 0.8, 1, 1e5)
  data <- data.frame(x, y = x / 1e5 + rnorm(1000, 0, 0.5))
  expect_lte(kernel_bw(y ~ x, data)$cv, kernel_bw(y ~ x, data, c(x = 2e4))$cv)
  expect_error(kernel_bw(y ~ I(x * 1e-170), data), "Rescale it")
})

test_that("a search that ends at the edge of a compact kernel keeps a defined criterion", {
  skip_if_quick()
  for (seed in 1:15) {
    data <- mixed_study(100, seed)
    data$x[1] <- 6
    expect_true(is.finite(suppressWarnings(kernel_bw(y ~ x + group, data, kernel = "epanechnikov"))$cv))
  }
})

test_that("the bandwidths of incomplete data print, and the summary counts the dropped rows", {
  cars$speed[1:2] <- NA
  bw <- suppressMessages(kernel_bw(dist ~ speed, cars, bandwidth = c(speed = 2)))
  expect_output(print(bw), "48 rows")
  expect_output(print(summary(bw)), "2 with missing values")
})
