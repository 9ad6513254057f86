test_that("tidy() lists the bandwidths", {
  fit <- kernel_bw(y ~ x + group + grade, mixed_study(), c(x = 0.5, group = 1, grade = 0.2))
  expect_identical(tidy(fit), data.frame(
    term = c("x", "group", "grade"), type = c("continuous", "unordered", "ordered"), bandwidth = c(0.5, 1, 0.2),
    smoothed_out = c(FALSE, TRUE, FALSE)
  ))
  expect_identical(tidy(fit, covariates = "grade")$bandwidth, 0.2)
  expect_error(tidy(fit, covariates = "z"), "`covariates` must name some of `x`")
})

test_that("a curve is the prediction with the other covariates at typical values", {
  data <- mixed_study()
  for (fit in list(kernel_bw(y ~ x + group, data), effect_kernel(y ~ d | x + group, data)$outcome_bandwidth$treated)) {
    curves <- split(tidy(fit, "curves"), ~term)
    x <- fit$x[, "x"]
    common <- levels(data$group)[which.max(table(fit$x[, "group"]))]
    expect_equal(range(curves$x$value), unname(quantile(x, c(0.01, 0.99))))
    expect_equal(curves$x$estimate, predict(fit, data.frame(x = curves$x$value, group = common)))
    expect_identical(curves$group$level, levels(data$group))
    expect_equal(curves$group$estimate, predict(fit, data.frame(x = median(x), group = curves$group$level)))
    expect_gt(cor(curves$x$value, curves$x$estimate), 0.9)
  }
})

test_that("a curve is blank where no row is in reach", {
  data <- transform(mixed_study(), x = x + 30 * (x > 0))
  curve <- tidy(kernel_bw(y ~ x, data, c(x = 1), kernel = "epanechnikov"), "curves")
  expect_identical(is.na(curve$estimate), vapply(curve$value, function(x) min(abs(data$x - x)) > sqrt(5), NA))
})

test_that("plot() draws at most twelve panels, and restores the device", {
  withr::local_pdf(NULL)
  panels <- 0
  setHook("plot.new", function() panels <<- panels + 1)
  withr::defer(setHook("plot.new", NULL, "replace"))
  before <- par("mfrow", "mar")
  fit <- kernel_bw(y ~ ., cbind(ripple_study(200, 12), mixed_study()[4:5]), screen = TRUE)
  expect_message(expect_identical(plot(fit), fit), "12 of 17")
  plot(fit, c("group", "a"), ylim = c(-5, 5))
  expect_identical(panels, 14)
  expect_identical(par("mfrow", "mar"), before)
  expect_error(plot(kernel_bw(y ~ 1, mixed_study())), "no curves")
})
