test_that("a follow-up refuses data whose rows have moved, although the outcome has not", {
  data <- confounded_study()
  data <- original <- data[order(data$event), ]
  fit <- effect_aipw(event ~ t | x1, data, learner = learn_glm(), seed = 1)
  before <- coef(compare_arms(fit, by = ~x3))
  data <- data[order(data$event, data$x1), ]
  calls <- alist(
    compare_arms(fit, by = ~x3), augment(fit), hidden_confounding(fit, benchmark = ~x1),
    compare_arms(fit, by = ~x3, data = data)
  )
  for (call in calls) expect_error(eval(call), "have changed", class = "semicausal_column")
  expect_identical(coef(compare_arms(fit, by = ~x3, data = original)), before)
})

test_that("moves are seen in the treatment, the clusters, the weights and loose variables", {
  sorted <- transform(confounded_study(), id = 1:100, w = 1 + abs(x2))
  sorted <- sorted[order(sorted$event, sorted$t), ]
  moved <- sorted[order(sorted$event, sorted$t, sorted$x3), ]
  for (fit in list(
    weigh_plainly(event ~ t | 1, sorted, cluster = ~id), weigh_plainly(event ~ t | 1, sorted, weights = w),
    weigh_plainly(event ~ t | 1, sorted[order(sorted$event, -sorted$t), ])
  )) {
    expect_error(arm_means(fit, by = ~x3, data = moved), "same rows in the same order")
  }
  loose <- list2env(sorted)
  fit <- evalq(weigh_plainly(event ~ t | x1), loose)
  by <- evalq(~x3, loose)
  expect_length(coef(compare_arms(fit, by = by)), 2)
  list2env(moved, loose)
  expect_error(compare_arms(fit, by = by), "have changed")
})

test_that("new columns and new labels are no move", {
  data <- transform(confounded_study(), site = c("a", "b"))
  fit <- weigh_plainly(y ~ t | scale(x1) + site + x3, data, subset = x2 > -1)
  before <- coef(compare_arms(fit, by = ~ x2 > 0))
  data <- transform(data, site = toupper(site), x3 = factor(x3), t = t == 1, high = x2 > 0)
  expect_identical(coef(compare_arms(fit, by = ~high)), before)
})

test_that("moves are seen in known scores, and a rescaled covariate is no move", {
  data <- transform(confounded_study(), p = plogis(0.8 * x1))
  data <- data[order(data$t, data$event), ]
  fit <- weigh_plainly(event ~ t | 1, data, propensity = p)
  expect_error(augment(fit, data[order(data$t, data$event, data$x2), ]), "same rows in the same order")
  fit <- weigh_plainly(event ~ t | x1 + jitter(x2), data)
  before <- coef(compare_arms(fit, by = ~x3))
  data$x1 <- c(scale(data$x1))
  expect_identical(coef(compare_arms(fit, by = ~x3)), before)
})
