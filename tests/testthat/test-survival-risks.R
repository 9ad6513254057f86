unadjusted <- Surv(time, status) ~ d | 1

test_that("without covariates, the risks and mean times are Kaplan and Meier's", {
  skip_if_quick()
  skip_if_not_installed("survival")
  for (record in list(identity, floor, function(x) round(x, 1))) {
    data <- transform(cohort(900, record = record), w = 1 + x3 + (x2 > 1))
    for (weights in list(NULL, ~w)) {
      curves <- survival::survfit(survival::Surv(time, status) ~ d, data, weights = if (!is.null(weights)) w)
      expected <- summary(curves, times = c(1, 2.5, 6))
      means <- arm_means(quick_survival(data, formula = unadjusted, times = c(1, 2.5, 6), weights = weights))
      expect_equal(unname(coef(means)), 1 - expected$surv[c(1, 4, 2, 5, 3, 6)], tolerance = 1e-12)
      fit <- quick_survival(data, formula = unadjusted, times = 6, measure = "rmst", weights = weights)
      table <- summary(curves, rmean = 6)$table
      expect_equal(unname(coef(arm_means(fit))), unname(table[, "rmean"]), tolerance = 1e-12)
      drawn <- summary(curves, times = unique(fit$curves$time))
      expect_equal(fit$curves$estimate, 1 - drawn$surv, tolerance = 1e-12)
      if (!is.null(weights)) next
      expect_equal(tidy(means)$std.error, expected$std.err[c(1, 4, 2, 5, 3, 6)], tolerance = 1e-3)
      expect_equal(tidy(arm_means(fit))$std.error, unname(table[, "se(rmean)"]), tolerance = 1e-3)
      expect_equal(fit$curves$at_risk, drawn$n.risk)
    }
  }
})

test_that("without covariates, competing risks are Aalen and Johansen's", {
  skip_if_not_installed("survival")
  for (record in list(identity, ceiling)) {
    data <- cohort(900, competing = 0.1, record = record)
    expected <- summary(survival::survfit(survival::Surv(time, factor(status)) ~ d, data), times = 4)
    for (cause in 1:2) {
      means <- tidy(arm_means(quick_survival(data, formula = unadjusted, times = 4, cause = cause)))
      expect_equal(means$estimate, expected$pstate[, cause + 1], tolerance = 1e-12)
      expect_equal(means$std.error, expected$std.err[, cause + 1], tolerance = 1e-3)
    }
  }
})

test_that("the rows' risks are the twin's, for hazard ratios that change with time", {
  for (record in list(function(x) floor(2 * x) / 2, identity)) {
    data <- transform(cohort(300, competing = 0.05, record = record), w = 1 + x3)
    ratio <- function(status, arm, u) exp(data$x1 * c(0.3, 0.2, -0.2)[status + 1] * (1 + (u > 1.5) - arm / 2))
    study <- timed_cohort(data)
    follow_up <- new_follow_up(study, 4)
    regression <- list(by_arm = TRUE, clock = list(periods = c(1.5, 4)))
    regressions <- sapply(follow_up_ends, function(end) regression, simplify = FALSE)
    logs <- lapply(c(event = 1, competing = 2, censored = 0), function(status) {
      log(cbind(ratio(status, 0, 1), ratio(status, 0, 2), ratio(status, 1, 1), ratio(status, 1, 2)))
    })
    cuts <- hazard_cuts(follow_up, regressions, choose_curve_times(follow_up, c(4, 2)))
    hazards <- find_hazards(follow_up, cuts, regressions, logs)
    risks <- row_risks(hazards, study, c(4, 2), "risk", runtime(2))
    # Distinct times share the cells of the model's curves.
    is_tied <- anyDuplicated(data$time) > 0
    for (k in 1:2) {
      twin <- twin_risks(data, c(4, 2)[k], ratio, data$w)
      expect_equal(risks$values[, k], twin$value, tolerance = if (is_tied) 1e-10 else 5e-3)
      expect_equal(risks$fitted[, 2 * k - 1:0], twin$fitted, tolerance = if (is_tied) 1e-10 else 5e-3)
    }
    if (is_tied) {
      area <- rowSums(vapply(seq(0.5, 3.5, 0.5), function(t) twin_risks(data, t, ratio, data$w)$value / 2, data$w))
      area <- area + row_risks(hazards, study, 0, "risk", runtime(1))$values[, 1] / 2
      expect_equal(row_risks(hazards, study, 4, "rmst", runtime(1))$values[, 1], 4 - area, tolerance = 1e-10)
    }
  }
})

test_that("a whole fit agrees with the twin", {
  data <- transform(cohort(500, competing = 0.1, record = ceiling), p = plogis(0.5 * x1), w = 1 + x3)
  fixed <- learn_custom(function(x, y, newx) plogis(-1 + 0.2 * newx[, "x1"]))
  fit <- quick_survival(data, times = 4, learner = fixed, propensity = ~p, weights = ~w)
  risks <- twin_risks(data, 4, function(status, arm, u) exp(0.2 * data$x1), data$w)
  expect_equal(unname(c(coef(fit), sqrt(vcov(fit)))), twin_survival(data, risks, data$p, data$w), tolerance = 1e-9)
})

test_that("without censoring, the estimates are those of effect_aipw() on the indicator", {
  skip_if_quick()
  data <- transform(cohort(1500, censoring = 0), p = plogis(0.5 * x1))
  fit <- effect_survival(Surv(time) ~ d | x1 + x2 + x3, data, times = c(2, 6), seed = 1)
  expect_equal(unname(fit$y), outer(data$time, c(2, 6), "<=") + 0)
  plain <- effect_aipw(cbind(time <= 2, time <= 6) ~ d | x1 + x2 + x3, data, seed = 1)
  expect_lt(max(abs(coef(fit) - coef(plain)) / sqrt(diag(vcov(plain)))), 0.3)
  expect_equal(unname(vcov(fit)), unname(vcov(plain)), tolerance = 0.05)
  mean_time <- update(fit, times = 6, measure = "rmst")
  expect_equal(mean_time$y, pmin(data$time, 6))
  expect_equal(unname(coef(update(fit, . ~ . | 1))), unname(coef(update(plain, . ~ . | 1))))
})

test_that("either the event's hazard or that of censoring is enough", {
  data <- transform(cohort(20000, censoring = 0.25), p = plogis(0.5 * x1))
  truth <- with(data, mean(exp(-0.6 * exp(0.5 * x1 + 0.4 * x3)) - exp(-0.6 * exp(0.5 * x1 + 0.4 * x3 - 0.5))))
  risk <- with(data, 1 - mean(exp(-0.6 * exp(0.5 * x1 + 0.4 * x3))))
  study <- timed_cohort(data)
  follow_up <- new_follow_up(study, 4)
  right <- list(event = cbind(0.5 * data$x1 + 0.4 * data$x3), censored = cbind(0.4 * data$x1))
  estimate <- function(known) {
    hazards <- find_hazards(follow_up, hazard_cuts(follow_up, list(), 4), list(), right[known])
    risks <- row_risks(hazards, study, 4, "risk", runtime(2))
    weighted_arm_means(risks$values, study$arm, data$p^0, 1 / ifelse(data$d == 1, data$p, 1 - data$p), risks$fitted)
  }
  for (known in names(right)) {
    expect_near(estimate(known)$estimate, c(risk, risk + truth), 0.014)
  }
  expect_gt(risk - estimate(character())$estimate[[1]], 0.014)
})
