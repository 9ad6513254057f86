test_that("repeated splits are combined by the median rule", {
  splits <- lapply(c(1, 2, 6), function(value) list(estimate = c(value, 0), vcov = diag(c(value, 1))))
  expect_equal(median_rule(splits), list(estimate = c(2, 0), vcov = diag(c(2, 1))))
  fit <- on_study(repeats = 5)
  expect_length(unique(fit$curves), 5)
  expect_near(coef(fit), coef(on_study()), sqrt(vcov(fit)[1]) / 2)
})

test_that("by default the splits go on until the seed hardly matters", {
  skip_if_quick()
  data <- policy_study(200)
  fits <- lapply(1:12, function(seed) {
    suppressWarnings(effect_policy(policy_formula, data, policy_expand(0.1), seed = seed, small_sample = FALSE))
  })
  spread <- sd(vapply(fits, coef, 0))
  expect_lt(spread, sqrt(vcov(fits[[1]])[1]) / 5)
  expect_near(log(spread / mean(vapply(fits, `[[`, 0, "seed_sd"))), 0, log(2))
  expect_gt(fits[[1]]$repeats, 8)
  expect_output(print(fits[[1]]), "over seeds, an estimate has")
  expect_output(print(on_study()), "Splits: +1, so another seed")
})

test_that("the bootstrap agrees with the asymptotic errors, with rows or clusters", {
  skip_if_quick()
  data <- transform(policy_study(1500), id = rep(1:500, 3))
  policies <- list(policy_expand(0.2), policy_shift(z = 0.3))
  for (cluster in list(NULL, ~id)) {
    fit <- on_study(policies, data = data, cluster = cluster, inference = "bootstrap", draws = 79)
    plain <- on_study(policies, data = data, cluster = cluster)
    expect_identical(coef(fit), coef(plain))
    expect_near(sqrt(diag(vcov(fit)) / diag(vcov(plain))), c(1, 1), 0.3)
    expect_near(sqrt(diag(vcov(mte_effects(fit))) / diag(vcov(mte_effects(plain)))), rep(1, 5), 0.3)
    if (is.null(cluster)) expect_valid_fit(fit)
  }
  expect_error(on_study(draws = 99), "`draws` does not apply")
})
