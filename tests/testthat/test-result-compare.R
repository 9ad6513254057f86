test_that("means, differences and ratios agree with the fit and with the delta method", {
  data <- transform(mixed_study(400), y = as.numeric(y > 1.2))
  for (fit in five_fits(data)) {
    means <- arm_means(fit)
    expect_named(coef(means), c("0", "1"))
    expect_equal(tidy(compare_arms(fit))[names(tidy(fit))], tidy(fit))
    ratio <- compare_arms(fit, "ratio")
    slopes <- c(-1, 1) / coef(means)
    error <- sqrt(c(slopes %*% vcov(means) %*% slopes))
    expect_equal(unname(coef(ratio)), coef(means)[[2]] / coef(means)[[1]])
    expect_equal(c(confint(ratio, level = 0.9)), coef(ratio)[[1]] * exp(qnorm(c(0.05, 0.95)) * error))
    expect_equal(tidy(ratio)$statistic, log(coef(ratio)[[1]]) / error)
    expect_equal(tidy(ratio, exponentiate = TRUE), tidy(ratio))
    expect_equal(log(coef(compare_arms(fit, "odds"))[[1]]), diff(qlogis(unname(coef(means)))))
    expect_warning(tidy(means, exponentiate = TRUE), class = "semicausal_unsupported")
  }
})

test_that("a ratio of means that are not positive names the cause", {
  fit <- effect_weight(I(y - 1) ~ d | x, mixed_study(), inference = "asymptotic")
  expect_error(compare_arms(fit, "ratio"), "positive.*is -0.[0-9]+ with d = 0", class = "semicausal_ratio")
  expect_error(compare_arms(fit, "odds"), "between 0 and 1", class = "semicausal_ratio")
  expect_warning(ratios <- compare_arms(fit, "ratio", by = ~ x > 0), "x > 0 = FALSE", class = "semicausal_ratio")
  expect_identical(unname(is.na(coef(ratios))), c(TRUE, FALSE))
})

test_that("one subgroup of everyone is the fit, for each estimator and estimand", {
  skip_if_quick()
  data <- transform(mixed_study(400), all = "everyone")
  for (estimand in c("ATE", "ATT")) {
    for (fit in five_fits(data, estimand = estimand)) {
      whole <- arm_means(fit, ~all, data)
      expect_equal(unname(coef(whole)), unname(coef(arm_means(fit))))
      # They differ by the correction for each row's leverage.
      expect_near(sqrt(diag(vcov(whole)) / diag(vcov(arm_means(fit)))), c(1, 1), 0.015)
    }
  }
})

test_that("subgroup means and their joint covariance match the twin, with and without clusters", {
  skip_if_quick()
  data <- transform(mixed_study(300), id = rep(1:60, 5))
  for (estimand in c("ATE", "ATO")) {
    twin <- function(counts) twin_group_means(data, data$x > 0, counts, estimand)
    influence <- twin_influence(twin, 300)
    for (cluster in list(NULL, ~id)) {
      fit <- effect_weight(y ~ d | x + group, data, estimand, inference = "asymptotic", cluster = cluster)
      means <- arm_means(fit, by = ~ x > 0)
      expected <- if (is.null(cluster)) crossprod(influence) else crossprod(rowsum(influence, data$id)) * 60 / 59
      expect_equal(unname(coef(means)), twin(rep(1, 300)), tolerance = 1e-7)
      expect_near(sqrt(diag(vcov(means)) / diag(expected)), rep(1.01, 4), 0.02)
      expect_near(cov2cor(vcov(means)), cov2cor(expected), 0.01)
    }
  }
})

test_that("the test of equal effects is Wald's, and finds a real difference", {
  data <- transform(mixed_study(600), y = y + d * (group == "a"))
  effects <- compare_arms(effect_kernel(y ~ d | x + group, data), by = ~group)
  contrasts <- rbind(c(1, -1, 0), c(0, 1, -1))
  gaps <- contrasts %*% coef(effects)
  wald <- c(crossprod(gaps, solve(contrasts %*% vcov(effects) %*% t(contrasts), gaps)))
  expect_equal(effects$test$statistic[[1]], wald / 2, tolerance = 0.01)
  expect_lt(glance(effects)$p.value, 0.001)
  expect_output(print(effects), "Wald test that the effects are equal")
  expect_identical(drawing(plot(effects)), effects)
})

test_that("thin subgroups are flagged, and one with a single arm has no estimate", {
  data <- mixed_study(400)
  data$site <- ifelse(seq_len(400) <= 12, "small", ifelse(data$d == 1 & data$x > 1.5, "treated only", "large"))
  data$site[100:200] <- NA
  fit <- effect_weight(y ~ d | x, data, inference = "asymptotic")
  found <- capture_warnings(effects <- compare_arms(fit, by = ~site))
  expect_match(found[1], "fewer than two rows: site = treated only and d = 0")
  expect_match(found[2], "Thin subgroups.*is small")
  table <- tidy(effects)
  expect_identical(table$group, c("large", "small", "treated only", missing_level))
  expect_identical(table$thin, c(FALSE, TRUE, TRUE, FALSE))
  expect_identical(is.na(table$conf.low), c(FALSE, FALSE, TRUE, FALSE))
  expect_identical(effects$test$parameter[[1]], 1)
  expect_identical(drawing(plot(effects)), effects)
})

