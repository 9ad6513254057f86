data <- varied_study()
fit <- varied_fit(data)
found <- quick_groups(fit)

test_that("real variation is found, ordered and traced to its covariate", {
  expect_s3_class(found$test, "htest")
  expect_lt(found$test$p.value, 1e-6)
  expect_near(coef(found), c(tapply(data$effect, found$group, mean)), 0.35)
  expect_false(is.unsorted(coef(found)))
  expect_identical(tabulate(found$group), rep(200L, 4))
  expect_identical(found$importance$covariate[1], "x1")
  expect_gt(found$importance$share[1], 0.9)
  expect_equal(
    unlist(found$profile[1, 2:5], use.names = FALSE), c(tapply(data$x1, found$group, mean)),
    ignore_attr = TRUE
  )
  expect_output(print(found), "Driven by: x1")
})

test_that("the groups' effects are those of compare_arms(), with variances up to twice as large", {
  plain <- suppressWarnings(compare_arms(fit, by = ~g, data = cbind(data, g = found$group)))
  expect_equal(unname(coef(found)), unname(coef(plain)))
  ratios <- diag(vcov(found)) / diag(vcov(plain))
  expect_true(all(ratios >= 1 & ratios <= 2))
})

test_that("the gain is the sum of the scores of those who are treated first", {
  scores <- twin_scores(fit)
  expect_equal(found$gain$estimate[5 * 1:4], cumsum(rev(c(rowsum(scores, found$group)))) / 800, ignore_attr = TRUE)
  lower <- quick_groups(fit, better = "lower")
  expect_equal(lower$gain$estimate[5 * 1:4], -cumsum(c(rowsum(scores, found$group))) / 800, ignore_attr = TRUE)
  expect_true(all(found$gain$conf.low < found$gain$estimate))
})

test_that("no row's outcome reaches the model that ranks it", {
  # With known scores and a learner that ignores its rows, an outcome enters its own row's target alone.
  blind <- learn_custom(function(x, y, newx) newx[, 2])
  groups <- function(data) quick_groups(quietly(varied_fit(data, learner = blind, propensity = 0.5)))$group
  changed <- groups(transform(data, y = replace(y, 1, 500)))
  expect_identical(changed[1], groups(data)[1])
  expect_gt(sum(changed != groups(data)), 20)
})

test_that("a constant effect is seldom called varied, and its groups are covered", {
  skip_if_quick()
  each <- vapply(1:50, function(seed) {
    own <- quick_groups(varied_fit(varied_study(300, seed, function(data) 1)), 2, seed = seed)
    c(own$test$p.value < 0.05, confint(own)[, 1] < 1 & confint(own)[, 2] > 1)
  }, logical(3))
  expect_lte(mean(each[1, ]), 0.14)
  expect_gte(mean(each[-1, ]), 0.88)
  flat <- quick_groups(varied_fit(varied_study(effect = function(data) 1)))
  expect_output(print(flat), "No variation was found")
  expect_output(print(summary(flat)), "Means of the covariates")
})

test_that("neither the order of the rows nor the threads change it", {
  turned <- quick_groups(varied_fit(data[800:1, ]), threads = 1)
  expect_identical(rev(turned$group), found$group)
  expect_equal(
    turned[c("coefficients", "vcov", "test", "importance")], found[c("coefficients", "vcov", "test", "importance")]
  )
})

test_that("it works with clusters, weights and attrition, and on other fits", {
  skip_if_quick()
  data <- transform(data, id = 1:800 %% 40, w = 1 + x3, gappy = replace(y, x2 > 1 & x3 == 1, NA), time = exp(-y / 2))
  fits <- quietly(list(
    varied_fit(data, cluster = ~id, weights = ~w, formula = gappy ~ d | x1 + x2 + x3, attrition = "model"),
    varied_fit(data, "ATT"), effect_kernel(y ~ d | x1 + x2 + x3, data, "ATT", starts = 1),
    varied_fit(transform(data, d = d * (1 + x3)), formula = y ~ d | x1 + x2),
    effect_survival(Surv(time, id > 3) ~ d | x1 + x2, data, times = c(0.4, 0.6), learner = learn_glm(), seed = 1)
  ))
  for (fit in fits) {
    own <- quietly(quick_groups(fit, 3))
    expect_lt(own$test$p.value, 0.001)
    expect_gt(coef(own)[[3]], coef(own)[[1]])
    expect_identical(own$importance$covariate[1], "x1")
  }
  expect_message(late <- heterogeneity(fit, 2, learner = learn_glm(), seed = 1), "risk by 0.6")
  expect_identical(coef(quick_groups(fit, 2, term = 0.6)), coef(late))
  expect_identical(time_term(2, list(times = c(2, 5)), c("2", "5")), 1L) |> expect_message("read as a time")
  expect_equal(tail(late$gain$estimate, 1), -coef(fit)[[2]])
})

test_that("a noisy part of the data does not drown the variation in the rest", {
  withr::local_seed(1)
  costs <- data.frame(x1 = rnorm(2000), x2 = rnorm(2000), d = rep(0:1, 1000))
  costs$y <- with(costs, 10 * x1 + 0.5 * d * x2 + rnorm(2000, 0, ifelse(x1 > 1.3, 30, 1)))
  own <- suppressWarnings(effect_aipw(y ~ d | x1 + x2, costs, learner = learn_glm(), seed = 1))
  expect_lt(quick_groups(own)$test$p.value, 0.001)
})

test_that("what it cannot do is refused with the cause", {
  expect_error(heterogeneity(varied_fit(data, formula = y ~ d | 1)), "no covariates", class = "semicausal_unsupported")
  expect_error(heterogeneity(varied_fit(data[1:40, ])), "too few to learn", class = "semicausal_too_small")
  expect_error(heterogeneity(fit, 1), "`groups` must be")
  expect_error(heterogeneity(fit, term = 2), "`term` must be")
  expect_error(heterogeneity(effect_kernel(y ~ d | x1, data, estimator = "ipw", starts = 1)), "estimator = \"aipw\"")
  expect_error(heterogeneity(project_effect(fit)), "computed from a fit")
})

test_that("plots leave the device as they found it", {
  withr::local_pdf(NULL)
  before <- par("mar")
  for (type in c("groups", "importance", "gain")) plot(found, type)
  expect_identical(par("mar"), before)
  expect_gt(par("usr")[4], max(found$gain$conf.high))
})
