# Half the rows are treated, the covariates are binary but for `numbers` of them, and every effect is 1.
oversampled_study <- function(binary, numbers = 0, n = 800) {
  withr::with_seed(1, {
    d <- rep(0:1, n / 2)
    x <- cbind(matrix(rbinom(n * binary, 1, 0.3 + 0.1 * d), n), matrix(rnorm(n * numbers, 0.4 * d), n))
    data.frame(x, d, y = d + rowSums(x) + rnorm(n))
  })
}

test_that("exact cells are the default only where they are well filled", {
  uses_learner <- function(...) {
    !is.null(suppressWarnings(effect_sampled(y ~ d | ., ..., shares = 0.1, seed = 1))$learners)
  }
  expect_false(uses_learner(oversampled_study(2)))
  expect_true(uses_learner(oversampled_study(2), smooth = TRUE))
  expect_true(uses_learner(oversampled_study(2), learner = learn_glm()))
  expect_true(uses_learner(oversampled_study(8)))
  expect_true(uses_learner(oversampled_study(1, 1)))
  expect_false(uses_learner(oversampled_study(1, 1), bandwidth = c(X2 = 0.5)))
  expect_false(uses_learner(oversampled_study(1, 1), estimator = "hajek"))
  expect_error(uses_learner(oversampled_study(2), learner = "forest"), "must be a learner")
  expect_error(uses_learner(oversampled_study(2), learner = learn_glm(), trim = 0.1), "`trim` does not apply")
  expect_error(uses_learner(oversampled_study(2), learner = learn_glm(), estimator = "ipw"), "needs `estimator")
})

test_that("the estimate and its variance follow from the learnt means", {
  data <- sampled_study()
  fit <- effect_sampled(y ~ d | x + v, data, stratified(), ~w, focus = ~ x > -0.5, learner = learn_glm(), seed = 1)
  learnt <- fit$problem$learnt
  d <- data$d
  stratum <- match(paste(d, data$w), with(stratified(), paste(d, w)))
  sizes <- tabulate(stratum)
  other <- stratum + 1 - 2 * d
  odds <- ifelse(d == 1, 1 / learnt$score - 1, learnt$score / (1 - learnt$score))
  expect_equal(c(rowsum(odds, stratum)), sizes[c(2, 1, 4, 3)])
  share <- stratified()$share / sizes
  member <- (data$x > -0.5) * share[stratum]
  weight <- member + (data$x > -0.5) * share[other] * odds
  terms <- member * (learnt$treated - learnt$control) +
    weight * ifelse(d == 1, data$y - learnt$treated, learnt$control - data$y)
  expect_equal(coef(fit)[[1]], sum(terms) / sum(member))
  influence <- (terms - member * coef(fit)[[1]]) / sum(member)
  expect_equal(vcov(fit)[1], sum((influence - ave(influence, stratum))^2))
})

test_that("a learner drops no row, and serves all that builds on a fit", {
  skip_if_quick()
  data <- oversampled_study(8, 2)
  expect_no_warning(fit <- effect_sampled(y ~ d | ., data, c(0.05, 0.5), seed = 1))
  expect_identical(fit$trimmed, 0L)
  expect_lt(max(abs(coef(fit) - 1) / sqrt(diag(vcov(fit)))), 3)
  expect_lt(max(vcov(fit)), 0.12^2)
  expect_valid_fit(fit)
  expect_equal(tidy(update(fit, data = data[800:1, ], threads = 1)), tidy(fit))
  drawn <- update(fit, inference = "bootstrap", draws = 499)
  expect_near(sqrt(diag(vcov(drawn)) / diag(vcov(fit))), c(1, 1), 0.12)
  expect_no_warning({
    expect_equal(c(robust_confint(fit, c(0.05, 0.05))), unname(confint(fit)[1, ]))
    expect_true(all(tidy(external_validity(fit, tolerance = 0.5, draws = 200, seed = 1))$valid))
    expect_equal(optimal_design(fit)$summary$bound_design / 800, unname(diag(vcov(fit))))
  })
})

test_that("the learner knows strata that are no covariates", {
  data <- withr::with_seed(1, {
    data <- data.frame(w = rep(c("a", "b"), each = 600), x = rnorm(1200))
    data$d <- rbinom(1200, 1, ifelse(data$w == "a", 0.3, 0.7))
    transform(data, y = d + 5 * (w == "b") + x + rnorm(1200))
  })
  for (learner in list(NULL, learn_glm(penalty = "none"))) {
    fit <- effect_sampled(y ~ d | x + I(x^2), data, stratified(), ~w, learner = learner, seed = 1)
    expect_near(coef(fit), 1, 0.25)
    expect_lt(vcov(fit)[1], 0.1^2)
  }
})

test_that("the kernel warns where it fails, and so does all that builds on it", {
  kernel <- function(data, ...) effect_sampled(y ~ d | ., data, 0.05, learner = "kernel", ...)
  only <- function(class, code) {
    withCallingHandlers(code, warning = function(w) if (!inherits(w, class)) invokeRestart("muffleWarning"))
  }
  expect_warning(trimmed <- only("semicausal_too_small", kernel(oversampled_study(8))), "cells are thin")
  expect_warning(kernel(oversampled_study(0, 2), bandwidth = c(X1 = 2, X2 = 2)), "smooths over differences")
  expect_warning(robust_confint(trimmed, c(0.1, 0.2)), "The fit trimmed", class = "semicausal_overlap")
  expect_warning(optimal_design(trimmed), "this design is for the other rows")
  expect_warning(external_validity(trimmed, draws = 200, seed = 1), "this set is for the other rows")
  sparse <- data.frame(x = rep(0:1, c(400, 400)), d = rep(c(0, 1, 0, 1), c(394, 6, 100, 300)), y = sin(1:800))
  expect_warning(optimal_design(suppressWarnings(kernel(sparse))), "few effective rows", class = "semicausal_influence")
})

test_that("`focus` ends the warning about units without counterparts", {
  data <- oversampled_study(1, 1)
  data$apart <- data$d == 1 & seq_len(800) <= 160
  expect_warning(effect_sampled(y ~ d | ., data, 0.1, seed = 1), "use `focus`", class = "semicausal_overlap")
  expect_no_warning(effect_sampled(y ~ d | ., data, 0.1, focus = ~ !apart, seed = 1))
})