test_that("`by` finds its rows, or says why not", {
  data <- mixed_study(400)
  data$x[3] <- NA
  fit <- suppressMessages(effect_weight(y ~ d | x, data, inference = "asymptotic", subset = group != "c"))
  used <- droplevels(na.omit(data[data$group != "c", ]))
  expected <- compare_arms(effect_weight(y ~ d | x, used, inference = "asymptotic"), by = ~ group + I(x > 0))
  expect_equal(tidy(compare_arms(fit, by = ~ group + I(x > 0))), tidy(expected))
  expect_error(compare_arms(fit, by = ~group, data = data[400:1, ]), "same rows in the same order")
  expect_error(compare_arms(fit, by = ~ y > 0), "fixed before the treatment")
  expect_error(compare_arms(fit, by = group), "one-sided formula")
  expect_error(compare_arms(fit, by = ~ x + group), "use `cut")
  expect_error(compare_arms(fit, by = ~group, bandwidth = 1), "only to a curve")
  expect_error(compare_arms(fit, by = ~ factor(x) + grade, data = data[1:5, ]), class = "semicausal_column")
  expect_error(compare_arms(quick_fit(estimator = "hajek"), by = ~group), "first-order bias")
  rm(data)
  expect_error(compare_arms(fit, by = ~group), "Pass them in `data`")
  expect_length(coef(compare_arms(fit, by = ~ x > 0)), 2)
})

test_that("a curve follows the effect within its band, whatever the scale of the number", {
  data <- transform(mixed_study(3000), y = y + d * sin(2 * x))
  fit <- effect_kernel(y ~ d | x + group + grade, data)
  curve <- compare_arms(fit, by = ~x)
  table <- tidy(curve)
  expect_lt(max(abs(table$estimate - 1 - sin(2 * table$at)) / table$std.error), 4)
  widths <- (table$conf.high - table$estimate) / table$std.error
  expect_true(all(widths > 2.4 & widths < qt(1 - 0.025 / nrow(table), table$effective_size - 1)))
  expect_lt(curve$test$p.value, 0.001)
  expect_equal(unname(coef(compare_arms(fit, by = ~ exp(x)))), unname(coef(curve)))
  expect_output(print(curve), "uniform band.*7 of 46 points")
  expect_s3_class(drawing(plot(arm_means(fit, by = ~x))), "semicausal_arms")
  expect_gt(nrow(tidy(compare_arms(fit, by = ~ pmax(x, 0)))), 20)
})

test_that("a curve with a given bandwidth is the weighted local parabola", {
  data <- transform(mixed_study(600), age = rep(21:32, 50))
  fit <- effect_weight(y ~ d | x, data, inference = "asymptotic")
  table <- tidy(arm_means(fit, by = ~age, bandwidth = 3))
  twin <- mapply(function(at, arm) {
    near <- weights(fit) * dnorm(data$age, at, 3) * (data$d == arm)
    coef(lm(y ~ I(age - at) + I((age - at)^2), data, weights = near))[[1]]
  }, table$at, table$arm)
  expect_equal(table$estimate, twin)
})

test_that("each population of a treatment-based sample has its own means", {
  fit <- effect_sampled(y ~ d | x + group, mixed_study(400), shares = c(0.1, 0.7), seed = 1)
  expect_message(first <- compare_arms(fit), "`population`")
  expect_equal(c(coef(first), coef(compare_arms(fit, population = 2))), coef(fit))
  expect_equal(crossprod(influence(fit)) / 400^2, vcov(fit))
})

test_that("a curve keeps to the population, however far the other rows reach", {
  psid <- study_data("nsw_psid1")
  fit <- suppressWarnings(effect_weight(re78 ~ trt | ., psid, "ATT", inference = "asymptotic"))
  at <- tidy(suppressWarnings(compare_arms(fit, by = ~age)))$at
  expect_lt(max(at), quantile(psid$age[psid$trt == 1], 0.98))
  data <- mixed_study(1000)
  fit <- suppressMessages(effect_weight(y ~ d | x, data, trim = 0.4, inference = "asymptotic"))
  at <- tidy(compare_arms(fit, by = ~x))$at
  expect_identical(findInterval(range(at), range(data$x[weights(fit) > 0])), c(1L, 1L))
})

test_that("subgroups of subclasses have the influence of the outcome within the subgroup", {
  data <- mixed_study(600)
  fit <- effect_subclass(y ~ d | x + group, data, inference = "asymptotic")
  means <- arm_means(fit, by = ~ grade > 2)
  own <- transform(data, y = (grade > 2) * (y - coef(means)[[4]]))
  share <- weighted.mean(data$grade > 2, weights(fit) * data$d)
  expected <- vcov(arm_means(update(fit, data = own)))[2, 2] / share^2
  expect_near(sqrt(vcov(means)[4, 4] / expected), 1.005, 0.01)
})
