data <- offer_study_data()
fit <- quick_quantile(data)
probs <- c(0.1, 0.25, 0.5, 0.75, 0.9)
earnings <- function(y) pmin(5 * round(pmax(y, 0) * 2), 20)

test_that("without covariates, the quantiles are the sample's, with the limits of order statistics", {
  for (y in list(data$y, earnings(data$y))) {
    data$y <- y
    plain <- quick_quantile(data, formula = y ~ z | 1, probs = 1:19 / 20)
    each <- vapply(split(y, data$z), quantile, 1:19 / 20, 1:19 / 20, names = FALSE, type = 1)
    expect_equal(unname(coef(arm_means(plain))), c(t(each)))
    expect_equal(unname(coef(plain)), each[, 2] - each[, 1])
    control <- sort(y[data$z == 0])
    ranks <- ceiling(length(control) / 2 + c(-1, 1) * qnorm(0.975) * sqrt(length(control)) / 2)
    expect_equal(unname(confint(arm_means(plain))["quantile 0.5: 0", ]), control[ranks])
  }
})

test_that("without covariates, weights and an instrument give the weighted and the compliers' quantiles", {
  data$w <- 1 + 2 * data$x3
  weighted <- quick_quantile(data, formula = y ~ z | 1, weights = ~w)
  own <- data[data$z == 1, ]
  own <- own[order(own$y), ]
  expect_equal(matrix(coef(arm_means(weighted)), 2)[2, ], twin_quantiles(own$y, cumsum(own$w) / sum(own$w), probs))
  compliers <- quietly(quick_quantile(data, formula = y ~ d | 1 | z))
  twin <- vapply(0:1, function(arm) {
    values <- sort(data$y[data$d == arm])
    effect <- function(value) cov((data$y <= value) * (data$d == arm), data$z) / cov(data$d == arm, data$z)
    shares <- vapply(values, effect, 0)
    twin_quantiles(values, c(sort(head(shares, -1)), 1), probs)
  }, probs)
  expect_equal(unname(coef(arm_means(compliers))), c(t(twin)))
})

test_that("the logits of the thresholds are the twin's", {
  z <- cbind(1, data$x1, data$x3)
  rows <- which(data$z == 1)[1:80]
  sample <- list(rows = rows, y = data$y[rows], weights = 0.5 + data$x3[rows])
  chances <- cpp_fit_thresholds(z, sample, c(-1, 1, 99), 0.5, runtime())
  for (k in 1:2) {
    expect_equal(
      chances[, k], twin_threshold_logit(z, rows, sample$y <= c(-1, 1)[k], sample$weights, 0.5), tolerance = 1e-5
    )
  }
  expect_identical(unique(chances[, 3]), 1)
})

test_that("a whole fit is near the twin that is doubly robust at every value", {
  twin <- vapply(1:2, function(a) {
    rows <- which(data$z == a - 1)
    values <- sort(data$y[rows])
    sample <- list(rows = rows, y = data$y[rows], weights = rep(1, length(rows)))
    chances <- cpp_fit_thresholds(fit$model$designs[[a]], sample, values, threshold_ridge, runtime())
    residuals <- outer(data$y, values, "<=") - chances
    shares <- colMeans(chances) + apply(residuals[rows, ], 2, weighted.mean, weights(fit)[rows])
    twin_quantiles(values, sort(shares), probs)
  }, probs)
  expect_near(coef(arm_means(fit)), c(t(twin)), 0.03)
})

test_that("an interval near an atom has every difference that the ellipse allows", {
  withr::local_seed(1)
  angles <- seq(0, 2 * pi, length.out = 20001)
  for (correlation in c(-0.6, 0, 0.7)) {
    ladders <- replicate(2, simplify = FALSE, {
      counts <- cumsum(sample(c(1, 4, 40), 30, TRUE, c(3, 1, 2)))
      new_ladder(list(values = cumsum(rexp(30)), counts = counts, shares = counts / max(counts)), 0.4, 0.04)
    })
    limits <- new_quantile_limits(ladders, matrix(c(1, correlation, correlation, 1), 2), 1, 2, "difference")
    differences <- ladder_at(ladders[[1]], 2 * cos(angles)) -
      ladder_at(ladders[[2]], 2 * cos(angles + acos(correlation)))
    expect_equal(c(quantile_end(limits, -2), quantile_end(limits, 2)), range(differences))
  }
})

