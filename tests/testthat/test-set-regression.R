test_that("the CPS bounds hold, with the defaults on all rows", {
  cps <- read.csv(reference_file("cps-2009-men.csv"))
  edges <- c(1, 5, 7.5, 10, 12.5, 15, 20, 25, 30, 35, 40, 50, 60, 75, 100, 150, Inf)
  fit <- interval_lm(log(bracket_bounds(earnings / 1000, edges, cap = 1e5)) ~ education, cps, seed = 1)
  expect_near(bounds(fit, data.frame(education = c(12, 16))), rbind(c(3.5486, 3.9308), c(4.0200, 4.9145)), 5e-5)
  expect_lt(length(fit$distinct$weights), 16 * 13)
  expect_identical(nobs(fit), 18017L)
})

test_that("bounds are the extremes of least squares over the outcomes", {
  data <- bracketed(12)
  fit <- interval_lm(cbind(low, high) ~ x + g, data, inference = "none")
  corners <- t(expand.grid(rep(list(0:1), 12)))
  coefficients <- qr.coef(qr(model.matrix(~ x + g, data)), data$low + corners * (data$high - data$low))
  expect_equal(bounds(fit), bounds_matrix(t(apply(coefficients, 1, range)), rownames(coefficients)))
  expect_equal(c(bounds(fit, data.frame(x = 2, g = "b"))), range(c(1, 2, 1) %*% coefficients))
  expect_equal(
    c(bounds(interval_lm(cbind(low, low) ~ x, data, inference = "none"))), rep(unname(coef(lm(low ~ x, data))), 2)
  )
})

test_that("the test re-estimates the covariates' moments in each draw", {
  data <- bracketed(60)
  data <- data[order(data$x, data$low), ]
  fit <- interval_lm(cbind(low, high) ~ x, data, inference = "none")
  middle <- lm((low + high) / 2 ~ x, data)
  directions <- even_directions(2, 10)
  values <- function(rows) {
    twin_regression_support(
      cbind(1, data$x)[rows, ], (data$low - fitted(middle))[rows], (data$high - fitted(middle))[rows], directions
    )
  }
  null <- set_mean(interval_lm(cbind(low, high) ~ x, bracketed(5000, 2), inference = "none"))
  for (method in c("marked", "wald")) {
    test <- set_test(fit, null, method, directions = directions, draws = 99, seed = 1)
    expect_near(
      test$statistic, twin_supremum(values(1:60), support(null, directions) - c(directions %*% coef(middle)), method),
      1e-7
    )
    draws <- vapply(
      1:99, function(b) twin_supremum(values(rep(1:60, cpp_resample_counts(60, 1, b))), colMeans(values(1:60)), method),
      0
    )
    expect_equal(test$p.value, (1 + sum(draws >= test$statistic)) / 100)
  }
})

test_that("intervals hold the bounds, agree across methods, and follow a change of units", {
  skip_if_quick()
  data <- bracketed(3000)
  fit <- interval_lm(cbind(low, high) ~ x + g, data, seed = 1, threads = 1)
  margins <- function(method) (confint(fit, method = method) - bounds(fit)) %*% diag(c(-1, 1))
  for (method in c("profile", "wald")) expect_near(margins(method) / margins("marked"), rep(1, 6), 0.25)
  expect_identical(confint(update(fit, threads = 2)), confint(fit))
  expect_equal(confint(update(fit, data = data[3000:1, ]), level = 0.9), confint(fit, level = 0.9))
  moved <- update(fit, cbind(100 * low + 7, 100 * high + 7) ~ .)
  expect_equal(confint(moved), 100 * confint(fit) + c(7, 0, 0))
  expect_equal(unname(confint(fit, newdata = data.frame(x = 0, g = "a"))), unname(confint(fit, 1)))
  expect_equal(bounds(set_region(fit, transform = 2, seed = 1)), `colnames<-`(confint(fit, 2), c("lower", "upper")))
})

test_that("the profile interval of a mean inverts its likelihood ratio", {
  data <- bracketed()
  ends <- confint(interval_lm(cbind(low, high) ~ 1, data, "profile"))
  expect_near(c(twin_ratio(data$low - ends[1]), twin_ratio(data$high - ends[2])), rep(qchisq(0.95, 2), 2), 1e-6)
})

test_that("the profile interval of a slope is the extreme over the likelihood region", {
  data <- bracketed(25)
  upper <- function(logs) {
    w <- proportions(exp(logs))
    centred <- data$x - sum(w * data$x)
    sum(w * pmax(centred * data$low, centred * data$high)) / sum(w * centred^2)
  }
  # Any direction of the log weights, scaled out to the edge of the region.
  at_edge <- function(logs) {
    upper(
      logs * uniroot(
        function(t) -2 * sum(log(25 * proportions(exp(t * logs)))) - qchisq(0.95, 2),
        c(0, 10 / max(abs(logs))), tol = 1e-12
      )$root
    )
  }
  best <- optim(data$x * residuals(lm(low ~ x, data)) / 10, at_edge, method = "BFGS", control = list(fnscale = -1))
  found <- confint(interval_lm(cbind(low, high) ~ x, data, "profile"))[2, 2]
  # The general search may stop at a lower local maximum, but cannot find a higher one.
  expect_gte(found, best$value - 1e-6)
  expect_near(found, best$value, 0.05)
})

