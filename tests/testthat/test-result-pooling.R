test_that("mice pools a ratio on the log scale", {
  skip_if_quick()
  skip_if_not_installed("mice")
  data <- transform(confounded_study(600), x2 = replace(x2, 1:100, NA))
  imputed <- mice::mice(data[c("event", "t", "x1", "x2")], m = 3, printFlag = FALSE, seed = 1)
  for (scale in c("ratio", "odds")) {
    ratios <- with(imputed, compare_arms(weigh_plainly(event ~ t | x1 + x2), scale))
    each <- do.call(rbind, lapply(ratios$analyses, tidy))
    pooled <- summary(mice::pool(ratios), exponentiate = TRUE, conf.int = TRUE)
    expect_equal(pooled$estimate, exp(mean(log(each$estimate))))
    expect_near(pooled$p.value, mean(each$p.value), 0.03)
    expect_near(pooled$`2.5 %`, mean(each$conf.low), 0.01)
    expect_match(as.character(pooled$term), "^log ")
  }
  expect_identical(tidy(ratios$analyses[[1]], exponentiate = FALSE)$estimate, unname(coef(ratios$analyses[[1]])))
})

test_that("pooling keeps the allowances for few events and few clusters", {
  skip_if_not_installed("mice")
  pooled <- function(x) summary(mice::pool(list(x, x, x)), conf.int = TRUE)
  # No treated row has the event, so the standard error alone finds a clear effect.
  data <- data.frame(t = rep(0:1, c(900, 60)), y = rep(1:0, c(15, 945)))
  fit <- quietly(weigh_plainly(y ~ t | 1, data))
  expect_gt(abs(coef(fit)) / sqrt(vcov(fit)), 3)
  expect_gt(pooled(fit)$p.value, 0.3)
  expect_true(pooled(fit)$`2.5 %` <= confint(fit)[1] && pooled(fit)$`97.5 %` >= confint(fit)[2])
  expect_match(capture_warnings(pooled(quietly(compare_arms(fit, "ratio")))), "Pool the difference", all = FALSE)
  ratio <- quietly(compare_arms(weigh_plainly(y ~ t | 1, transform(data, y = replace(y, 959:960, 1))), "ratio"))
  expect_true(all(c(-1, 1) * (unlist(pooled(ratio)[c("2.5 %", "97.5 %")]) - log(confint(ratio))) >= 0))

  clustered <- weigh_plainly(y + 5 ~ t | 1, withr::with_seed(1, village_trial(twelve_sizes)), cluster = ~id)
  for (x in list(clustered, compare_arms(clustered, "ratio"))) expect_lt(pooled(x)$df, df.residual(clustered))
})

test_that("modelsummary shows a ratio, whether or not it is asked to exponentiate", {
  skip_if_quick()
  skip_if_not_installed("modelsummary")
  skip_if_not_installed("broom")
  data <- confounded_study()
  fit <- weigh_plainly(event ~ t | x2, data)
  ratio <- compare_arms(fit, "ratio")
  cells <- function(models, ...) {
    table <- modelsummary::modelsummary(models, "data.frame", statistic = c("std.error", "conf.int", "p.value"), ...)
    table[table$term == "ratio", -(1:3), drop = FALSE]
  }
  plain <- cells(ratio)[[1]]
  expect_identical(plain[1], sprintf("%.3f", coef(ratio)))
  expect_identical(cells(ratio, exponentiate = TRUE)[[1]], plain)
  logit <- glm(event ~ t, binomial, data)
  expect_identical(cells(list(logit, ratio), exponentiate = c(TRUE, FALSE))[[2]], plain)
  expect_identical(cells(list(logit, ratio), exponentiate = c(FALSE, TRUE))[[2]], plain)
  expect_message(cells(fit, exponentiate = TRUE), "exponential of a difference")
})
