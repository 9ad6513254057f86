test_that("what a fit warned of is printed with it, and with what is computed from it", {
  data <- transform(confounded_study(), x2 = replace(x2, 1:30, -99))
  line <- "Concern: `x2` is -99 in 30 rows, which looks like a code for a missing value."
  calls <- alist(
    effect_aipw(y ~ t | x1 + x2, data, learner = learn_glm(), repeats = 1), effect_kernel(y ~ t | x1 + x2, data),
    effect_match(y ~ t | x1 + x2, data, draws = 40), effect_subclass(y ~ t | x1 + x2, data, draws = 40),
    effect_weight(~ t | x1 + x2, data), effect_sampled(y ~ t | x1 + x2, data, 0.3, learner = learn_glm()),
    effect_policy(y ~ t | x2 | x2 + x1, data, policy_expand(0.1), repeats = 1),
    interval_lm(cbind(y, y + 1) ~ x2, data, draws = 40), kernel_bw(y ~ x2, data, starts = 1)
  )
  for (call in calls) {
    fit <- quietly(eval(call))
    expect_output(print(fit), line, fixed = TRUE)
    expect_output(print(summary(unserialize(serialize(fit, NULL)))), line, fixed = TRUE)
  }
  fit <- quietly(weigh_plainly(y ~ t | x1 + x2, data))
  expect_named(fit$concerns, "semicausal_column")
  for (result in list(compare_arms(fit), arm_means(fit, by = ~x3), hidden_confounding(fit))) {
    expect_output(print(result), "Concern: `x2` is -99")
  }
  expect_null(update(fit, . ~ . - x2)$concerns)
})

test_that("a trimmed fit says whose effect it is, and by what rule", {
  data <- transform(confounded_study(), t = as.numeric(2 * x1 + qlogis(pnorm(x2)) > 0))
  for (estimator in list(weigh_plainly, function(...) effect_aipw(..., learner = learn_glm(), seed = 1))) {
    expect_message(fit <- estimator(y ~ t | x1, data, "ATT", trim = 0.1), "with a propensity score from 0 to 0.9")
    kept <- with_commas(1000 - fit$trimmed)
    expect_output(print(fit), paste("Population: the treated among the", kept, "of 1,000 rows with a propensity score"))
    expect_output(print(fit), paste0("t = 1 \\(", sum(weights(fit)[data$t == 1] > 0), " of ", sum(data$t), " rows"))
    expect_output(print(summary(fit)), "ATT, trimmed")
    expect_output(print(arm_means(fit)), paste("the treated among the", kept))
    expect_named(coef(fit), "ATT")
  }
  rhc <- study_data("rhc")
  expect_message(fit <- effect_kernel(death ~ rhc | sex + age, rhc, trim = 0.1), "Trimmed 1148 of 5735.*80% of `age`")
  expect_output(print(fit), "everyone among the 4,587 of 5,735 rows in the central 80% of `age`")
})

test_that("dropped rows are counted by arm", {
  data <- data.frame(t = rep(c("no", "yes"), each = 100), x = cos(1:200), y = sin(3 * 1:200))
  data <- transform(data, y = replace(y, c(1:2, 101:130), NA), t = replace(t, 200, NA))
  counts <- "2 of 100 with t = no, 30 of 99 with t = yes, 1 without an arm"
  expect_message(fit <- weigh_plainly(y ~ t | x, data, treated = "yes"), counts)
  expect_output(print(fit), paste0("33 with missing values (", counts, ")"), fixed = TRUE, width = 200)
})
