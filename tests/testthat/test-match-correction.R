test_that("a learnt correction is the weighted mean of its residuals, plus its mean fitted effect", {
  data <- term_study(n = 400)
  known <- learn_custom(function(x, y, newx) newx[, "x1"]^2 + newx[, "x2"])
  fitted <- data$x1^2 + data$x2
  for (estimator in list(effect_match, effect_weight, effect_subclass)) {
    for (estimand in c("ATE", "ATT")) {
      fit <- function(y, ...) suppressWarnings(estimator(y ~ t | x1 + x2, replace(data, "y", y), estimand, ...))
      expect_equal(coef(fit(data$y, bias_correct = known, draws = 9)), coef(fit(data$y - fitted, inference = "none")))
    }
  }
})

test_that("it takes off the bias of a wrong score, and its two intervals agree", {
  skip_if_quick()
  data <- term_study(quote(0.3 * (x1^2 - 1)))
  calls <- alist(
    effect_match(), effect_weight(), effect_subclass(), effect_match(distance = "mahalanobis"),
    effect_match(estimand = "ATT", exact = ~x3, caliper = 0.2, replace = FALSE)
  )
  for (call in calls) {
    call <- as.call(c(as.list(call), alist(y ~ t | ., data, bias_correct = learn_additive(), seed = 1)))
    fit <- suppressMessages(suppressWarnings(eval(call), classes = "semicausal_overlap"))
    expect_lt(abs(coef(fit) - 1), 3 * sqrt(vcov(fit)[1]))
    asymptotic <- suppressMessages(suppressWarnings(update(fit, inference = "asymptotic")))
    expect_near(sqrt(vcov(fit) / vcov(asymptotic)), 1, 0.08)
    expect_equal(coef(compare_arms(asymptotic)), coef(fit))
    expect_valid_fit(fit)
  }
})

test_that("it works with clusters, sampling weights, missing outcomes and subgroups", {
  data <- transform(term_study(quote(0.3 * x1 * x2)), id = rep(1:200, 10), w = 1 + x3, y = replace(y, 1:200, NA))
  fit <- effect_weight(y ~ t | x1 + x2 + x3, data,
    cluster = ~id, weights = ~w, attrition = "model", bias_correct = learn_additive(), seed = 1
  )
  expect_lt(abs(coef(fit) - 1), 3 * sqrt(vcov(fit)[1]))
  groups <- expect_no_warning(compare_arms(fit, by = ~x3))
  expect_near(coef(groups), c(1, 1), 0.25)
  expect_identical(suppressWarnings(update(fit, data = data[2000:1, ], threads = 1))$bootstrap, fit$bootstrap)
})

test_that("misuse is refused", {
  data <- term_study(n = 200)
  expect_error(effect_weight(y ~ t | ., data, bias_correct = TRUE), "must be FALSE or a learner")
  expect_error(effect_match(y ~ t | ., data, bias_correct = "stack"), "must be TRUE, FALSE or a learner")
  expect_error(effect_match(~ t | x1, data, bias_correct = learn_glm()), "without an outcome")
  expect_error(effect_match(y ~ t | ., data, bias_correct = learn_glm(), bootstrap = potential_errors()), "not apply")
})

test_that("tied rows of different clusters do not depend on their order", {
  data <- transform(term_study(n = 400), x1 = round(x1), y = y > 1, id = 1:40)
  fit <- function(data) {
    coef(effect_weight(y ~ t | x1 + x3, data, cluster = ~id, bias_correct = learn_glm(), draws = 9, seed = 1))
  }
  expect_identical(fit(data[400:1, ]), fit(data))
})
