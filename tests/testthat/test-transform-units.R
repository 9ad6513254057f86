test_that("the variance and degrees of freedom of few clusters are the twins'", {
  withr::local_seed(1)
  data <- transform(village_trial(twelve_sizes %/% 3), w = runif(length(id), 1, 4))
  fit <- expect_silent(weigh_plainly(y ~ t | 1, data, cluster = ~id))
  expect_equal(c(vcov(fit)), with(data, twin_cluster_variance(y, t, id, 1 + 0 * y)))
  expect_equal(df.residual(fit), twin_df(data$t, data$id))
  expect_equal(diff(c(confint(fit))), 2 * qt(0.975, df.residual(fit)) * sqrt(c(vcov(fit))))
  weighted <- weigh_plainly(y ~ t | 1, data, cluster = ~id, weights = ~w)
  expect_equal(c(vcov(weighted)), with(data, twin_cluster_variance(y, t, id, w)))
  expect_equal(tidy(weigh_plainly(y ~ t | 1, data[rev(seq_along(data$y)), ], cluster = ~ I(-id))), tidy(fit))
})

test_that("equal clusters give the t test of their means, and few rows Welch's standard error", {
  withr::local_seed(2)
  data <- village_trial(rep(8, 12))
  means <- aggregate(y ~ id + t, data, mean)
  classical <- t.test(y ~ I(1 - t), means, var.equal = TRUE)
  expect_equal(c(confint(weigh_plainly(y ~ t | 1, data, cluster = ~id))), c(classical$conf.int))
  rows <- data[c(which(data$t == 1)[1:9], which(data$t == 0)[1:25]), ]
  fit <- weigh_plainly(y ~ t | 1, rows)
  expect_equal(sqrt(c(vcov(fit))), t.test(y ~ t, rows)$stderr)
  expect_equal(df.residual(fit), twin_df(rows$t, seq_along(rows$t)))
})

test_that("unequal clusters, twelve clusters and forty rows cover", {
  unequal <- pmax(2, round(12.2 * exp(1.2 * qnorm(ppoints(40)))))
  fits <- list(
    function() weigh_plainly(y ~ t | x1 + x2, village_trial(unequal), cluster = ~id),
    function() weigh_plainly(y ~ t | x1, village_trial(twelve_sizes), cluster = ~id),
    function() weigh_plainly(y ~ t | x1 + x2 + x3, transform(three_covariates(40), t = 0:1, y = x1 + rnorm(40)))
  )
  # Without the corrections these cover 0.89, which is five standard errors below 0.95 over the 300 samples.
  expect_gt(mean(vapply(fits, coverage_of, 0, samples = 100, truth = 0)), 0.92)
})

test_that("every estimator and its follow-ups use the same variance and degrees of freedom", {
  withr::local_seed(3)
  data <- transform(village_trial(twelve_sizes), y = y + 5)
  fits <- list(
    effect_aipw(y ~ t | x1, data, learner = learn_glm(), cluster = ~id, seed = 1),
    effect_kernel(y ~ t | x1, data, cluster = ~id), weigh_plainly(y ~ t | x1, data, cluster = ~id),
    effect_subclass(y ~ t | x1, data[seq(1, 600, 12), ], subclasses = 2, inference = "asymptotic"),
    quietly(effect_sampled(y ~ t | x3, data[seq(1, 600, 12), ], shares = 0.3))
  )
  for (fit in fits) {
    expect_lt(df.residual(fit), if (is.null(fit$clusters)) 49 else 10)
    expect_equal(confint(compare_arms(fit)), confint(fit))
    expect_equal(with(tidy(hidden_confounding(fit, 0)), c(conf.low, conf.high)), c(confint(fit)))
  }
  whole <- compare_arms(fits[[3]], by = ~ x1 > -100) |> quietly()
  expect_equal(c(confint(whole)), c(confint(fits[[3]])))
})

test_that("a subgroup has the variance of its own clusters, and none if it lies in one", {
  withr::local_seed(4)
  data <- village_trial(rep(c(6, 20, 40), 8))
  groups <- quietly(compare_arms(weigh_plainly(y ~ t | 1, data, cluster = ~id), by = ~ id > 12))
  own <- data[data$id > 12, ]
  expect_equal(vcov(groups)[2, 2], with(own, twin_cluster_variance(y, t, id, 1 + 0 * y)))
  expect_equal(groups$df[2], twin_df(own$t, own$id))
  fit <- weigh_plainly(y ~ x3 | 1, data, cluster = ~id)
  expect_warning(single <- compare_arms(fit, by = ~ id == 3), "fewer than two clusters", class = "semicausal_subgroup")
  expect_identical(is.na(tidy(single)$std.error), c(FALSE, TRUE))
  expect_null(single$test)
})

test_that("the bootstrap of few clusters is widened, and its test still inverts its interval", {
  withr::local_seed(5)
  data <- village_trial(twelve_sizes)
  fit <- expect_silent(effect_weight(y ~ t | x1, data, cluster = ~id, seed = 1))
  expect_gt(diff(c(confint(fit))), 1.15 * diff(quantile(fit$bootstrap$draws, c(0.025, 0.975))))
  expect_near(diff(c(confint(fit))) / diff(c(confint(update(fit, inference = "asymptotic")))), 1, 0.25)
  expect_near(effect_test(fit, confint(fit)[1])$p.value, 0.05, 0.004)
})

