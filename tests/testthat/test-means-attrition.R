test_that("with attrition, effect_aipw() matches a twin that cross-fits lm() and glm()", {
  data <- leaky_trial(400)
  data <- data[order(data$t, data$x1), ]
  seen <- !is.na(data$y)
  fold <- assign_folds(2 * data$t + !seen, 4, 1, 1)
  fitted <- matrix(0, 400, 5)
  for (k in 1:4) {
    others <- data[fold != k, ]
    in_arms <- function(formula, family) {
      sapply(0:1, function(arm) predict(glm(formula, family, others[others$t == arm, ]), data, "response"))
    }
    fitted[fold == k, ] <- cbind(
      predict(glm(t ~ x1, binomial, others), data, "response"), in_arms(y ~ x1, gaussian),
      in_arms(!is.na(y) ~ x1, binomial)
    )[fold == k, ]
  }
  chances <- pmax(ifelse(data$t == 1, fitted[, 5], fitted[, 4]), 0.042)
  for (estimand in c("ATE", "ATT")) {
    weights <- seen / chances * (if (estimand == "ATT") fitted[, 1] else 1) / abs(1 - data$t - fitted[, 1])
    member <- as.double(estimand == "ATE" | data$t == 1)
    twin <- twin_arm_means(ifelse(seen, data$y, 0), factor(data$t), member, weights, fitted[, 2:3])
    fit <- effect_aipw(y ~ t | x1, data, estimand, least_squares_learner(),
      folds = 4, repeats = 1, seed = 1, attrition = "model"
    )
    expect_equal(unname(coef(fit)), diff(twin$estimate))
    expect_equal(fit$arm_means$influence, twin$influence, ignore_attr = TRUE)
    # A few rows stand for many, so the variance is that of a small sample.
    shares <- weights / ave(weights, data$t, FUN = sum)
    kept <- 1 - seen * (2 * shares - ave(shares^2, data$t, FUN = sum))
    expect_equal(c(vcov(fit)), sum((twin$influence %*% c(-1, 1))^2 / kept))
    expect_equal(fit$observation[[1]], chances)
  }
  expect_identical(nobs(fit), 400L)
  expect_identical(weights(fit) > 0, seen)
  expect_identical(is.na(residuals(fit)), !seen)
  expect_output(print(fit), paste(sum(!seen), "outcomes .* taken as"))
})

test_that("without gaps, modelling attrition changes nothing", {
  data <- leaky_trial(200)
  for (estimator in list(ridge_aipw, weigh_plainly)) {
    fits <- list(estimator(whole ~ t | x1, data), estimator(whole ~ t | x1, data, attrition = "model"))
    expect_identical(tidy(fits[[1]]), tidy(fits[[2]]))
  }
})

test_that("the result does not depend on the order of the rows", {
  data <- leaky_trial(300)
  fit <- ridge_aipw(cbind(y, pay) ~ t | x1 + x2, data, attrition = "model")
  expect_identical(tidy(update(fit, data = data[300:1, ])), tidy(fit))
})

test_that("with attrition, effect_weight() has the influence of both logits, in subgroups too", {
  skip_if_quick()
  data <- leaky_trial(300)
  seen <- !is.na(data$y)
  group_means <- function(counts, estimand) {
    logit <- function(x, y) {
      glm.fit(cbind(1, x), y, counts * data$w, family = quasibinomial(), control = list(epsilon = 1e-14))$fitted.values
    }
    p <- logit(data$x1, data$t)
    weights <- counts * data$w * seen / logit(cbind(data$x1, data$t), seen) / abs(1 - data$t - p)
    weights <- weights * switch(estimand, ATE = 1, ATT = p, ATO = p * (1 - p))
    mean_in <- function(...) c(tapply(weights * data$y, list(...), sum, na.rm = TRUE) / tapply(weights, list(...), sum))
    c(diff(mean_in(data$t)), mean_in(data$t, data$x3))
  }
  for (estimand in c("ATT", "ATO")) {
    fit <- weigh_plainly(y ~ t | x1, data, estimand, weights = ~w, attrition = "model")
    twin <- twin_influence(function(counts) group_means(counts, estimand), 300)
    expect_near(c(coef(fit), coef(arm_means(fit, ~x3))), group_means(1, estimand), 1e-7)
    expect_near(contrast_arms(fit$arm_means)$influence, twin[, 1], 1e-5)
    # Each group's mean has a small correction for leverage.
    expect_equal(vcov(arm_means(fit, ~x3)), crossprod(twin[, -1]), tolerance = 0.04, ignore_attr = TRUE)
  }
})

test_that("the bootstrap of effect_weight() refits both logits", {
  data <- leaky_trial()
  fit <- effect_weight(y ~ t | x1 + x2, data, attrition = "model", draws = 400, seed = 1)
  expect_equal(sqrt(vcov(fit)), sqrt(vcov(update(fit, inference = "asymptotic"))), tolerance = 0.12)
  expect_near(mean(fit$bootstrap$draws), coef(fit), 0.02)
  expect_identical(update(fit, threads = 1)$bootstrap, fit$bootstrap)
  expect_error(update(fit, bootstrap = potential_errors()), "`attrition`")
})

test_that("NHEFS gives its reference value", {
  skip_if_not_installed("causaldata")
  fit <- weigh_plainly(
    wt82_71 ~ qsmk | sex + race + factor(education) + factor(exercise) + factor(active) + poly(age, 2) +
      poly(smokeintensity, 2) + poly(smokeyrs, 2) + poly(wt71, 2),
    causaldata::nhefs,
    attrition = "model"
  )
  expect_near(coef(fit), 3.496493, 1e-6)
  expect_identical(nobs(fit), 1629L)
})

test_that("rows that nobody can stand for, and arms without outcomes, are named", {
  data <- leaky_trial(600, function(data) ifelse(data$x2 > 1, Inf, -2))
  modelled <- function() effect_aipw(y ~ t | x1 + x2, data, attrition = "model", seed = 1)
  expect_warning(modelled(), "`x2`", class = "semicausal_attrition")
  data$y <- ifelse(data$x3 == 1, NA, data$whole)
  expect_error(effect_weight(y ~ t | x3, data, attrition = "model"), "exactly which", class = "semicausal_attrition")
  data$y <- ifelse(data$t == 1, NA, data$whole)
  expect_error(modelled(), "in only 0 rows with t = 1", class = "semicausal_too_small")
  expect_error(effect_aipw(I(y * NA) ~ t | x1, data, attrition = "model"), "every row", class = "semicausal_missing")
  expect_error(effect_weight(~ t | x1, data, attrition = "model"), "without an outcome")
})

test_that("a pair keeps its other member, and trimming does not count the gaps", {
  data <- transform(leaky_trial(200), pair = rep(1:100, each = 2), t = 0:1)
  expect_identical(nobs(quietly(ridge_aipw(y ~ t | x1, data, blocks = ~pair, attrition = "model"))), 200L)
  data <- transform(confounded_study(400), y = replace(y, 1:80, NA))
  fit <- quietly(weigh_plainly(y ~ t | x1, data, trim = 0.2, attrition = "model"))
  expect_output(print(fit), paste("among the", 400 - fit$trimmed, "of 400 rows"))
})
