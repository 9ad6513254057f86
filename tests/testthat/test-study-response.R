test_that("each of several outcomes has the estimate of its own fit, and they covary by their influence", {
  skip_if_quick()
  data <- transform(leaky_trial(400), arm = t + x3)
  for (treatment in alist(t, arm)) {
    fit <- function(left) ridge_aipw(eval(bquote(.(left) ~ .(treatment) | x1 + x2)), data, repeats = 1, weights = ~w)
    both <- fit(quote(cbind(whole, pay)))
    alone <- lapply(alist(whole, pay), fit)
    expect_equal(coef(both), unlist(lapply(alone, coef)), ignore_attr = TRUE)
    values <- do.call(cbind, lapply(alone, influence))
    expect_equal(vcov(both), crossprod(data$w * values / sum(data$w)), ignore_attr = TRUE)
    for (ask in list(predict, residuals, function(fit) predict(fit, data[1:3, ], "control"))) {
      expect_equal(c(ask(both)), unlist(lapply(alone, function(own) c(ask(own)))))
    }
    for (ask in list(arm_means, function(fit) compare_arms(fit, by = ~ x2 > 0))) {
      columns <- c("estimate", "std.error", "conf.low")
      expect_equal(tidy(ask(both))[columns], do.call(rbind, lapply(alone, function(own) tidy(ask(own))[columns])))
    }
    last <- length(coef(alone[[2]]))
    expect_equal(hidden_confounding(both, term = 2 * last)$bounds, hidden_confounding(alone[[2]], term = last)$bounds)
  }
  expect_named(coef(both), c("whole: 1 vs 0", "whole: 2 vs 0", "pay: 1 vs 0", "pay: 2 vs 0"))
})

test_that("the score is fitted once", {
  targets <- 0
  counting <- learn_custom(function(x, y, newx) {
    targets <<- targets + 1
    rep(mean(y), nrow(newx))
  })
  ridge_aipw(cbind(whole, pay, x2) ~ t | x1, leaky_trial(200), propensity = counting, repeats = 1)
  expect_identical(targets, 5)
})

test_that("each outcome keeps its own missing rows, type and name", {
  data <- leaky_trial(400, function(data) -1)
  data$rich <- factor(ifelse(data$pay > 5e4, "yes", "no"))
  data$rich[1:40] <- NA
  expect_message(
    expect_message(fit <- ridge_aipw(cbind(y, wealthy = rich) ~ t | x1 + x2, data), "`y` and `rich`"), "1 for \"yes\""
  )
  rows <- which(!is.na(data$y) | !is.na(data$rich))
  expect_identical(fit$rows, rows)
  expect_identical(fit$y, cbind(y = data$y, wealthy = as.double(data$rich == "yes"))[rows, ])
  expect_identical(fit$outcome_weights$weights > 0, unname(!is.na(fit$y)))
  expect_named(model.frame(fit), c("y", "wealthy", "t", "x1", "x2"))
  alone <- quietly(ridge_aipw(y ~ t | x1 + x2, data))
  expect_near(coef(fit)[1], coef(alone), sqrt(vcov(alone)) / 3)
  expect_error(quietly(update(fit, na.action = na.fail)), class = "semicausal_missing")
  data$rich <- rev(data$rich)
  expect_error(augment(fit, data), "same rows")
})

test_that("a matrix column is several outcomes, and slips in cbind() are named", {
  data <- leaky_trial(200)
  data$both <- cbind(a = data$whole, b = data$pay)
  fit <- ridge_aipw(both ~ t | x1, data)
  expect_equal(coef(fit), coef(ridge_aipw(cbind(whole, pay) ~ t | x1, data)), ignore_attr = TRUE)
  expect_error(effect_aipw(cbind(pay, pay) ~ t | x1, data), "`pay` is given twice")
  expect_error(effect_aipw(cbind(pay, log(w)) ~ t | x1 + w, data), "`w` has more than one role")
  expect_warning(ridge_aipw(cbind(id, 60 - id) ~ t | x1, data), "successes", class = "semicausal_formula")
  data$many <- matrix(1:200, 200, 101)
  expect_error(effect_aipw(many ~ t | x1, data), "limit is 100", class = "semicausal_too_large")
})

test_that("a rare event among the outcomes gets Wilson's interval, as it does alone", {
  data <- transform(leaky_trial(400), rare = seq_len(400) %% 50 == 0)
  expect_warning(fit <- ridge_aipw(cbind(pay, rare) ~ t | x1, data, repeats = 1), "`rare` is 1 in")
  alone <- quietly(ridge_aipw(rare ~ t | x1, data, repeats = 1))
  expect_identical(fit$wilson$used, c(FALSE, TRUE))
  expect_equal(confint(fit)[2, ], confint(alone)[1, ])
  expect_equal(confint(quietly(compare_arms(fit, "ratio")))[2, ], confint(quietly(compare_arms(alone, "ratio")))[1, ])
})

test_that("an outcome's weights allow for who has it, though the score is shared", {
  data <- transform(leaky_trial(2000), far = abs(x1) > 0.67)
  data$y <- ifelse(data$t == data$far & data$w < 2, NA, 2 * data$far + data$x2)
  # The outcome's regression is a constant, so all rests on the weights.
  learner <- learn_custom(function(x, y, newx) {
    if (all(y %in% 0:1)) c(tapply(y, x[, 1], mean))[newx[, 1] + 1] else rep(0, nrow(newx))
  })
  fit <- quietly(effect_aipw(cbind(y, pay) ~ t | far, data, learner = learner, propensity = 0.5, repeats = 1, seed = 1))
  expect_near(coef(fit)[[1]], 0, 3 * sqrt(vcov(fit)[1]))
  expect_lt(max(fit$diagnostics$effective_sizes), 800)
  expect_output(print(summary(fit)), "move the estimate for `")
  expect_silent(ridge_aipw(cbind(x2, whole - x2) ~ t | x1, data[1:200, ]))
})
