weighted_study <- function(n = 400) {
  withr::local_seed(2)
  transform(mixed_study(n), w = sample(4, n, TRUE), area = rep(1:40, length.out = n), region = rep(1:4, length.out = n))
}

weighted_estimators <- list(
  function(...) effect_aipw(y ~ d | x + group, ..., repeats = 1, seed = 1),
  function(...) effect_kernel(y ~ d | x + group, ...),
  function(...) effect_weight(y ~ d | x + group, ..., inference = "asymptotic")
)

test_that("weights that are all equal, or in another unit, change nothing", {
  skip_if_quick()
  data <- weighted_study()
  for (estimator in c(weighted_estimators, function(...) effect_weight(y ~ d | x, ..., draws = 50, seed = 1))) {
    expect_identical(tidy(estimator(data, weights = rep(2.5, 400))), tidy(estimator(data)))
    fit <- estimator(data, weights = ~w)
    expect_identical(tidy(estimator(data, weights = ~ w * 1234.567)), tidy(fit))
    expect_equal(tidy(estimator(data[400:1, ], weights = ~w)), tidy(fit))
    expect_gt(abs(coef(fit) - coef(estimator(data))), 1e-3)
  }
  expect_named(effect_weight(y ~ d | ., data[c("y", "d", "x", "w")], weights = w, seed = 1)$covariates, "x")
})

test_that("weighting treats whole weights as copies, and its influence is the twin's", {
  skip_if_quick()
  data <- weighted_study(200)
  copies <- data[rep(1:200, data$w), ]
  for (estimand in c("ATE", "ATT", "ATO")) {
    fit <- effect_weight(y ~ d | x + group, data, estimand, inference = "asymptotic", weights = w)
    copied <- effect_weight(y ~ d | x + group, copies, estimand, inference = "none")
    expect_equal(coef(fit), coef(copied))
    expect_equal(balance(fit)[c("treated", "control")], balance(copied)[c("treated", "control")])
    expect_near(balance(fit)$before, balance(copied)$before, 0.01)
    twin <- twin_influence(function(counts) diff(twin_group_means(data, rep(1, 200), counts * data$w, estimand)), 200)
    expect_near(influence(fit) * data$w / sum(data$w), twin, 1e-6)
  }
  drawn <- effect_weight(y ~ d | x + group, data, "ATO", weights = w, draws = 2, seed = 3)$bootstrap$draws
  sorted <- data[do.call(order, data.frame(data$d, model.matrix(~ x + group, data))), ]
  counts <- cpp_resample_counts(200, 3, 1) * sorted$w
  expect_near(drawn[1], diff(twin_group_means(sorted, rep(1, 200), counts, "ATO")), 1e-3)
})

test_that("the kernel's sums and criterion are weighted, on both routes", {
  data <- weighted_study(200)
  w <- data$w / mean(data$w)
  for (route in c("direct", "linear")) {
    fit <- quick_fit(data, pilot = learn_glm(), route = route, weights = ~w)
    pilot <- fit$bandwidth$pilot
    p <- twin_piloted(data, data$d, pilot$means, mixed_bandwidth, w, binary = TRUE)
    m0 <- twin_piloted(data, data$y, pilot$outcomes$control$means, mixed_bandwidth, w * (1 - data$d))
    m1 <- twin_piloted(data, data$y, pilot$outcomes$treated$means, mixed_bandwidth, w * data$d)
    values <- m1 - m0 + data$d * (data$y - m1) / p - (1 - data$d) * (data$y - m0) / (1 - p)
    expect_near(c(coef(fit), vcov(fit)), c(mean(w * values), sum((w * (values - mean(w * values)))^2) / 200^2), 1e-8)
  }
  model <- effect_kernel(y ~ d | x, data, pilot = NULL, weights = ~w)$outcome_bandwidth$treated
  error <- function(h) {
    kernel <- dnorm(outer(c(model$x), c(model$x), "-") / h) * (1 - diag(length(model$y)))
    mean(model$weights * (model$y - kernel %*% (model$weights * model$y) / kernel %*% model$weights)^2)
  }
  expect_equal(model$cv, optimize(error, coef(model) * c(0.7, 1.4))$objective, tolerance = 1e-6)
  expect_true(all(is.finite(predict(fit, data[1:3, ]))))
})

