test_that("moments are sampled in proportion to the common hazard", {
  data <- cohort(2000, record = function(x) round(x, 1))
  for (end in c("event", "censored")) {
    status <- as.integer(end == "event")
    cases <- which(data$status == status & (data$time < 5 | status == 1 & data$time == 5))
    moments <- cpp_draw_moments(new_follow_up(timed_cohort(data), 5), end, c(1, 5), 20 * length(cases))
    expect_identical(moments$row[moments$is_case == 1], cases)
    times <- sort(unique(data$time[cases]))
    at_risk <- outer(data$time, times, ">") | outer(data$time, times, "==") & data$status <= status
    exposure <- drop(at_risk %*% (c(table(data$time[cases])) / colSums(at_risk)))
    expect_lt(max(abs(tabulate(moments$row[moments$is_case == 0], 2000) - 20 * exposure)), 1)
    expect_equal(c(tapply(moments$is_case, moments$period, mean)), c(`1` = 1, `2` = 1) / 21, tolerance = 0.02)
  }
})

test_that("learn_glm() gives the risks of a Cox model", {
  skip_if_not_installed("survival")
  data <- cohort(3000)
  new <- data.frame(x1 = c(-1, 0, 1), x3 = c(0, 1, 1))
  cox <- survival::coxph(survival::Surv(pmin(time, 4), status * (time <= 4)) ~ x1 + x3, data[data$d == 0, ])
  expected <- 1 - c(summary(survival::survfit(cox, new), times = 4)$surv)
  for (penalty in c("ridge", "none")) {
    fit <- quick_survival(data, times = 4, learner = learn_glm(penalty = penalty))
    expect_near(predict(fit, new, "control"), expected, 0.025)
  }
})

test_that("the default learner finds hazards that cross", {
  withr::local_seed(1)
  data <- data.frame(x = rbinom(3000, 1, 0.5), z = rnorm(3000), d = rbinom(3000, 1, 0.5))
  data$time <- rweibull(3000, ifelse(data$x == 1, 3, 0.6), 2)
  fit <- effect_survival(Surv(time) ~ d | x + z, data, times = c(0.7, 3), repeats = 1, seed = 1)
  expected <- rbind(pweibull(c(0.7, 3), 0.6, 2), pweibull(c(0.7, 3), 3, 2))
  expect_near(c(predict(fit, data.frame(x = 0:1, z = 0), "control")), c(expected), 0.06)
})

test_that("every kind of learner fits the hazards", {
  skip_if_quick()
  data <- transform(cohort(400, competing = 0.05), period = x2)
  columns <- NULL
  own <- learn_custom(function(x, y, newx) {
    columns <<- union(columns, colnames(x))
    plogis(drop(cbind(1, newx) %*% glm.fit(cbind(1, x), y, family = binomial())$coefficients))
  })
  fit <- function(learner) quick_survival(data, formula = Surv(time, status) ~ d | x1 + period, learner = learner)
  reference <- fit(learn_glm())
  learners <- list(own, learn_additive(), learn_boost(), learn_kernel(), learn_glm("probit"))
  if (requireNamespace("glmnet", quietly = TRUE)) learners <- c(learners, list(learn_glm(penalty = "lasso")))
  for (learner in learners) {
    other <- fit(learner)
    expect_lt(max(abs(coef(other) - coef(reference)) / sqrt(diag(vcov(reference)))), 0.8, label = learner$label)
    expect_true(all(is.finite(predict(other, data[1:2, ]))))
  }
  expect_identical(columns, c("x1", "period", "period.1"))
})

test_that("a heap of censoring does not make staying impossible", {
  study <- timed_cohort(data.frame(time = rep(1:2, c(6, 4)), status = 0, d = rep(0:1, 5)))
  follow_up <- new_follow_up(study, 2)
  logs <- cbind(log(c(rep(1, 8), 10, 10)))
  hazards <- find_hazards(follow_up, c(0, 1, 2), list(), list(censored = logs))
  risk <- function(is_damped) {
    model_risks(list(replace(hazards$censoring, "is_damped", is_damped)), c(0, 1, 2), 1, "risk", 10, runtime(1))[, 1]
  }
  # Three of five leave each arm, whose ratios sum to 14.
  expect_equal(risk(FALSE), c(rep(3 / 14, 8), 1, 1))
  expect_equal(risk(TRUE), c(rep(3 / 14, 8), rep(1 - 0.4^2 / (30 / 14 - 0.2), 2)))
})
