test_that("the joint level is Sidak's for independent estimates, and the usual one for copies", {
  expect_near(joint_level(diag(4), 0.95), 0.95^(1 / 4), 1e-3)
  expect_near(joint_level(matrix(1, 3, 3), 0.95), 0.95, 5e-3)
  expect_near(joint_level(diag(c(1, 0)), 0.9), sqrt(0.9), 3e-3)
  # Two normals with a correlation of 0.8 lie within z of zero with this chance.
  within <- function(z) {
    integrate(function(x) dnorm(x) * (pnorm((z - 0.8 * x) / 0.6) - pnorm((-z - 0.8 * x) / 0.6)), -z, z)$value
  }
  vcov <- matrix(c(1, 800, 800, 1e6), 2)
  expect_near(within(qnorm((1 + joint_level(vcov, 0.95)) / 2)), 0.95, 5e-3)
  expect_near(joint_p_values(vcov, c(0.04, 1e-9)), c(1 - within(qnorm(0.98)), 2e-9), 3 * sqrt(0.06 / 9999))
})

test_that("joint intervals, adjusted p-values and the joint test agree, in any units", {
  data <- leaky_trial(300)
  fit <- ridge_aipw(cbind(whole, pay, x2) ~ t | x1, data, cluster = ~id)
  adjusted <- tidy(fit)$adj.p.value
  expect_true(all(adjusted >= tidy(fit)$p.value & adjusted <= 3 * tidy(fit)$p.value))
  expect_near(min(abs(confint(fit, "x2", 1 - tidy(fit)$p.value[3], joint = TRUE))), 0, 1e-8)
  expect_near(min(abs(confint(fit, level = 1 - adjusted[3], joint = TRUE)[3, ])), 0, 1e-3)
  expect_true(all(confint(fit, joint = TRUE)[, 2] > confint(fit)[, 2]))
  expect_identical(dimnames(confint(fit, joint = TRUE)), dimnames(confint(fit)))
  z <- coef(fit) / sqrt(diag(vcov(fit)))
  df <- min(reference_df(fit))
  expect_equal(effect_test(fit)$statistic[[1]], sum(z * solve(cov2cor(vcov(fit)), z)) / 3 * (df - 2) / df)
  expect_output(print(fit), "adjusted.*no effect on any outcome")
  groups <- compare_arms(fit, by = ~x3)
  expect_identical(groups$test$parameter[["df1"]], 3)
  expect_true(all(confint(groups, joint = TRUE)[, 1] < confint(groups)[, 1]))
})
