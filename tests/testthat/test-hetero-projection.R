data <- transform(varied_study(), g = factor(c("a", "b", "c", "b")), w = 1 + x3, id = rep(1:200, 4))
fit <- varied_fit(data)

test_that("the coefficients are those of least squares on the scores, with about the sandwich's errors", {
  line <- project_effect(fit, ~ x1 + g + I(x2^2), data)
  twin <- lm(twin_scores(fit) ~ x1 + g + I(x2^2), data)
  expect_equal(coef(line), coef(twin))
  x <- model.matrix(twin)
  expect_equal(vcov(line), crossprod(x %*% solve(crossprod(x)) * residuals(twin)), tolerance = 0.03)
  expect_equal(predict(line, data[1:3, ])$estimate, unname(fitted(twin)[1:3]))
  expect_identical(colnames(summary(line)$coefficients)[1:2], c("Estimate", "Std. Error"))
  expect_output(print(line), "x1 .*Test that all slopes are zero")
  expect_named(coef(project_effect(fit)), c("(Intercept)", "x1", "x2", "x3"))
  expect_length(coef(project_effect(fit, ~ splines::ns(x1, 3))), 4)
})

test_that("an intercept alone is the fit's own estimate, whatever its design", {
  leaky <- transform(data, y = replace(y, x1 > 1 & x3 == 1, NA))
  fits <- quietly(list(
    varied_fit(data, "ATT", cluster = ~id, weights = ~w), varied_fit(leaky, attrition = "model"),
    varied_fit(data, "ATO"), varied_fit(data, blocks = ~g), effect_kernel(y ~ d | x1 + x2, data, starts = 1),
    quick_survival(times = 3), quick_late()
  ))
  for (own in fits) {
    line <- project_effect(own, ~1)
    expect_equal(unname(coef(line)), unname(coef(own)))
    expect_equal(c(vcov(line)), c(vcov(own)), tolerance = 0.01)
  }
})

test_that("among compliers it is the instrumental regression of the scores", {
  offers <- offer_study_data(2000)
  offers$y <- offers$y + offers$d * offers$x3
  plain <- quick_late(offers, formula = y ~ d | 1 | z)
  line <- project_effect(plain, ~x3, offers)
  expect_near(unname(cumsum(coef(line))), unname(coef(compare_arms(plain, by = ~x3, data = offers))), 0.1)
  offers$d <- ifelse(offers$x3 == 1, offers$x2 > 0, offers$d)
  expect_warning(project_effect(quick_late(offers), ~x3), "hardly moves", class = "semicausal_weak_instrument")
})

test_that("names are those of lm(), and a rare category spoils neither the test nor other predictions", {
  formula <- ~ I(x1 > 0) * I(x2^2) + I(x1) + I(x1^2)
  expect_named(coef(project_effect(fit, formula, data)), colnames(model.matrix(formula, data)))
  data$kind <- addNA(factor(replace(rep(c("a", "b"), each = 400), 1:4, NA)))
  line <- quietly(project_effect(fit, ~ x1 + kind, data))
  expect_lt(line$test$p.value, 1e-6)
  expect_equal(unlist(predict(line, list(x1 = 0:1, kind = c("a", "b")))[1, 3:4]), confint(line)[1, ],
    ignore_attr = TRUE
  )
  expect_false(anyNA(predict(line, data)))
  expect_error(project_effect(fit, ~ x1 | x2), "no bar")
})

test_that("gaps, rare categories and few events are named", {
  data <- transform(data, gappy = replace(x1, 1:30, NA), rare = seq_len(800) <= 5)
  expect_message(line <- project_effect(fit, ~gappy, data), "Left out 30 rows without `gappy`")
  expect_equal(coef(line), coef(lm(twin_scores(fit) ~ gappy, data)))
  expect_warning(project_effect(fit, ~rare, data), "`rareTRUE` rests on very few", class = "semicausal_subgroup")
  events <- quietly(varied_fit(transform(data, y = y > 3.2)))
  expect_warning(project_effect(events, ~x1), "rough", class = "semicausal_few_events")
  expect_error(project_effect(fit, ~ x1 + y), "`formula` uses `y`", class = "semicausal_formula")
  expect_error(project_effect(fit, x1), "one-sided formula")
  expect_error(project_effect(fit, ~ 0 + x1), "intercept")
})

test_that("intervals cover in a short simulation with few clusters", {
  skip_if_quick()
  covered <- vapply(1:50, function(seed) {
    own <- withr::with_seed(seed, transform(varied_study(400, seed), id = rep(1:20, 20), u = rnorm(20), v = rnorm(20)))
    line <- project_effect(
      varied_fit(transform(own, y = y + d * v), cluster = ~id), ~ x1 + u, transform(own, y = y + d * v)
    )
    confint(line)[, 1] < c(1, 1, 0) & c(1, 1, 0) < confint(line)[, 2]
  }, logical(3))
  expect_gte(min(rowMeans(covered)), 0.86)
})
