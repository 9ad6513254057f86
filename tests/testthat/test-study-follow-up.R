data <- cohort()
expected <- coef(quick_survival(data))
with_status <- function(values, ...) {
  effect_survival(Surv(time, status) ~ d | x1 + x3, replace(data, "status", list(values)), ...,
    times = c(2, 4), learner = learn_glm(), repeats = 1, seed = 1
  )
}

test_that("every coding of a status gives the same fit, and says how it was read", {
  skip_if_quick()
  expect_identical(coef(expect_silent(with_status(data$status == 1))), expected)
  codings <- list(
    `"2" is taken as the event and "1" as censoring` = data$status + 1,
    `"dead" is taken as the event and "alive" as` = c("alive", "dead")[data$status + 1],
    `"cancer" is taken as the event and "censored" as` = factor(c("censored", "cancer")[data$status + 1]),
    `"yes" is taken as the event and "no" as` = factor(data$status, labels = c("no", "yes")),
    `"Died" is taken as the event and "Alive" as` = structure(2 - data$status, labels = c(Died = 1, Alive = 2)),
    `"lost" is taken as the event and "working" as` = factor(data$status, labels = c("working", "lost")),
    `"uncensored" is taken as the event` = c("censored", "uncensored")[data$status + 1],
    `"1" is taken as the event and "0" as` = factor(data$status, 1:0),
    `"Yes" is taken as the event and "No" as` = structure(2 - data$status, labels = c(Yes = 1, No = 2)),
    `"Well", "Lost to follow-up" as censoring` = factor(
      ifelse(data$status == 1, 2, 1 + 2 * data$x3),
      labels = c("Well", "Dead", "Lost to follow-up")
    ),
    `"alive", "lost" as censoring` = ifelse(data$status == 1, "dead", ifelse(data$x2 > 0, "alive", "lost"))
  )
  for (said in names(codings)) {
    expect_message(fit <- with_status(codings[[said]]), said, fixed = TRUE)
    expect_equal(coef(fit), expected)
  }
})

test_that("a column made by Surv() works, as does its call in any form", {
  skip_if_quick()
  skip_if_not_installed("survival")
  data$y <- survival::Surv(data$time, data$status)
  forms <- c(y ~ d | x1 + x3, survival::Surv(event = status > 0, time = time) ~ d | x1 + x3)
  for (formula in forms) {
    fit <- quick_survival(data, formula = formula)
    expect_identical(coef(fit), expected)
    expect_identical(nrow(augment(fit, data)), 400L)
    expect_error(augment(fit, transform(data, time = 2 * time, y = rev(y))), "same rows")
  }
  several <- transform(cohort(competing = 0.1), end = factor(status, labels = c("censored", "relapse", "death")))
  several$y <- survival::Surv(several$time, several$end)
  by_number <- coef(quick_survival(several, cause = 2))
  expect_identical(coef(quick_survival(several, formula = y ~ d | x1 + x3, cause = "death")), by_number)
  expect_identical(coef(quick_survival(several, formula = Surv(time, end) ~ d | x1 + x3, cause = 2)), by_number)
  several$coded <- structure(several$status + 1, labels = c(Alive = 1, Cancer = 2, Other = 3))
  expect_identical(coef(quick_survival(several, formula = Surv(time, coded) ~ d | x1 + x3, cause = 3)), by_number)
  expect_error(quick_survival(several, formula = Surv(time, end) ~ d | x1, cause = 1.5), "among the events")
  expect_message(
    effect_survival(y ~ d | 1, several, times = 2), '"relapse" is taken as the event, "death" as competing.*`cause`'
  )
})

test_that("durations keep their unit, and `times` may have another", {
  data$time <- as.difftime(7 * data$time, units = "days")
  fit <- quick_survival(data, times = as.difftime(c(2, 4), units = "weeks"))
  expect_equal(coef(fit), c(`risk by 14 days` = expected[[1]], `risk by 28 days` = expected[[2]]))
  expect_named(coef(quick_survival(data, formula = Surv(time / 7, status) ~ d | 1)), c("risk by 2", "risk by 4"))
  expect_error(quick_survival(times = as.difftime(2, units = "weeks")), "`time` has no unit")
})

test_that("times that differ only by rounding are tied", {
  whole <- cohort(record = ceiling)
  entry <- round(40 + 30 * pnorm(whole$x2), 1)
  rounded <- transform(whole, time = (entry + time / 10) - entry)
  expect_gt(length(unique(rounded$time)), length(unique(whole$time)))
  expect_equal(unname(coef(quick_survival(rounded, times = 0.3))), unname(coef(quick_survival(whole, times = 3))))
})

test_that("other kinds of censoring, and unclear records, are refused with the cause", {
  refusals <- list(
    "delayed entry" = Surv(x3, time + 2, status) ~ d | x1,
    "interval or left" = Surv(time, time + 1, type = "interval2") ~ d | x1,
    "interval or left" = Surv(time, status, type = "left") ~ d | x1,
    "must be written as text" = Surv(time, status, type = tolower("LEFT")) ~ d | x1,
    "as in `Surv\\(time, status\\)`" = time ~ d | x1,
    "form `Surv\\(time, status\\)`" = Surv(time, status, origin = 1) ~ d | x1,
    "negative in \\d+ rows" = Surv(time - 1, status) ~ d | x1,
    "is a date" = Surv(as.Date("2020-01-01") + time, status) ~ d | x1,
    "a few values" = Surv(status, time) ~ d | x1,
    "every row is censored" = Surv(time, 0 * status) ~ d | x1,
    "unclear which is censoring" = Surv(time, 1 + status + x3) ~ d | x1,
    "unclear which is censoring" = Surv(time, letters[status + 1]) ~ d | x1,
    "unclear which is censoring" = Surv(time, factor(c("Remission", "Relapsed")[status + 1])) ~ d | x1,
    "Name the one of interest" = Surv(time, c("alive", "a", "b")[1 + status * (1 + x3)]) ~ d | x1,
    "more than one role" = Surv(time, status) ~ d | x1 + time
  )
  for (k in seq_along(refusals)) {
    expect_error(quick_survival(formula = refusals[[k]]), names(refusals)[k], class = "semicausal_error")
  }
  expect_error(quick_survival(cause = 0), "among the events.*as censoring")
  expect_error(quick_survival(cause = 1:2), "one value")
  skip_if_not_installed("survival")
  data$y <- survival::Surv(data$x3, data$time + 2, data$status)
  expect_error(quick_survival(data, formula = y ~ d | x1), "delayed entry", class = "semicausal_unsupported")
})

test_that("the other estimators point here", {
  sides <- c(quote(Surv(time, status)), if (requireNamespace("survival", quietly = TRUE)) quote(survival::Surv(time)))
  for (side in sides) {
    for (estimator in c(effect_aipw, effect_kernel, effect_match, effect_weight)) {
      expect_error(estimator(eval(bquote(.(side) ~ d | x1)), data), "`effect_survival()`", fixed = TRUE)
    }
  }
})

test_that("a row that lacks its time or its status is dropped aloud, or kept by `attrition`", {
  data$time[1:15] <- NA
  data$status[11:30] <- NA
  expect_message(fit <- effect_survival(Surv(time, status) ~ d | 1, data, times = 2), "Dropped 30 rows")
  expect_identical(fit$rows, 31:400)
  kept <- quick_survival(data, attrition = "model")
  expect_identical(nobs(kept), 400L)
  expect_identical(which(weights(kept) == 0), 1:30)
  expect_identical(nrow(augment(kept, data)), 400L)
  expect_near(coef(kept), expected, 0.03)
})
