test_that("a value, a cap, a function and a formula can state the same policy", {
  same <- function(a, b, ...) expect_equal(tidy(on_study(a, ...))[-1], tidy(on_study(b, ...))[-1])
  same(policy_set(z = function(z) z + 0.3), policy_shift(z = 0.3))
  same(policy_set(z = ~ pmin(z, 0.5)), policy_cap(z = 0.5))
  same(policy_set(z = ~ 1 + 0 * x1), policy_set(z = 1), formula = y ~ s | x1 | poly(z, 2) * x1)
  fit <- on_study(list(policy_cap(z = c(0, 1)), policy_set(z = ~ z + (x1 > 0))))
  expect_named(coef(fit), c("z <= 0", "z <= 1", "z = z + (x1 > 0)"))
  withr::local_pdf(NULL)
  expect_silent(list(plot(fit), plot(on_study(policy_cap(z = 0:1)))))
})

test_that("a cap's estimate is near its true effect", {
  data <- policy_study(8000)
  old <- data$z + data$x1 / 3
  new <- pmin(data$z, 0) + data$x1 / 3
  moved <- pnorm(new) - pnorm(old)
  truth <- mean(moved * (1 + data$x1 / 2) + (dnorm(new) - dnorm(old)) / 2) / mean(moved)
  for (propensity in list("probit", learn_additive())) {
    fit <- on_study(policy_cap(z = 0), propensity, data = data)
    expect_near(coef(fit), truth, 3 * sqrt(vcov(fit)[1]))
  }
})

test_that("an instrument of any type can be set", {
  data <- transform(offer_study(), flag = z == 1, arm = ifelse(z == 1, "offer", "none"))
  fit <- function(...) unname(coef(suppressMessages(on_study(..., data = data))))
  expected <- fit(policy_set(z = 1), formula = y ~ s | x | x + z)
  expect_equal(fit(policy_set(flag = TRUE), formula = y ~ s | x | x + flag), expected)
  expect_equal(fit(policy_set(arm = "offer"), formula = y ~ s | x | x + arm), expected)
  expect_equal(fit(policy_set(z = 1), formula = y ~ s | x | x + factor(z)), expected)
  expect_error(fit(policy_set(arm = "all"), formula = y ~ s | x | x + arm), "never has the value")
  expect_error(fit(policy_cap(arm = 1), formula = y ~ s | x | x + arm), "only numeric")
})

test_that("the terms of every policy are checked", {
  both <- list(policy_shift(z = 0.5), policy_shift(x2 = 0.5))
  for (policies in list(both, rev(both), policy_cap(x2 = 0))) {
    expect_error(on_study(policies, formula = y ~ s | x1 | x1 + z + z:rank(x2)), "depends on the whole sample")
  }
  untouched <- on_study(policy_shift(z = 0.5), formula = y ~ s | x1 | x1 + z + rank(x2), subset = x1 > -1)
  expect_true(is.finite(coef(untouched)))
})

test_that("slips in a change of the instruments are explained", {
  expect_error(policy_set(1), "named by instrument")
  expect_error(policy_set(z = NA), "named by instrument")
  expect_error(policy_cap(z = "a"), "Give numbers")
  expect_error(policy_shift(z = sqrt), "use `policy_set")
  expect_error(on_study(policy_set(z = function(z) min(z, 1))), "pmin")
  expect_error(on_study(policy_set(z = ~unknown)), "could not be worked out")
  expect_error(on_study(policy_set(z = "far")), "must give `z` numbers")
  expect_error(on_study(policy_cap(z = 99)), "moves nobody")
  narrow <- subset(policy_study(3000), abs(z) < 0.8)
  expect_warning(on_study(policy_shift(z = 0.3), data = narrow), "beyond those observed")
})
