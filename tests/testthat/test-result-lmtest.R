skip_if_not_installed("lmtest")

test_that("lmtest tests a ratio against 1 on the log scale, whatever it is given", {
  fit <- weigh_plainly(event ~ t | x1 + x3, confounded_study())
  for (ratio in list(compare_arms(fit, "ratio"), compare_arms(fit, "odds", by = ~x3))) {
    z <- log(coef(ratio)) / (sqrt(diag(vcov(ratio))) / coef(ratio))
    expect_equal(lmtest::coeftest(ratio, df = Inf)[, 4], 2 * pnorm(-abs(z)), ignore_attr = TRUE)
    expect_equal(lmtest::coeftest(ratio, 4 * vcov(ratio), df = 5)[, 4], 2 * pt(-abs(z) / 2, 5), ignore_attr = TRUE)
    expect_equal(lmtest::coeftest(ratio, vcov)[, 3], z, ignore_attr = TRUE)
    expect_equal(confint(lmtest::coeftest(ratio)), confint(ratio))
    expect_equal(sqrt(apply(lmtest::coefci(ratio, df = 3), 1, prod)), coef(ratio))
  }
  expect_error(lmtest::coeftest(ratio, diag(3)), "covariance matrix of the 2 coefficients")
})

test_that("degrees of freedom do not undo the allowance for few events, and a table keeps its fit's interval", {
  rare <- quietly(weigh_plainly(y ~ t | 1, data.frame(t = rep(0:1, c(900, 60)), y = rep(1:0, c(15, 945)))))
  expect_equal(lmtest::coeftest(rare, df = Inf)[, 4], tidy(rare)$p.value)
  expect_equal(lmtest::coefci(rare, df = Inf), confint(rare))
  drawn <- effect_weight(y ~ t | x1, confounded_study(300), draws = 99, seed = 1)
  for (fit in list(rare, drawn)) expect_equal(confint(lmtest::coeftest(fit), level = 0.9), confint(fit, level = 0.9))
})
