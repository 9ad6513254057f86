test_that("the robust interval is the union over the range", {
  fit <- effect_sampled(y ~ d | x + v, sampled_study(), seq(0.05, 0.4, by = 0.05), level = 0.9)
  expect_equal(
    robust_confint(fit, c(0.05, 0.4)), matrix(range(confint(fit)), 1, dimnames = list("ATE", c("5 %", "95 %")))
  )
  expect_equal(c(robust_confint(fit, c(0.1, 0.1))), unname(confint(fit)[2, ]))
  expect_error(robust_confint(fit, c(0.4, 0.1)), "lowest and then the highest")
})

test_that("a box's interval holds that of every population in it", {
  withr::local_seed(1)
  box <- transform(stratified(), low = share - 0.08, high = share + 0.05)
  inside <- replicate(2000, runif(4, box$low, box$high))
  inside[4, ] <- 1 - colSums(inside[-4, ])
  inside <- inside[, inside[4, ] >= box$low[4] & inside[4, ] <= box$high[4]]
  for (estimand in c("ATE", "ATT")) {
    fit <- effect_sampled(y ~ d | x + v, sampled_study(600), stratified(), ~w, estimand)
    ends <- robust_confint(fit, box)
    union <- range(sampled_intervals(fit, inside, 0.95))
    expect_true(ends[1] <= union[1] && union[2] <= ends[2])
    expect_near(ends, union, 0.02)
    upper <- function(p) sampled_intervals(fit, p, 0.95)[, 3]
    # Climbing is a local search, and may end at a corner that is nearly as good.
    expect_near(max(upper(climb_corners(as.matrix(box[c("low", "high")]), upper))), ends[2], 1e-3)
  }
  expect_error(robust_confint(fit, transform(box, high = low)), "No shares in the box sum to 1")
})

test_that("a box of many strata is searched", {
  data <- transform(sampled_study(1400), w = rep(1:7, 200))
  box <- transform(expand.grid(d = 0:1, w = 1:7), share = 1 / 14, low = 0.03, high = 0.1)
  fit <- effect_sampled(y ~ d | v, data, box, ~w)
  expected <- range(sampled_intervals(fit, box_corners(as.matrix(box[c("low", "high")])), 0.95))
  expect_near(robust_confint(fit, box), expected, 1e-3)
})
