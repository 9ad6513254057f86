with_category <- function(arm, count, n = 600) {
  data <- cohort_study(n)
  data$region[which(data$d == arm)[seq_len(count)]] <- "rare"
  data
}

test_that("separated rows that the estimand does not need get a weight of 0", {
  skip_if_quick()
  data <- with_category(0, 3)
  for (estimator in list(effect_match, effect_weight, effect_subclass)) despite_imbalance({
    expect_message(fit <- estimator(cohort_model, data, "ATT", draws = 49, seed = 1), "weight of 0 to 3 controls")
    without <- estimator(cohort_model, data[data$region != "rare", ], "ATT", draws = 49, seed = 1)
    expect_equal(tidy(fit), tidy(without))
    expect_identical(fit$separated, data.frame(row = which(data$region == "rare"), used = FALSE))
    expect_identical(weights(fit)[fit$separated$row], numeric(3))
    expect_valid_fit(fit)
  })
  p <- fitted(suppressWarnings(glm(d ~ age + x + region, binomial(), data)))
  fit <- suppressMessages(effect_weight(cohort_model, data, "ATT", inference = "asymptotic"))
  expect_near(coef(fit), mean(data$y[data$d == 1]) - weighted.mean(data$y, (1 - data$d) * p / (1 - p)), 1e-6)
})

test_that("up to 1% of the estimand's units may be separated", {
  skip_if_quick()
  for (estimator in list(effect_match, effect_weight, effect_subclass)) {
    for (link in c("logit", "probit")) {
      expect_warning(
        fit <- despite_imbalance(estimator(cohort_model, with_category(1, 6), link = link, draws = 49, seed = 1)),
        "6 of the estimand's 600 units", class = "semicausal_separation"
      )
      expect_true(all(fit$separated$used) && all(propensity(fit)[fit$separated$row] > 0.95))
      expect_valid_fit(fit)
    }
    expect_error(estimator(cohort_model, with_category(1, 30)), "at most 1%", class = "semicausal_separation")
  }
})

test_that("draws that separate a rare category do not shorten the interval of weighting", {
  data <- cohort_study(1000)
  error <- function(...) sqrt(vcov(effect_weight(cohort_model, data, ..., draws = 299, seed = 1)))[1]
  without <- error()
  for (k in 1:8) data$region[c(which(data$d == 1)[k], which(data$d == 0)[2 * k - 0:1])] <- paste("rare", k)
  expect_gt(error(), 0.9 * without)
  expect_lt(error(bootstrap = potential_errors(hold_separated = FALSE)), 0.75 * without)
})

test_that("more columns than rows are named as the cause", {
  skip_if_quick()
  withr::local_seed(1)
  for (size in list(c(30, 40), c(200, 1000))) {
    data <- data.frame(matrix(rnorm(prod(size)), size[1]), t = 0:1, y = rnorm(size[1]))
    for (estimator in list(effect_weight, effect_subclass, function(...) effect_match(..., distance = "mahalanobis"))) {
      expect_error(
        suppressMessages(estimator(y ~ t | ., data)), paste(with_commas(size[2]), "columns, but there are only"),
        class = "semicausal_too_small"
      )
    }
  }
})
