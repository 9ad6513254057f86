test_that("the JTPA values hold to their printed digits", {
  fit <- jtpa_fit(shares = c(0.05, 0.2, 0.5, 0.9))
  expect_near(coef(fit), c(1888.044, 1883.544, 1874.544, 1862.544), 5e-4)
  expect_near(sqrt(diag(vcov(fit))), c(348.246, 349.029, 351.116, 354.962), 5e-4)
  expect_near(coef(jtpa_fit(shares = 0.05, estimator = "ipw", leave_out = TRUE)), 1927.2, 0.05)
})

test_that("estimates and joint covariances match the twin", {
  skip_if_quick()
  data <- sampled_study()
  populations <- list(first = stratified(), second = stratified(c(0.1, 0.2, 0.3, 0.4)))
  bandwidth <- c(x = 0.4, v = 0.1)
  for (estimand in c("ATE", "ATT", "ATC")) {
    for (estimator in c("aipw", "hajek", "ipw")) {
      loo <- estimator != "hajek"
      fit <- effect_sampled(y ~ d | x + v, data, populations, ~w, estimand, ~ 1 + x^2, estimator,
        bandwidth = bandwidth, leave_out = loo
      )
      twins <- lapply(populations, function(population) {
        twin_sampled(data, row_shares(data, population), bandwidth, estimand, estimator, loo, 1 + data$x^2)
      })
      expect_near(coef(fit), vapply(twins, `[[`, 0, "estimate"), 1e-8)
      expect_near(vcov(fit), crossprod(vapply(twins, `[[`, data$y, "influence")), 1e-8)
    }
  }
  expect_named(coef(fit), c("ATC(first)", "ATC(second)"))
  expect_valid_fit(fit)
})

test_that("known design shares give Song's unnormalised estimator", {
  data <- sampled_study()
  design <- stratified(c(0.3, 0.2, 0.2, 0.3))
  for (estimand in c("ATE", "ATT")) {
    fit <- effect_sampled(y ~ d | x, data, stratified(), ~w, estimand, estimator = "ipw", design = design)
    twin <- twin_sampled(data, row_shares(data, stratified()), fit$bandwidth, estimand, "ipw", TRUE,
      design = row_shares(data, design)
    )
    expect_near(c(coef(fit), vcov(fit)), c(twin$estimate, sum(twin$influence^2)), 1e-8)
    expect_equal(mean(weights(fit) * (2 * data$d - 1) * data$y), twin$estimate)
  }
  expect_error(effect_sampled(y ~ d | x, data, 0.1, design = 0.5), "`design` does not apply")
})

test_that("exact cells give one estimator, and the ATT needs no shares", {
  data <- transform(sampled_study(), w = "all")
  twin <- twin_sampled(data, ifelse(data$d == 1, 0.1, 0.9), c(v = 0), "ATE", "aipw", FALSE)
  for (estimator in c("aipw", "hajek", "ipw")) {
    expect_near(coef(effect_sampled(y ~ d | v, data, 0.1, estimator = estimator)), twin$estimate, 1e-12)
  }
  free <- effect_sampled(y ~ d | x + v, data, estimand = "ATT", seed = 1)
  expect_named(coef(free), "ATT")
  expect_equal(tidy(update(free, shares = 0.03))[-1], tidy(free)[-1])
  expect_error(update(free, estimand = "ATE"), "give its `shares`")
})

test_that("bootstrap draws are the estimate on the resampled rows", {
  data <- sampled_study()
  resample <- data[rep(1:300, cpp_resample_counts(300, 4, 35)), ]
  for (formula in c(y ~ d | v, y ~ d | x + v)) {
    fit <- effect_sampled(
      formula, data, stratified(), ~w, leave_out = FALSE, inference = "bootstrap", draws = 40, seed = 4
    )
    again <- update(fit, data = resample, bandwidth = fit$bandwidth, inference = "none")
    expect_near(fit$bootstrap$draws[35, ], coef(again), 1e-8)
    expect_identical(update(fit, threads = 1)$bootstrap, fit$bootstrap)
  }
})

test_that("the kernel undersmooths, and units change nothing", {
  data <- transform(sampled_study(1000), z = sin(1:1000))
  fit <- effect_sampled(y ~ d | x + v, data, 0.2, learner = "kernel")
  expect_equal(fit$bandwidth, c(x = 1.06 * sd(data$x) / 10, v = 0))
  expect_equal(tidy(update(fit, data = transform(data, x = 1e4 * x - 7, y = y + 50))), tidy(fit))
  expect_output(print(summary(suppressWarnings(update(fit, . ~ . | x + z, estimator = "hajek")))), "order 4")
  expect_gt(update(fit, . ~ . | . + (z > 0), smooth = TRUE)$bandwidth[["z > 0"]], 0)
})

test_that("cells with one arm are named and trimmed", {
  data <- sampled_study()
  data$d[data$v == 1 & data$w == "b"] <- 0
  in_cells <- function(...) effect_sampled(..., learner = "kernel")
  expect_warning(fit <- in_cells(y ~ d | v + w, data, 0.2), "one arm only: \\(v = 1, w = b\\)")
  expect_identical(fit$trimmed, sum(data$v == 1 & data$w == "b"))
  expect_equal(coef(fit), coef(in_cells(y ~ d | v + w, data, 0.2, focus = ~ v == 0 | w == "a")))
  expect_silent(effect_sampled(y ~ d | v + w, data, estimand = "ATT"))
  expect_error(in_cells(y ~ d | copy, transform(data, copy = d), 0.2), "nothing is left")
})

test_that("bad shares, strata and focus are named", {
  data <- sampled_study()
  with_shares <- function(shares, ...) effect_sampled(y ~ d | v, data, shares, ...)
  expect_error(with_shares(c(0.2, 1.5, 0)), "between 0 and 1, unlike 1.5, 0")
  expect_error(with_shares(0.2, ~w), "data frame with the columns `d`, `w`")
  expect_error(with_shares(stratified(c(0.5, 0.1, 0.25, 0.25)), ~w), "sums to 1.1")
  expect_error(with_shares(stratified(c(0.7, -0.1, 0.25, 0.15)), ~w), "-0.1 for \\(d = 1, w = a\\)")
  expect_error(with_shares(stratified()[-3, ], ~w), "misses the strata \\(d = 0, w = b\\)")
  expect_error(with_shares(stratified()[c(1:4, 1), ], ~w), "repeats the strata \\(d = 0, w = a\\)")
  expect_error(with_shares(transform(stratified(), w = toupper(w)), ~w), "not in the data: \\(d = 0, w = A\\)")
  expect_error(with_shares(stratified(), "w"), "one-sided formula")
  expect_error(with_shares(stratified(), ~ I(x * d > 0)), "at least 2 rows")
  expect_error(with_shares(0.2, focus = ~x), "function of the covariates, but uses `x`")
  expect_error(effect_sampled(y ~ d | x, data, 0.2, focus = ~x), "not negative")
  expect_identical(
    coef(with_shares(transform(stratified()[4:1, ], d = d == 1), ~w)), coef(with_shares(stratified(), ~w))
  )
})

test_that("the plots draw", {
  withr::local_pdf(NULL)
  fit <- effect_sampled(y ~ d | x, sampled_study(), list(stratified(), stratified(rep(0.25, 4))), ~w)
  for (type in c("effect", "overlap", "balance")) expect_identical(plot(fit, type), fit)
  expect_silent(plot(effect_sampled(y ~ d | x, sampled_study(), estimand = "ATT")))
})