test_that("every learner fits with the weights", {
  data <- weighted_study()
  data <- transform(data, y = y + 3 * (w > 2), w = ifelse(w > 2, 1e-3, 1))
  learners <- list(
    learn_glm(), learn_glm(penalty = "none"), learn_boost(), learn_kernel(),
    learn_custom(function(x, y, newx, weights) rep(weighted.mean(y, weights), nrow(newx)))
  )
  if (requireNamespace("glmnet", quietly = TRUE)) learners <- c(learners, list(learn_glm(penalty = "lasso")))
  for (learner in learners) {
    fit <- suppressWarnings(effect_aipw(y ~ d | x, data, learner = learner, weights = ~w, repeats = 1, seed = 1))
    expect_near(mean(predict(fit, type = "control")), 1, 0.6)
  }
})

test_that("bad weights are named", {
  data <- weighted_study()
  for (estimator in weighted_estimators) {
    changed <- function(value) estimator(transform(data, w = replace(w, 7, value)), weights = ~w)
    expect_error(changed(-1), "`w` are negative in 1 row \\(7\\)", class = "semicausal_column")
    expect_error(changed(Inf), "`w` has 1 infinite value", class = "semicausal_column")
    expect_error(changed("a"), "must be numbers")
    expect_message(without <- changed(NA), "missing values \\(`w`: 1\\)")
    expect_message(expect_identical(coef(changed(0)), coef(without)), "weight of zero")
    expect_error(estimator(data, weights = 1:3), "3 values, but there are 400")
  }
})

test_that("survey errors are those of svymean(), for each kind of design", {
  skip_if_quick()
  skip_if_not_installed("survey")
  data <- weighted_study()
  design <- survey::svydesign(~area, strata = ~region, weights = ~w, data = data)
  totals <- data.frame(group = c("a", "b", "c"), Freq = c(300, 300, 400))
  designs <- list(
    design, survey::as.svrepdesign(design), survey::postStratify(design, ~group, totals), subset(design, x > -1)
  )
  for (estimator in weighted_estimators) {
    expect_equal(coef(estimator(design)), coef(estimator(data, weights = ~w, cluster = ~area)))
    for (own in designs) {
      fit <- estimator(own)
      expect_equal(c(vcov(fit)), c(vcov(survey::svymean(influence(fit), own))))
      expect_equal(df.residual(fit), survey::degf(own))
    }
    part <- estimator(design, subset = x > -1)
    expect_equal(confint(part), confint(fit))
    expect_near(sqrt(vcov(compare_arms(part, by = ~ x > -5)) / vcov(part)), 1, 0.02)
  }
  fit <- local({
    ballast <- runif(1e6)
    effect_weight(y ~ d | ., survey::svydesign(~area, strata = ~region, weights = ~w, data = data))
  })
  expect_named(fit$covariates, c("x", "group", "grade"))
  expect_lt(length(serialize(fit, NULL)), 3e5)
  expect_output(print(fit), "survey design, with linearisation and 36 degrees")
  expect_gt(tidy(hidden_confounding(fit, benchmark = ~x, data = data))$outcome[4], 0.3)
  expect_warning(effect_weight(y ~ d | x, design, subset = area <= 8), "4 degrees of freedom")
  expect_error(effect_weight(y ~ d | x, design, weights = ~w), "its own weights")
  expect_error(effect_kernel(y ~ d | x, design, inference = "bootstrap"), "replicate weights")
  expect_error(effect_match(y ~ d | x, design), "only in `effect_aipw", class = "semicausal_unsupported")
})