test_that("only the ranks of the outcome matter, and neither the order of rows and probs nor the threads", {
  skip_if_quick()
  expect_equal(log(confint(arm_means(quick_quantile(transform(data, y = exp(y)))))), confint(arm_means(fit)))
  expect_equal(coef(compare_arms(quick_quantile(transform(data, y = exp(y))), "ratio")), exp(coef(fit)))
  expect_equal(tidy(quick_quantile(data[600:1, ])), tidy(fit))
  expect_identical(tidy(quick_quantile(data, threads = 1)), tidy(fit))
  expect_equal(confint(quick_quantile(data, probs = rev(probs)))[5:1, ], confint(fit))
  expect_identical(tidy(fit)$prob, probs)
  expect_equal(confint(compare_arms(fit)), confint(fit))
})

test_that("bands hold the intervals, tests agree with both, and distributions rise within their bands", {
  own_fits <- list(
    fit, quick_quantile(transform(data, y = earnings(y))), quietly(quick_quantile(formula = y ~ d | x1 | z))
  )
  for (own in own_fits) {
    ends <- cbind(confint(own, joint = TRUE), confint(own), coef(own))[, c(1, 3, 5, 4, 2)]
    expect_false(any(apply(ends, 1, is.unsorted)))
    expect_identical(tidy(own)$p.value < 0.05, unname(ends[, 2] > 0 | ends[, 4] < 0))
    for (curve in split(own$distributions, own$distributions$arm)) {
      values <- as.matrix(curve[c("conf.low", "estimate", "conf.high")])
      expect_true(all(values >= 0 & values <= 1, diff(values) >= 0, diff(t(values)) >= 0))
    }
  }
})

test_that("atoms and top codes give exact effects and are named", {
  own <- quick_quantile(transform(data, y = pmin(pmax(y, 0), 1)), probs = c(0.2, 0.95))
  expect_identical(unname(cbind(coef(own), confint(own))), matrix(0, 2, 3))
  expect_identical(tidy(own)$p.value, c(1, 1))
  expect_output(print(own), "at 0 \\([0-9]+% of rows\\), 1 \\([0-9]+% of rows, the top\\)")
  expect_null(own$concerns)
})

test_that("the test of the distributions sees a change in spread alone", {
  spread <- withr::with_seed(1, transform(data, y = rnorm(600) * (1 + 1.5 * z)))
  own <- quick_quantile(spread, probs = 0.5)
  expect_gt(tidy(own)$p.value, 0.05)
  expect_lt(own$test$p.value, 0.001)
  expect_output(print(own), "Test that the distributions are the same")
})

test_that("intervals cover in a short simulation, with and without heaps", {
  skip_if_quick()
  draw <- function(n, record, d = rbinom(n, 1, plogis(0.6 * x))) {
    x <- rnorm(n)
    data.frame(x, d, y = record(x + d / 2 + rnorm(n)))
  }
  withr::local_seed(1)
  for (record in list(identity, earnings)) {
    truth <- diff(vapply(0:1, function(d) quantile(draw(1e5, record, d)$y, 0.7, type = 1), 0))
    covered <- replicate(40, {
      prod(confint(quick_quantile(draw(300, record), formula = y ~ d | x, probs = 0.7)) - truth) <= 0
    })
    expect_gte(mean(covered), 0.87)
  }
})

test_that("subgroups are those of their own rows", {
  plain <- quick_quantile(data, formula = y ~ z | 1)
  groups <- compare_arms(plain, by = ~x3, data = data)
  each <- lapply(0:1, function(k) quick_quantile(data[data$x3 == k, ], formula = y ~ z | 1))
  expect_equal(unname(coef(groups)), c(rbind(coef(each[[1]]), coef(each[[2]]))))
  expect_equal(unname(confint(groups)[c(FALSE, TRUE), ]), unname(confint(each[[2]])), tolerance = 0.05)
  expect_s3_class(groups$test, "htest")
  data$alone <- data$z == 1 & data$x1 > 1
  expect_warning(lacking <- compare_arms(fit, by = ~alone, data = data), "no estimate", class = "semicausal_subgroup")
  expect_identical(is.na(tidy(lacking)$conf.low), rep(c(FALSE, TRUE), 5))
  expect_error(compare_arms(fit, by = ~x1), "cut\\(x1, 3\\)", class = "semicausal_unsupported")
})