test_that("the methods of a bounded fit work", {
  fit <- interval_lm(cbind(low, high) ~ x, bracketed(), draws = 99, seed = 1)
  expect_s3_class(fit, "semicausal_fit")
  expect_named(tidy(fit), c("term", "estimate", "lower", "upper", "conf.low", "conf.high"))
  expect_identical(glance(fit)$df.residual, 148L)
  expect_output(print(summary(fit)), "lower +upper +2.5 % +97.5 %.*Distinct rows")
  expect_error(coef(fit), "Use `bounds\\(\\)`")
  withr::local_pdf(NULL)
  expect_silent(list(plot(fit), plot(update(fit, . ~ 1))))
})

test_that("the draws agree across instruction sets, with rows that fill several chunks", {
  fit <- interval_lm(cbind(low, high) ~ x + g, transform(bracketed(700), x = x + cos(1:700)), inference = "none")
  critical <- function(set) {
    withr::local_options(semicausal.instructions = set)
    set_region(fit, draws = 49, seed = 1)$critical
  }
  expect_equal(critical("portable"), critical("avx2"))
})

test_that("bad brackets are explained", {
  data <- bracketed()
  expect_error(interval_lm(cbind(high, low) ~ x, data), "reversed.*150 rows")
  expect_error(interval_lm(low ~ x, data), "two numeric columns")
  expect_error(interval_lm(cbind(low, high / (x < 7)) ~ x, data), "infinite.*needs a cap")
})

test_that("a bracket that lacks one end is open, and one that lacks both is missing", {
  skip_if_quick()
  data <- transform(bracketed(), top = high >= 8, bottom = low <= 2)
  closed <- bounds(interval_lm(cbind(ifelse(bottom, -5, low), ifelse(top, 20, high)) ~ x, data, inference = "none"))
  fit <- function(formula, ...) interval_lm(formula, data, inference = "none", ...)
  for (code in c(NA, Inf)) {
    open <- cbind(ifelse(bottom, -code, low), ifelse(top, code, high)) ~ x
    expect_error(fit(open, floor = -5), "upper end.*needs a cap", class = "semicausal_column")
    expect_error(fit(open, cap = 20), "lower end.*needs a floor")
    expect_error(fit(open, floor = -5, cap = 5), "`cap` is 5, but an open bracket")
    expect_identical(bounds(fit(open, floor = -5, cap = 20)), closed)
  }
  expect_silent(interval_lm(open, data, subset = !top & !bottom, inference = "none"))
  expect_message(fit(cbind(replace(low, 1, NA), replace(high, 1, NA)) ~ x), "Dropped 1 row")
  expect_error(fit(open, floor = "low", cap = 20), "`floor` must be a number")

  skip_if_not_installed("survival")
  censored <- survival::Surv
  both <- censored(ifelse(bottom, NA, low), ifelse(top, NA, high), type = "interval2") ~ x
  expect_identical(bounds(fit(both, floor = -5, cap = 20)), closed)
  expect_error(fit(both, floor = -5), "needs a cap")
  expect_identical(bounds(fit(censored(low, !top) ~ x, cap = 20)), bounds(fit(cbind(low, ifelse(top, 20, low)) ~ x)))
  expect_identical(
    bounds(fit(censored(low, !bottom, type = "left") ~ x, floor = -5)),
    bounds(fit(cbind(ifelse(bottom, -5, low), low) ~ x))
  )
  expect_error(fit(censored(low, high, top) ~ x), "type \"counting\"")
  expect_error(effect_weight(censored(low, top) ~ g | x, data), "censored", class = "semicausal_unsupported")
})

test_that("regions have a table and a summary in any dimension", {
  fit <- interval_lm(cbind(low, high) ~ x + g, bracketed(500), draws = 199, seed = 1)
  for (terms in list(2, 1:2, 1:3)) {
    region <- set_region(fit, transform = terms, draws = 199, seed = 1)
    table <- tidy(region)
    expect_equal(table[1:4], tidy(fit)[terms, 1:4], ignore_attr = TRUE)
    expect_true(all(table$conf.low <= confint(fit)[terms, 1] + 1e-9 & confint(fit)[terms, 2] <= table$conf.high + 1e-9))
    expect_lt(max((table$conf.high - table$conf.low) / (table$upper - table$lower)), 1.6)
    expect_identical(tidy(region, "direction")$conf.high, region$outer)
    expect_output(print(summary(region)), "lower +upper +conf.low +conf.high")
  }
  expect_near(tidy(set_region(random_balls(), seed = 1))$upper, bounds(random_balls())[, 2], 0.01)
})

test_that("a plot has equal scales where the axes share a unit", {
  withr::local_pdf(NULL)
  aspect <- function(x, ...) {
    plot(x, ...)
    # The margins have been restored, so `pin` is no longer the size of the frame.
    diff(graphics::grconvertX(0:1, "inches")) / diff(graphics::grconvertY(0:1, "inches"))
  }
  fit <- interval_lm(cbind(low, high) ~ x + g, bracketed(), draws = 99, seed = 1)
  expect_equal(c(aspect(random_balls()), aspect(set_region(random_balls(), seed = 1))), c(1, 1))
  expect_equal(aspect(fit, c(1, 3)), 1)
  expect_gt(aspect(fit), 2)
  expect_gt(aspect(random_balls(units = c(100, 1))), 10)
})