test_that("a logit with a term for each pair gives the paired t test", {
  withr::local_seed(6)
  data <- transform(data.frame(pair = gl(70, 2), t = 0:1), y = rnorm(70)[pair] + rnorm(140))
  paired <- t.test(diff(data$y)[c(TRUE, FALSE)])
  expect_equal(c(confint(quietly(weigh_plainly(y ~ t | pair, data)))), c(paired$conf.int))
  expect_near(confint(quietly(effect_weight(y ~ t | pair, data, seed = 1))), paired$conf.int, 0.05)
  # As dummies the pairs are not recognised, and only their leverage corrects the variance.
  data$dummies <- model.matrix(~pair, data)[, -1]
  expect_equal(c(confint(weigh_plainly(y ~ t | dummies, data))), c(paired$conf.int))
})

test_that("a rare event in clusters covers, and counts its events as the clusters do", {
  id <- rep(1:40, each = 50)
  draw <- function() data.frame(id, t = id %% 2, y = rbinom(2000, 1, plogis(-5.2 + 1.4 * rnorm(40)[id])))
  expect_gt(coverage_of(150, 0, function() weigh_plainly(y ~ t | 1, draw(), cluster = ~id)), 0.92)
  # Thirty events in an arm, but in two of its clusters.
  bunched <- data.frame(id, t = id %% 2, y = id <= 4 & seq_along(id) %% 50 < 15)
  expect_output(print(weigh_plainly(y ~ t | 1, bunched, cluster = ~id)), "Wilson")
  expect_output(print(weigh_plainly(y ~ t | 1, bunched)), "asymptotic")
})

test_that("a strong covariate shortens the interval of a small trial with few events", {
  withr::local_seed(7)
  lengths <- replicate(8, {
    data <- transform(data.frame(t = 0:1, x = rnorm(80)), y = rbinom(80, 1, plogis(-0.5 + 2.5 * x)))
    fits <- quietly(list(
      effect_aipw(y ~ t | x, data, propensity = 0.5, learner = learn_glm()), weigh_plainly(y ~ t | x, data),
      weigh_plainly(y ~ t | 1, data)
    ))
    c(vapply(fits, function(fit) diff(c(confint(fit))), 0), vapply(fits[2:3], function(fit) {
      diff(log(c(confint(quietly(compare_arms(fit, "ratio"))))))
    }, 0))
  })
  means <- rowMeans(lengths)
  expect_near(means[1:3], c(0.32, 0.32, 0.41), 0.035)
  expect_lt(means[4] / means[5], 0.87)
})

test_that("policy effects and their curve allow for few clusters", {
  data <- transform(simulate_design("policy", 900, seed = 1), id = rep_len(rep(1:12, twelve_sizes), 900))
  fit <- effect_policy(y ~ s | x.1 | z.1, data, policy_expand(0.1), repeats = 1, seed = 1, cluster = ~id)
  plain <- update(fit, small_sample = FALSE)
  expect_lt(df.residual(fit), 9)
  expect_identical(df.residual(quietly(mte_effects(fit))), df.residual(fit))
  critical <- function(fit) with(mte(fit, 0.5, band = "pointwise"), (upper - estimate) / std.error)
  expect_equal(critical(plain), qt(0.975, 11))
  expect_gte(critical(fit), qt(0.975, df.residual(fit)) - 1e-9)
})

test_that("the jackknife of a regression is that of leaving out each cluster", {
  withr::local_seed(8)
  data <- village_trial(rep(c(5, 15), 6))
  fit <- lm(y ~ x1 + t, data)
  totals <- rowsum(jackknife_influence(model.matrix(fit), residuals(fit), data$id)$influence, data$id)
  changes <- t(vapply(1:12, function(k) coef(fit) - coef(lm(y ~ x1 + t, data[data$id != k, ])), coef(fit)))
  expect_equal(totals, changes, tolerance = 0.01, ignore_attr = TRUE)
})

test_that("many clusters count as few if a few hold the sampling weights", {
  withr::local_seed(9)
  data <- transform(village_trial(rep(5, 160)), w = exp(1.2 * qnorm(ppoints(160)))[id])
  expect_identical(df.residual(weigh_plainly(y ~ t | 1, data, cluster = ~id)), 159L)
  fit <- weigh_plainly(y ~ t | 1, data, cluster = ~id, weights = w)
  expect_equal(c(vcov(fit)), with(data, twin_cluster_variance(y, t, id, w)))
})

test_that("matching of few rows has degrees of freedom", {
  data <- confounded_study(40)
  for (inference in c("asymptotic", "bootstrap")) {
    fit <- quietly(effect_match(y ~ t | x2, data, inference = inference, seed = 1))
    expect_lt(df.residual(fit), 38)
    expect_gt(diff(c(confint(fit))), 2 * qnorm(0.975) * sqrt(c(vcov(fit))))
  }
})