test_that("clusters, surveys, blocks, several arms and attrition come from the core", {
  skip_if_quick()
  twice <- transform(data[rep(1:600, 2), ], id = rep(1:600, 2), w = 1 + x3)
  plain <- y ~ z | 1
  expect_equal(
    confint(quick_quantile(twice, formula = plain, cluster = ~id)), confint(quick_quantile(data, formula = plain)),
    tolerance = 0.05
  )
  expect_identical(quick_quantile(data, blocks = ~x3)$blocks$count, 2L)
  three <- quick_quantile(transform(data, z = z * (1 + (x2 > 0))), probs = c(0.25, 0.5))
  expect_named(coef(three), paste0("quantile ", c(0.25, 0.25, 0.5, 0.5), ": ", 1:2, " vs 0"))
  whole <- offer_study_data(4000)
  leaky <- withr::with_seed(2, transform(whole, y = ifelse(runif(4000) < plogis(1.5 * x1 - 1), NA, y * (1 + z))))
  expect_warning(quick_quantile(leaky), "who lacks `y` depends on `x1`", class = "semicausal_attrition")
  kept <- quietly(quick_quantile(leaky, attrition = "model", probs = 0.5))
  expect_near(coef(kept), coef(quick_quantile(transform(whole, y = y * (1 + z)), probs = 0.5)), 0.2)
  skip_if_not_installed("survey")
  expect_equal(
    confint(quick_quantile(survey::svydesign(~id, weights = ~w, data = twice))),
    confint(quick_quantile(twice, cluster = ~id, weights = ~w)),
    tolerance = 0.02
  )
})

test_that("tails without rows and weak instruments warn", {
  expect_warning(own <- quick_quantile(data, probs = c(0.002, 0.5)), "of 0.002", class = "semicausal_too_small")
  expect_identical(unname(is.finite(confint(own))), matrix(c(FALSE, TRUE), 2, 2))
  weak <- offer_study_data(share = 0.08, always = 0.3)
  expect_warning(quick_quantile(weak, formula = y ~ d | x1 | z), "effect_late", class = "semicausal_weak_instrument")
})

test_that("bad requests are refused with the cause", {
  for (bad in list(0, c(0.5, 1), 50, NA, "median", numeric())) {
    expect_error(quick_quantile(probs = bad), "`probs` must be")
  }
  expect_error(quick_quantile(probs = c(0.5, 0.5)), "0.5 twice")
  expect_error(quick_quantile(probs = 1:200 / 201), "limit is 100", class = "semicausal_too_large")
  expect_error(quick_quantile(formula = I(y > 0) ~ z | x1), "`effect_aipw\\(\\)`", class = "semicausal_unsupported")
  expect_error(quick_quantile(offered = 1), "`offered` does not apply")
  expect_error(quick_quantile(few_events = 5), "`few_events` does not apply")
  expect_lte(length(formals(effect_quantile)), 15)
})

test_that("plots leave the device as they found it", {
  withr::local_pdf(NULL)
  before <- par(c("mar", "mfrow"))
  three <- quietly(quick_quantile(transform(data, z = z * (1 + (x2 > 0)), y = earnings(y)), probs = c(0.5, 0.999)))
  for (own in list(three, fit)) {
    for (type in c("distributions", "balance", "effect")) plot(own, type)
    expect_identical(par(c("mar", "mfrow")), before)
  }
  expect_lt(par("usr")[3], min(confint(fit, joint = TRUE)))
})

test_that("quantiles at atoms stay out of the test of equal effects, and do not spoil other ratios", {
  heaped <- quick_quantile(transform(data, y = earnings(y + 1)), probs = c(0.1, 0.6))
  expect_null(compare_arms(heaped, by = ~x3)$test)
  expect_warning(ratios <- compare_arms(heaped, "ratio"), "value of `quantile 0.1` is 0", class = "semicausal_ratio")
  expect_identical(unname(is.na(coef(ratios))), c(TRUE, FALSE))
  expect_warning(compare_arms(fit, by = ~ I(x1 > 1.2)), "is TRUE, too few rows", class = "semicausal_too_small")
})
