by_distance <- function(formula, data, ..., inference = "asymptotic") {
  suppressMessages(despite_imbalance(
    effect_match(formula, data, ..., distance = "mahalanobis", inference = inference, check = FALSE)
  ))
}

test_that("the estimate, its variance and its correction equal the twin's, with and without ties", {
  skip_if_quick()
  for (tied in c(FALSE, TRUE)) {
    data <- matching_study(200, tied = tied)
    cases <- expand.grid(estimand = c("ATE", "ATT", "ATC"), matches = c(1, 3), corrected = c(FALSE, TRUE))
    for (case in split(cases, seq_len(nrow(cases)))) {
      estimand <- as.character(case$estimand)
      fit <- by_distance(y ~ d | ., data, estimand, case$matches, bias_correct = case$corrected)
      twin <- twin_mahalanobis(data$y, data$d, data[3:4], estimand, case$matches, case$corrected)
      expect_near(c(coef(fit), vcov(fit)), c(twin$estimate, twin$variance), 1e-10)
    }
  }
})

test_that("strata and calipers, on the score too, leave the nearest of the pairs that they allow", {
  data <- cohort_study(400)
  data$entry <- as.Date("2020-01-01") + withr::with_seed(1, sample(300, 400, TRUE))
  for (estimand in c("ATE", "ATT")) {
    fit <- by_distance(y ~ d | age + x, data, estimand, 2, exact = ~region, caliper = c(0.3, age = 2, entry = 60))
    within <- function(values, width) abs(outer(values, values, "-")) <= width
    allowed <- within(data$age, 2) & within(as.numeric(data$entry), 60) &
      within(propensity(fit), 0.3 * sd(propensity(fit)))
    twin <- twin_mahalanobis(data$y, data$d, data[c("age", "x")], estimand, 2, FALSE, allowed, data$region)
    expect_near(c(coef(fit), vcov(fit)), c(twin$estimate, twin$variance), 1e-10)
    pairs <- matched_pairs(fit)
    places <- cbind(pairs$unit, pairs$match)
    expect_equal(replace(0 * twin$shares, places, pairs$weight), twin$shares)
    expect_near(pairs$distance, twin_distances(data[c("age", "x")])[places], 1e-8)
  }
})

test_that("cattaneo2 gives the figures of the Matching package", {
  skip_if_not_installed("haven")
  births <- haven::read_dta(reference_file("cattaneo2.dta"))
  fit <- effect_match(bweight ~ mbsmoke | mage + prenatal1 + mmarried + fbaby, births,
    distance = "mahalanobis", inference = "asymptotic"
  )
  expect_near(c(coef(fit), sqrt(vcov(fit))), c(-240.330648, 28.430063), 1e-6)
})

test_that("without replacement, greedy matches are the nearest left and optimal ones the nearest in all", {
  withr::local_seed(1)
  for (trial in 1:10) {
    data <- data.frame(d = rep(0:1, c(9, 4)), x1 = rnorm(13), x2 = rnorm(13), y = rnorm(13))
    distances <- twin_distances(data[2:3])[10:13, 1:9]
    design <- function(...) {
      suppressWarnings(by_distance(y ~ d | ., data, "ATT", replace = FALSE, propensity = 0.3 + data$x1 / 100, ...))
    }
    expect_near(sum(matched_pairs(design(method = "optimal"))$distance), twin_best_pairs(distances)[2], 1e-7)
    taken <- integer(4)
    for (unit in order(-data$x1[10:13])) taken[unit] <- which.min(replace(distances[unit, ], taken, Inf))
    expect_identical(matched_pairs(design())$match, taken)
  }
})

test_that("results depend neither on the order of the rows, nor on the threads, nor on the covariates' units", {
  data <- cohort_study(3000)
  for (replace in c(TRUE, FALSE)) {
    fit <- by_distance(cohort_model, data, "ATT", replace = replace, inference = "bootstrap", draws = 40, seed = 1)
    again <- by_distance(cohort_model, data[3000:1, ], "ATT",
      replace = replace, inference = "bootstrap", draws = 40, seed = 1, threads = 1
    )
    expect_identical(again$bootstrap, fit$bootstrap)
    pairs <- matched_pairs(fit)
    expect_equal(sum(pairs$weight * (data$y[pairs$unit] - data$y[pairs$match])) / sum(data$d), unname(coef(fit)))
    expect_valid_fit(fit)
  }
  turned <- by_distance(y ~ d | I(age / 7) + I(x + age) + region, data)
  expect_equal(tidy(turned), tidy(by_distance(cohort_model, data)))
})

test_that("the bootstrap agrees with the asymptotic variance, also where each stratum is a pair of twins", {
  data <- cohort_study(2000)
  twins <- transform(data, d = 0:1, pair = rep(1:1000, each = 2), y = y - d + rep(5 * cos(1:1000), each = 2))
  for (arguments in list(list(data = data), list(data = twins, exact = ~pair))) {
    error <- function(...) {
      sqrt(vcov(do.call(by_distance, c(cohort_model, arguments, list(bias_correct = TRUE, ...)))))[1]
    }
    expect_near(error(inference = "bootstrap", seed = 1) / error(), 1, 0.2)
  }
})

test_that("matches that are too distant draw a warning, which the correction ends", {
  data <- withr::with_seed(1, data.frame(x = matrix(rnorm(6000), 1000), noise = rnorm(1000), u = runif(1000)))
  data <- transform(data, d = as.numeric(u < plogis(0.25 * rowSums(data[1:6]))), y = rowSums(data[1:7]))[-(7:8)]
  fit <- function(...) despite_imbalance(effect_match(y ~ d | ., data, distance = "mahalanobis", draws = 99, ...))
  expect_warning(plain <- fit(seed = 1), "not near enough", class = "semicausal_specification")
  expect_near(plain$specification$bias, coef(plain), 0.15)
  expect_no_warning(fit(bias_correct = TRUE, seed = 1))
})

test_that("rare categories, designs and misuse are handled", {
  data <- transform(cohort_study(), rare = seq_len(300) %in% which(d == 1)[1:20])
  design <- suppressWarnings(effect_match(~ d | age + x + rare, data, distance = "mahalanobis"))
  expect_true(all(weights(design) >= 1))
  expect_equal(weights(suppressWarnings(update(design, y ~ ., draws = 9))), weights(design))
  expect_error(by_distance(y ~ d | I(d + x / 100), data), "no unit has its like", class = "semicausal_separation")
  expect_error(by_distance(cohort_model, data, inference = "bootstrap", bootstrap = potential_errors()), "not apply")
  expect_error(effect_match(cohort_model, data, distance = "euclidean"), "`distance` must be one of")
})

test_that("ties without replacement do not depend on rounding, and one pair has no variance", {
  data <- cohort_study(200)
  data$score <- round(3 * data$x)
  for (method in c("greedy", "optimal")) {
    fit <- function(formula) coef(by_distance(formula, data, "ATT", replace = FALSE, method = method))
    expect_equal(fit(y ~ d | age + score), fit(y ~ d | score + I(12 * age)))
  }
  data$id <- replace(1:200, c(which(data$d == 0)[1], which(data$d == 1)[1]), 0)
  expect_error(by_distance(y ~ d | age, data, "ATT", exact = ~id), "Only one unit", class = "semicausal_too_small")
})
