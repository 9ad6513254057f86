test_that("learnt effects vary less than the regressions' difference if the effect is constant, else follow it", {
  spreads <- vapply(1:6, function(seed) {
    fit <- varied_fit(varied_study(400, seed, function(data) 1))
    c(sd(predict(fit)), sd(fit$conditional_means %*% c(-1, 1)))
  }, c(0, 0))
  expect_lt(mean(spreads[1, ]), 0.7 * mean(spreads[2, ]))
  data <- varied_study()
  fit <- varied_fit(data)
  expect_lt(rms(predict(fit) - data$effect), sd(data$effect) / 3)
  expect_near(predict(fit, data.frame(x1 = -1:1, x2 = 0, x3 = 0)), 0:2, 0.25)
})

test_that("an outcome in which the covariates multiply gets better effects than the regressions give", {
  skip_if_quick()
  ihdp <- readRDS(reference_file("ihdp.rds"))
  fit <- effect_aipw(y ~ z | ., cbind(ihdp$x, z = ihdp$z, y = ihdp$y[, 5]), seed = 1)
  expect_lt(rms(predict(fit) - ihdp$effect[, 5]), 0.8 * rms(fit$conditional_means %*% c(-1, 1) - ihdp$effect[, 5]))
})

test_that("predictions agree with each other, and depend on neither row order, the threads nor other new rows", {
  data <- varied_study(300)
  fit <- varied_fit(data)
  effects <- predict(fit)
  means <- cbind(predict(fit, type = "control"), predict(fit, type = "treated"))
  expect_equal(means[, 2] - means[, 1], effects)
  expect_equal(own_columns(means, fit$arm), fitted(fit))
  expect_equal(predict(varied_fit(data[300:1, ])), rev(effects))
  expect_identical(predict(fit, threads = 1), effects)
  expect_equal(predict(fit, data[1:5, ])[2], predict(fit, data[2, ]))
  expect_equal(predict(varied_fit(transform(data, y = 1e6 + 1000 * y))), 1000 * effects, tolerance = 1e-4)
})

test_that("risks stay risks, with several arms, gaps and clusters", {
  skip_if_quick()
  data <- transform(varied_study(600),
    y = replace(as.integer(y > 3), 1:60, NA), d = d * (1 + (x1 > 0 & x3 == 1 | x1 < -1))
  )
  fit <- quietly(varied_fit(transform(data, id = 1:600 %% 40), attrition = "model", cluster = ~id))
  for (newdata in list(NULL, data[1:50, ])) {
    risks <- cbind(predict(fit, newdata, "control"), predict(fit, newdata, "treated"))
    expect_true(all(risks >= 0 & risks <= 1))
    expect_equal(predict(fit, newdata), risks[, -1] - risks[, 1])
  }
})

test_that("groups from a fit's own predictions or its outcome are recognised, and others are not", {
  data <- varied_study(500, effect = function(data) 1)
  fit <- varied_fit(data)
  data <- transform(data,
    high = predict(fit) > median(predict(fit)), quarter = cut(rank(predict(fit, data)), 4), score = predict(fit),
    good = y > 1, responder = y - x2 > 1, old = x1 > 0.3, near = x1 + x2 > 0
  )
  for (name in c("high", "quarter", "score", "good", "responder")) {
    found <- suppressWarnings(compare_arms(fit, by = reformulate(name), data = data))
    expect_match(
      found$concerns[["semicausal_own_groups"]], if (name %in% c("good", "responder")) "outcome" else "predictions"
    )
  }
  expect_warning(project_effect(fit, ~score, data), class = "semicausal_own_groups")
  data$prognosis <- data$x2 + data$x3 > 0.5
  for (by in c(~old, ~near, ~prognosis)) expect_silent(compare_arms(fit, by = by, data = data))

  data <- varied_study(500, effect = function(data) data$x1 + data$x3)
  fit <- varied_fit(data)
  data$high <- predict(fit) > 1
  recent$predictions <- NULL
  expect_warning(arm_means(fit, by = ~high, data = data), "`heterogeneity\\(\\)`", class = "semicausal_own_groups")
})
