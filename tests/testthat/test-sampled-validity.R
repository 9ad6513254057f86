test_that("the JTPA anti-confidence sets are the published ones", {
  fit <- jtpa_fit(shares = 0.05)
  for (benchmark in c(0.05, 0.3)) {
    table <- as.data.frame(external_validity(fit, benchmark, c(0.01, 0.03), seed = 1))
    expect_equal(table$share[table$valid & table$tolerance == 0.01], benchmark)
    expect_identical(sum(table$valid[table$tolerance == 0.03]), 99L)
  }
})

test_that("the step-down procedure matches the twin", {
  fit <- effect_sampled(y ~ d | v + (x > 0), sampled_study(2000), 0.1)
  grid <- seq(0.1, 0.9, by = 0.02)
  tolerance <- seq(0.04, 0.16, by = 0.01)
  scope <- external_validity(fit, tolerance = tolerance, shares = grid, draws = 300, seed = 1)
  draws <- update(fit, shares = grid, inference = "bootstrap", draws = 300, seed = 1)
  expected <- vapply(tolerance, twin_step_down, grid > 0, effects = coef(draws), draws = draws$bootstrap$draws)
  expect_identical(as.data.frame(scope)$valid, c(expected))
  expect_gt(length(unique(colSums(expected))), 3)
  expect_output(print(scope), "Benchmark: share 0.1")
  withr::local_pdf(NULL)
  expect_identical(plot(scope), scope)
})

test_that("stratified populations are rescaled or listed, with the benchmark added", {
  fit <- effect_sampled(y ~ d | v, sampled_study(), stratified(), ~w)
  scaled <- as.data.frame(external_validity(fit, shares = c(0.5, 0.1), draws = 50, seed = 1))
  expect_equal(scaled$share, c(0.1, 0.25, 0.5))
  half <- list(half = stratified(c(1 / 3, 0.2, 1 / 6, 0.3)))
  listed <- as.data.frame(external_validity(fit, shares = half, draws = 50, seed = 1))
  expect_equal(listed$effect, scaled$effect[2:3])
  expect_error(external_validity(fit, tolerance = -1), "`tolerance` must be")
})

test_that("the summary counts the valid and the undecided populations", {
  fit <- effect_sampled(y ~ d | v, sampled_study(), 0.3)
  scope <- external_validity(fit, tolerance = c(0.02, 0.2), draws = 200, seed = 1)
  ranges <- summary(scope)$ranges
  expect_equal(ranges$undecided, c(tapply(!tidy(scope)$valid, tidy(scope)$tolerance, sum)), ignore_attr = TRUE)
  expect_equal(ranges$effect_to, coef(fit)[[1]] * c(1.02, 1.2))
  expect_output(print(summary(scope)), "undecided")
})
