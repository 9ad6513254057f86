offer_formula <- y ~ s | x | x + z

test_that("clumps are found where there are some, and only there", {
  withr::local_seed(1)
  expect_length(clump_cuts(c(runif(300, 0, 0.05), runif(700, 0.5, 0.8), 0.2, 0.3)), 1)
  expect_equal(clump_cuts(rep(c(0.1, 0.3, 0.9), c(40, 500, 460))), c(0.2, 0.6))
  for (trial in 1:100) {
    n <- sample(c(100, 300, 3000), 1)
    expect_length(clump_cuts(pnorm(rnorm(n, runif(1, -3, 3), runif(1, 0.1, 2)))), 0)
  }
  support <- score_support(c(seq(0.1, 0.2, length.out = 500), seq(0.6, 0.9, length.out = 500)))
  expect_equal(distance_to_support(c(0, 0.15, 0.3, 0.55, 1), support), c(0.1, 0, 0.1, 0.05, 0.1))
})

test_that("an offer identifies the LATE, and other policies say what they assume", {
  for (floor in c(-0.85, -Inf)) {
    data <- offer_study(floor = floor)
    expect_no_warning(fit <- suppressMessages(on_study(policy_set(z = 1), data = data, formula = offer_formula)))
    expect_identical(c(fit$degree, fit$clumps), c(1, 2))
    expect_near(coef(fit), fit$two_stage[["estimate"]], fit$two_stage[["std.error"]] / 4)
    expect_near(sqrt(vcov(fit)) / fit$two_stage[["std.error"]], 1, 0.2)
    expect_warning(
      fit <- suppressMessages(on_study(policy_expand(0.01), data = data, formula = offer_formula)),
      "\"expand\\(0.01\\)\", the estimate and its interval assume that the marginal treatment effect is flat",
      class = "semicausal_identification"
    )
    expect_output(print(fit), "Assumes: +the marginal treatment effect is flat")
    expect_null(fit$heterogeneity)
  }
  expect_warning(on_study(data = offer_study(), formula = offer_formula, degree = 3), "A `degree` of 3")
})

test_that("two scores give no curve between them, and no band", {
  data <- offer_study(slope = 0)
  expect_message(fit <- on_study(policy_set(z = 1), data = data, formula = y ~ s | 1 | z), "LATE.*not the slope")
  expect_warning(curve <- mte(fit, c(range(propensity(fit)), 0.45)), "not the slope")
  expect_identical(is.na(curve$estimate), c(FALSE, FALSE, TRUE))
  expect_true(all(is.na(curve[c("std.error", "lower", "upper")])))
  withr::local_pdf(NULL)
  expect_silent(list(plot(curve), plot(curve[3, ])))
})

test_that("three values of an instrument give a straight line", {
  data <- transform(policy_study(4000), z = round(pmin(pmax(z, -1), 1)))
  data$s <- as.numeric(data$z > withr::with_seed(2, rnorm(4000)))
  fit <- suppressMessages(on_study(policy_set(z = 1), data = data, formula = y ~ s | x2 | z))
  expect_identical(c(fit$degree, fit$clumps, fit$heterogeneity$parameter), c(2, 3, df = 1))
})

test_that("a continuous instrument with a gap keeps its curve, which is blank there", {
  data <- subset(policy_study(6000), abs(z) > 0.4)
  fit <- on_study(policy_expand(0.02), data = data, formula = y ~ s | x2 | z)
  expect_null(fit$clumps)
  expect_message(curve <- mte(fit, c(0.2, 0.5, 0.8)), "blank at 1 of the 3")
  expect_identical(is.na(curve$lower), c(FALSE, TRUE, FALSE))
  expect_warning(on_study(policy_expand(0.3), data = data, formula = y ~ s | x2 | z), "in a gap near 0.5")
})

test_that("on JTPA every seed is near two-stage least squares", {
  jtpa <- read.csv(reference_file("jtpa-women.csv"))
  formula <- earnings ~ trained | hsged + minority + under30 | hsged + minority + under30 + offered
  for (seed in 1:3) {
    expect_warning(fit <- effect_policy(formula, jtpa, policy_expand(0.001), seed = seed), "2 values or clumps")
    expect_near(c(coef(fit), fit$two_stage), c(1659, 1659, 581), 58)
  }
})

test_that("an offer to all is the adjusted Wald ratio, however far the covariates spread the scores", {
  for (floor in c(-2, -Inf)) {
    data <- offer_study(20000, floor, slope = 0.8)
    fit <- suppressMessages(on_study(policy_set(z = 1), data = data, formula = offer_formula))
    change <- function(values) {
      sum((predict(lm(values ~ poly(x, 5), data, subset = z == 1), data) - values)[data$z == 0])
    }
    expect_near(coef(fit), change(data$y) / change(data$s), sqrt(vcov(fit)[1]) / 3)
    expect_lt(max(abs(unlist(fit$beta) - 1)), 0.5)
  }
  expect_warning(effects <- mte_effects(fit), "is flat")
  expect_near(effects$extrapolated[c("ATE", "ATT")], c(1 - mean(data$s[data$z == 1]), 0), 0.01)
})

test_that("designs that need another treatment say so", {
  data <- transform(offer_study(), judge = factor(rep(1:20, 150)))
  expect_error(on_study(data = transform(data, s = z), formula = offer_formula), "use `effect_aipw")
  expect_warning(
    suppressMessages(on_study(policy_set(z = 1), data = data[1:500, ], formula = y ~ s | 1 | z, method = "paper")),
    "need a continuous score"
  ) |> suppressWarnings(classes = "semicausal_identification")
  strength <- function(...) suppressWarnings(on_study(data = data, formula = y ~ s | x | x + judge, ...))$strength
  expect_equal(strength(cluster = ~judge), strength())
})
