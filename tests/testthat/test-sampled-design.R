test_that("the JTPA designs are the published ones", {
  skip_if_quick()
  plan <- optimal_design(jtpa_fit(shares = c(0.05, 0.2, 0.5, 0.9)))
  table <- as.data.frame(plan)
  expect_near(table$optimal[table$treated], c(0.5027, 0.5021, 0.5010, 0.4996), 5e-5)
  expect_near(plan$summary$low, c(0.05, 0.2, 0.5, 0.0997), 5e-5)
  expect_near(plan$summary$high, c(0.9510, 0.8027, 0.5021, 0.9), 5e-5)
})

test_that("the optimum minimises the variance at equal cost, and the range is where it gains", {
  fit <- effect_sampled(y ~ d | x + v, sampled_study(), 0.1)
  cost <- c(treated = 4, control = 1)
  plan <- optimal_design(fit, cost)
  expect_equal(plan$summary$bound_design, 300 * c(vcov(fit)))
  price <- function(q) optimal_design(fit, design = q)$summary$bound_design * (1 + 3 * q)
  best <- optimize(price, 0:1, tol = 1e-8)
  expect_near(plan$table$optimal[2], best$minimum, 1e-6)
  expect_equal(plan$summary$gain, price(0.1) / best$objective)
  expect_equal(price(plan$summary$high), price(0.1))
  expect_output(print(plan), "Optimal sampling shares for the ATE")
})

test_that("sizes meet a total, a budget or a standard error", {
  fit <- effect_sampled(y ~ d | v, sampled_study(), stratified(), ~w)
  cost <- transform(stratified(), cost = c(1, 5, 2, 7.5))
  sized <- optimal_design(fit, cost, n = 1001)
  expect_identical(sum(sized$table$n), 1001)
  expect_near(sized$table$n, 1001 * sized$table$optimal, 1)
  spent <- optimal_design(fit, cost, budget = 5000)$summary$cost
  expect_true(spent <= 5000 && spent > 5000 - 7.5)
  se <- optimal_design(fit, cost, se = 0.05)$summary$se
  expect_true(se <= 0.05 && se > 0.0495)
  expect_error(optimal_design(fit, n = 10, se = 1), "Give one of")
  expect_error(optimal_design(fit, c(1, 2)), "like `c\\(treated = 4, control = 1\\)`")
  expect_error(optimal_design(fit, transform(cost, cost = 0:3)), "is 0 for \\(d = 0, w = a\\)")
})

test_that("the ATT's design needs no shares", {
  plan <- optimal_design(effect_sampled(y ~ d | v, sampled_study(), estimand = "ATT"))
  expect_equal(sum(plan$table$optimal), 1)
  expect_true(is.na(plan$summary$gain))
})

test_that("the summary compares the designs at equal cost, and the plot draws", {
  fit <- effect_sampled(y ~ d | v, sampled_study(), c(0.05, 0.3))
  plan <- optimal_design(fit, cost = c(treated = 4, control = 1))
  designs <- summary(plan)$designs
  expect_equal(designs$relative_cost[designs$design == "random"], plan$summary$gain)
  expect_equal(designs$relative_se[designs$design == "best"], c(1, 1))
  expect_equal(designs$treated_share[designs$design == "given"], rep(mean(fit$treated), 2))
  expect_identical(tidy(plan), as.data.frame(plan))
  expect_output(print(summary(plan)), "Against the best design")
  withr::local_pdf(NULL)
  expect_silent(list(plot(plan), plot(optimal_design(effect_sampled(y ~ d | v, sampled_study(), estimand = "ATT")))))
})
