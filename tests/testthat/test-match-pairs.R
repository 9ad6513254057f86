test_that("the matched data give the estimate in other packages' models", {
  data <- cohort_study(intercept = -1.5)
  data$y[3] <- NA
  for (replace in c(TRUE, FALSE)) {
    fit <- suppressMessages(effect_match(cohort_model, data, "ATT", replace = replace, inference = "none"))
    all <- augment(fit)
    pairs <- matched_pairs(fit)
    expect_identical(matches(fit), pairs)
    expect_identical(all$.pair[pairs$unit], all$.pair[pairs$match])
    expect_setequal(which(!is.na(all$.pair)), c(pairs$unit, pairs$match))
    expect_identical(max(all$.pair, na.rm = TRUE), length(unique(pairs$match)))
    matched <- subset(all, .weight > 0)
    expect_equal(coef(lm(y ~ d, matched, weights = .weight))[["d"]], coef(fit)[[1]])
  }
  skip_if_not_installed("survey")
  model <- survey::svyglm(y ~ d, survey::svydesign(~.pair, weights = ~.weight, data = matched))
  expect_equal(vcov(model)[2, 2], var(data$y[pairs$unit] - data$y[pairs$match]) / nrow(pairs))
  skip_if_not_installed("survival")
  hazards <- survival::coxph(survival::Surv(exp(-y)) ~ d, matched, weights = .weight, cluster = .pair)
  expect_gt(coef(hazards), 0)
})

test_that("the arms' means and their ratio come from the bootstrap", {
  data <- cohort_study(600)
  fit <- effect_match(cohort_model, data, "ATT", draws = 499, seed = 1)
  means <- arm_means(fit)
  expect_equal(unname(coef(means)), mean(data$y[data$d == 1]) - c(coef(fit)[[1]], 0))
  expect_equal(drop(c(-1, 1) %*% vcov(means) %*% c(-1, 1)), vcov(fit)[1])
  expect_near(sqrt(vcov(means)[2, 2] / (var(data$y[data$d == 1]) / sum(data$d))), 1, 0.15)
  ratio <- tidy(compare_arms(fit, "ratio"))
  expect_equal(ratio$estimate, coef(means)[[2]] / coef(means)[[1]])
  expect_true(ratio$conf.low < ratio$estimate && ratio$estimate < ratio$conf.high)
  expect_error(arm_means(effect_match(cohort_model, data, inference = "asymptotic")), "bootstrap")
})
