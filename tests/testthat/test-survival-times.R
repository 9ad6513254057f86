safe_time <- function(found) as.numeric(sub(".*safe time is ([0-9.]*[0-9]).*", "\\1", conditionMessage(found)))

test_that("the default times are round, supported and named", {
  data <- cohort(600)
  expect_message(fit <- effect_survival(Surv(time, status) ~ d | 1, data), "supports the times 2, 4, 6, 8, 10")
  expect_null(fit$concerns)
  expect_true(all(tapply(data$time >= 10, data$d, mean) >= 0.1))
  expect_identical(coef(fit), coef(update(fit, times = fit$times)))
  expect_identical(quick_survival(transform(data, time = pmin(ceiling(time), 2)), times = NULL)$times, c(1, 2))
  rare <- quietly(quick_survival(cohort(600, rate = 0.002), times = NULL))
  expect_length(rare$times, 1)
})

test_that("a time beyond follow-up is an error, and a thinly followed one warns, with a time that is safe", {
  data <- cohort(200, censoring = 0.25, rate = 0.08)
  beyond <- expect_error(quick_survival(data, times = 100), "follow-up of d = ", class = "semicausal_follow_up")
  last <- min(tapply(data$time, data$d, max))
  thin <- tryCatch(quick_survival(data, times = last, formula = Surv(time, status) ~ d | 1), warning = identity)
  expect_match(conditionMessage(thin), "only 1 row with d = . is still under observation")
  expect_identical(safe_time(thin), safe_time(beyond))
  fit <- quietly(quick_survival(data, times = safe_time(beyond), formula = Surv(time, status) ~ d | 1))
  expect_false("semicausal_follow_up" %in% names(fit$concerns))
})

test_that("follow-up that ends for everyone at one time supports that time", {
  data <- transform(cohort(), status = status * (time <= 3), time = pmin(time, 3))
  expect_identical(coef(expect_silent(quick_survival(data, times = 3))), coef(quick_survival(times = 3)))
  expect_error(quick_survival(data, times = 3.01), "last safe time is 3\\.")
})

test_that("late entrants who cannot be followed are named, and the default stops before them", {
  data <- transform(cohort(1000, censoring = 0, rate = 0.05), entry = rep(0:4, 200))
  data <- transform(data, status = as.integer(time <= 7 - entry), time = pmin(time, 7 - entry))
  fit <- function(...) quick_survival(data, formula = Surv(time, status) ~ d | x1 + entry, learner = learn_stack(), ...)
  found <- tryCatch(fit(times = 5), warning = identity)
  expect_s3_class(found, "semicausal_follow_up")
  expect_match(conditionMessage(found), "most have `entry` of at least 3")
  expect_identical(safe_time(found), 3)
  expect_identical(max(expect_silent(fit(times = NULL))$times), 3)
})

test_that("late entrants are named when only some of the rows are examined", {
  data <- transform(cohort(1000, censoring = 0, rate = 0.05), entry = rep(0:4, 200))
  data <- transform(data, status = as.integer(time <= 7 - entry), time = pmin(time, 7 - entry))
  data$time[1:50] <- NA
  expect_warning(
    quick_survival(
      data, formula = Surv(time, status) ~ d | x1 + entry, learner = learn_stack(), times = 5, attrition = "model"
    ),
    "most have `entry` of at least 3"
  )
})

test_that("unusable times are refused", {
  for (times in list(-1, 0, NA, Inf, "3", numeric())) expect_error(quick_survival(times = times), "`times` must be")
  expect_error(quick_survival(times = 0:1, measure = "rmst"), "positive")
  expect_error(quick_survival(times = c(1, 2, 1)), "has 1 twice")
  expect_error(quick_survival(times = 1:1e4 / 1e4), "limit is 100", class = "semicausal_too_large")
  expect_error(quick_survival(times = 1e-6), "No event has happened.*The first is at")
})

test_that("a subgroup that is not followed so long is named, with its last safe time", {
  data <- transform(cohort(1200), late = x2 > 0.5)
  data <- transform(data, status = status * !(late & time > 2), time = ifelse(late, pmin(time, 2), time))
  fit <- quick_survival(data, times = 4)
  expect_warning(
    groups <- compare_arms(fit, by = ~late, data = data), "`late` is TRUE.*last safe time is 2[.]",
    class = "semicausal_follow_up"
  )
  expect_named(groups$concerns, "semicausal_follow_up")
  expect_warning(arm_means(fit, by = ~x2, data = data), "`x2` is .* to ", class = "semicausal_follow_up")
  expect_silent(compare_arms(fit, by = ~x3))
  expect_silent(compare_arms(quick_survival(data, times = 2), by = ~late, data = data))
})
