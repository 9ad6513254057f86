three_arms <- function(n = 120) {
  withr::local_seed(1)
  data.frame(y = rnorm(n), a = factor(sample(c("none", "low", "high"), n, TRUE), c("none", "low", "high")),
    x = rnorm(n), s = sample(3, n, TRUE), id = rep(1:40, length.out = n)
  )
}

read_arms <- function(data, ..., treated = NULL) {
  read_study(y ~ a | ., data, NULL, na.omit, treated, ..., supports = list(arms = most_arms))
}

test_that("a study holds any number of arms, sampling weights and clusters", {
  data <- three_arms()
  study <- read_arms(data, weights = ~s, cluster = ~id)
  expect_identical(study$arm, data$a)
  expect_identical(study$treatment[c("control", "treated")], list(control = "none", treated = c("low", "high")))
  expect_equal(study$sampling_weights, data$s / mean(data$s))
  expect_named(study$covariates, "x")
  expect_identical(study$clusters$count, 40L)
  expect_error(read_arms(data, weights = ~ s - 2), "are negative in 42 rows", class = "semicausal_column")
  expect_message(read_arms(data, weights = ~ s * (a != "low")), "Dropped [0-9]+ rows with a sampling weight of zero")
  expect_error(read_arms(data, treated = "low"), "does not apply to the 3 arms")
  expect_error(read_arms(transform(data, a = x)), "120 values.*at most 20", class = "semicausal_treatment")
})

test_that("arm means and their influence match the twin, and weights count as copies", {
  data <- three_arms()
  chances <- proportions(exp(outer(data$x, 0:2) / 3), 1)
  fitted <- outer(data$x, c(0.5, 1, 2))
  study <- read_arms(data, weights = ~s)
  copies <- rep(seq_len(120), data$s)
  means_of <- function(study, chances, estimand, fitted) {
    with(study_weighting(study, chances, estimand), weighted_arm_means(study$y, study$arm, member, weights, fitted))
  }
  for (estimand in c("ATE", "ATT", "ATC")) {
    population <- switch(estimand, ATE = 1:3, ATT = 2:3, ATC = 1)
    weights <- inverse_weights(study$arm, chances, estimand)
    expect_equal(weights, rowSums(chances[, population, drop = FALSE]) / chances[cbind(1:120, data$a)])
    means <- means_of(study, chances, estimand, fitted)
    member <- data$s * as.integer(data$a) %in% population
    expect_equal(means[1:2], twin_arm_means(data$y, data$a, member, data$s * weights, fitted), ignore_attr = TRUE)
    copied <- means_of(read_arms(data[copies, ]), chances[copies, ], estimand, fitted[copies, ])
    expect_equal(copied$estimate, means$estimate)
    expect_named(contrast_arms(means)$estimate, c("low", "high"))
  }
})

test_that("a row's influence is the slope of the means in its weight", {
  data <- three_arms()
  for (normalise in c(TRUE, FALSE)) {
    means <- function(s) weighted_arm_means(data$y, data$a, s, s * (2 + sin(data$x)), outer(data$x, 1:3), normalise)
    slope <- (means(1 + 1e-6 * (1:120 == 5))$estimate - means(rep(1, 120))$estimate) / 1e-6
    expect_near(means(rep(1, 120))$influence[5, ], slope, 1e-7)
  }
})

test_that("variances sum the influence within clusters", {
  influence <- matrix(sin(1:60), 30)
  id <- rep(1:10, 3)
  expect_equal(influence_variance(influence), crossprod(influence))
  expect_equal(influence_variance(influence, id), crossprod(rowsum(influence, id)) * 10 / 9)
})

test_that("every estimator's effect and variance are those of its arm means", {
  data <- transform(common_study(), y = y + 1000)
  population <- data.frame(d = c(0, 1), z = rep(0:1, each = 2), share = c(0.5, 0.1, 0.3, 0.1))
  for (estimand in c("ATE", "ATT", "ATC")) {
    fits <- list(
      effect_aipw(y ~ d | x + g, data, estimand, learn_glm(), seed = 1),
      effect_kernel(y ~ d | x + g, data, estimand, starts = 1),
      effect_weight(y ~ d | x + g, data, estimand, inference = "asymptotic", cluster = ~ I(1:300 %% 150)),
      effect_subclass(y ~ d | x + g, data, estimand, inference = "asymptotic"),
      effect_sampled(y ~ d | x, data, population, ~z, estimand, focus = ~ x > 25),
      effect_sampled(y ~ d | g, data, 0.2, estimand = estimand, estimator = "hajek")
    )
    for (fit in fits) {
      contrast <- contrast_arms(fit$arm_means)
      expect_equal(contrast$estimate, coef(fit), ignore_attr = TRUE)
      expect_equal(influence_variance(contrast$influence, fit$clusters$id), vcov(fit), ignore_attr = TRUE)
      expect_near(fit$arm_means$estimate, c(1020, 1025), 2.5)
    }
  }
})

test_that("the arm means on cattaneo2 are Stata's", {
  skip_if_not_installed("haven")
  births <- haven::read_dta(reference_file("cattaneo2.dta"))
  fit <- effect_weight(bweight ~ mbsmoke | mmarried + mage + I(mage^2) + fbaby + medu, births,
    link = "probit", inference = "asymptotic"
  )
  expect_near(c(coef(arm_means(fit))[1], coef(fit), sqrt(vcov(fit))), c(3403.463, -230.6886, 25.81524), 5e-4)
})
