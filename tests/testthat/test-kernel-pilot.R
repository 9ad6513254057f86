twin_piloted_effect <- function(fit, data, counts = rep(1, nrow(data))) {
  pilot <- fit$bandwidth$pilot
  p <- twin_piloted(data, data$d, pilot$means, mixed_bandwidth, counts, binary = TRUE)
  m0 <- twin_piloted(data, data$y, pilot$outcomes$control$means, mixed_bandwidth, counts * (1 - data$d))
  m1 <- twin_piloted(data, data$y, pilot$outcomes$treated$means, mixed_bandwidth, counts * data$d)
  values <- m1 - m0 + data$d * (data$y - m1) / p - (1 - data$d) * (data$y - m0) / (1 - p)
  estimate <- mean(counts * values)
  c(estimate, mean(counts * (values - estimate)^2) / nrow(data))
}

test_that("the estimate, its variance and each bootstrap draw match the twin on both routes", {
  data <- mixed_study()
  for (route in c("direct", "linear")) {
    fit <- quick_fit(data, pilot = learn_glm(), route = route)
    expect_near(c(coef(fit), vcov(fit)), twin_piloted_effect(fit, data), 1e-8)
    drawn <- quick_fit(data,
      pilot = learn_glm(), route = route, inference = "bootstrap", interval = "studentized", draws = 40, seed = 9
    )$bootstrap
    expected <- twin_piloted_effect(fit, data, cpp_resample_counts(200, 9, 7))
    expect_near(c(drawn$draws[7], drawn$errors[7]^2), expected, 1e-8)
  }
  expect_valid_fit(fit)
})

test_that("the criterion of a pilot's residuals and its gradient match the twin", {
  data <- mixed_study()
  fit <- quick_fit(data, pilot = learn_glm())
  means <- fit$bandwidth$pilot$means
  criterion <- function(h) {
    mean((data$d - twin_piloted(data, data$d, means, h, binary = TRUE, limit = FALSE))^2 / (means * (1 - means)))
  }
  for (instructions in instruction_sets()) {
    withr::local_options(semicausal.instructions = instructions)
    for (route in c("direct", "linear")) {
      model <- replace(fit$bandwidth, "route", route)
      score <- search_score(model, mixed_bandwidth)
      expect_equal(score$value, criterion(mixed_bandwidth), tolerance = 1e-8)
      expect_equal(score$gradient, twin_slopes(criterion, mixed_bandwidth), tolerance = 1e-5)
    }
  }
  for (kernel in c("gaussian", "epanechnikov")) {
    model <- quick_fit(data, pilot = learn_glm(), kernel = kernel, order = 4, trim = 0.2)$outcome_bandwidth$treated
    slopes <- twin_slopes(function(h) evaluate_bandwidth(model, h, runtime())$cv, mixed_bandwidth)
    expect_equal(search_score(model, mixed_bandwidth)$gradient, slopes, tolerance = 1e-5)
  }
})

test_that("an isolated row falls back on the pilot, with every kernel", {
  data <- mixed_study()
  data$x[1] <- 9
  for (kernel in c("gaussian", "epanechnikov")) {
    fit <- quick_fit(data, pilot = learn_glm(), kernel = kernel)
    expect_near(propensity(fit)[1], fit$bandwidth$pilot$means[1], 1e-12)
  }
})

test_that("the kernel finds the interaction that a linear pilot leaves, and only that", {
  data <- ripple_study()
  expect_warning(
    fit <- effect_kernel(y ~ d | ., data, pilot = learn_glm()), "misses strong confounding by `a`, `b`",
    class = "semicausal_smoothing"
  )
  for (bandwidth in c(list(fit$bandwidth), fit$outcome_bandwidth)) {
    expect_identical(used_covariates(bandwidth), c("a", "b"))
  }
  expect_lt(abs(coef(fit) - 1), 3 * sqrt(vcov(fit)))
  linear <- suppressWarnings(effect_aipw(y ~ d | ., data, learner = learn_glm(), seed = 1))
  expect_gt(abs(coef(linear) - 1), 6 * sqrt(vcov(linear)))
  expect_output(print(summary(fit)), "Pilot: +glm, which explains.*Kernel uses: +propensity: a, b; control: a, b")
  expect_identical(summary(fit)$tables$Bandwidths$covariate, c("a", "b"))
})

test_that("trends in eight covariates cost no bias", {
  skip_if_quick()
  withr::local_seed(1)
  errors <- replicate(10, {
    x <- matrix(rnorm(8000), 1000)
    d <- rbinom(1000, 1, plogis(0.3 * rowSums(x)))
    coef(effect_kernel(y ~ d | ., data.frame(x, d, y = d + rowSums(x) / 2 + rnorm(1000)))) - 1
  })
  # The kernel alone has a bias of 0.24, and this mean has a standard error of 0.022.
  expect_lt(abs(mean(errors)), 0.07)
})

test_that("no single row hides the effect of smoking on low birth weight", {
  skip_if_not_installed("haven")
  births <- haven::read_dta(reference_file("cattaneo2.dta"))
  expect_silent(fit <- effect_kernel(I(bweight < 2500) ~ mbsmoke | mmarried + mage + fbaby + medu, births))
  expect_near(coef(fit), 0.05, 0.01)
  expect_near(sqrt(vcov(fit)), 0.012, 0.002)
  expect_lt(max(weights(fit)), 50)
})

test_that("the default needs no seed, and ignores the order and names of rows, columns and levels", {
  data <- transform(ripple_study(400, 1), X1 = round(X1), group = mixed_study(400)$group)
  withr::local_seed(1)
  state <- .Random.seed
  fit <- effect_kernel(y ~ d | ., data, threads = 1)
  expect_identical(.Random.seed, state)
  expect_identical(coef(withr::with_seed(2, effect_kernel(y ~ d | ., data, threads = 2))), coef(fit))
  shuffled <- transform(data[sample(400), 6:1], group = factor(group, c("c", "a", "b")), a = 1000 * a + 5)
  names(shuffled)[6] <- "z z"
  expect_near(coef(effect_kernel(y ~ d | ., shuffled)), coef(fit), 1e-5)
  discrete <- effect_kernel(y ~ d | group + X1, data)
  expect_near(coef(update(discrete, data = shuffled)), coef(discrete), 1e-8)
})

test_that("the effect on survival is minus that on death, in any coding", {
  data <- transform(mixed_study(400), y = y > 1)
  fit <- effect_kernel(y ~ d | group + grade, data)
  expect_near(coef(update(fit, 1 - y ~ .)), -coef(fit), 1e-8)
  expect_near(coef(update(fit, I(100 * y + 1) ~ .)), 100 * coef(fit), 1e-6)
  risks <- c(predict(fit, type = "control"), predict(fit, type = "treated"))
  expect_true(all(risks > 0 & risks < 1))
})

test_that("predictions add the kernel's correction to the pilot's", {
  data <- ripple_study(600, 1)
  expect_warning(fit <- effect_kernel(y ~ d | ., data, pilot = learn_glm()), class = "semicausal_smoothing")
  new <- data.frame(a = c(0.5, 0.5, 50, NA), b = c(0.5, -0.5, 50, 0), X1 = 0)
  control <- predict(fit, new, "control")
  expect_gt(control[1] - control[2], 2)
  expect_equal(control[3], predict_pilot(fit$outcome_bandwidth$control, as.matrix(new[3, ]), runtime()))
  expect_identical(is.na(control), c(FALSE, FALSE, FALSE, TRUE))
  expect_equal(predict(fit, new), predict(fit, new, "treated") - control)
  expect_equal(predict(fit, data[5:1, ]), predict(fit)[5:1])
  expect_equal(predict(fit, type = "propensity"), fitted(fit$bandwidth))
  expect_equal(propensity(fit), fitted(fit$bandwidth, loo = TRUE))
  expect_identical(predict(unserialize(serialize(fit, NULL)), new), predict(fit, new))
})

test_that("reused bandwidths bring their pilot, or their lack of one", {
  skip_if_quick()
  data <- ripple_study(400, 1)
  again <- function(fit, data, ...) {
    effect_kernel(y ~ d | ., data, bandwidth = fit$bandwidth, outcome_bandwidth = fit$outcome_bandwidth, ...)
  }
  for (pilot in list(learn_glm(), NULL)) {
    fit <- suppressWarnings(effect_kernel(y ~ d | ., data, pilot = pilot))
    expect_identical(coef(suppressWarnings(again(fit, data))), coef(fit))
    expect_near(coef(suppressWarnings(again(fit, transform(data, y = y + d)))), coef(fit) + 1, 0.02)
  }
  fit <- effect_kernel(y ~ d | ., data)
  numbers <- update(fit, bandwidth = coef(fit$bandwidth), outcome_bandwidth = lapply(fit$outcome_bandwidth, coef))
  expect_identical(coef(numbers), coef(fit))
  plain <- kernel_bw(d ~ . - y, data)
  expect_identical(coef(update(fit, bandwidth = plain)), coef(update(fit, bandwidth = coef(plain))))
})

test_that("a fit without a pilot does not take bandwidths that were chosen for one", {
  skip_if_quick()
  data <- mixed_study()
  fit <- effect_kernel(y ~ d | ., data)
  reused <- update(fit, bandwidth = fit$bandwidth)
  expect_message(paper <- update(fit, estimator = "ipw", bandwidth = reused$bandwidth), "searches anew")
  expect_identical(coef(paper), coef(update(fit, estimator = "ipw")))
  expect_message(
    alone <- update(fit, estimator = "regression", outcome_bandwidth = fit$outcome_bandwidth), "`outcome_bandwidth` was"
  )
  expect_identical(coef(alone), coef(update(fit, estimator = "regression")))
  expect_message(plain <- kernel_bw(d ~ . - y, data, fit$bandwidth), "searches anew")
  expect_identical(coef(plain), coef(paper$bandwidth))
})

test_that("a pilot's folds keep clusters whole, and it may be any learner", {
  skip_if_quick()
  data <- transform(mixed_study(300), id = rep(1:60, 5))
  data$x <- data$x[data$id]
  leaks <- 0
  spy <- learn_custom(function(x, y, newx) {
    leaks <<- leaks + sum(newx[, "x"] %in% x[, "x"])
    rep(mean(y), nrow(newx))
  })
  effect_kernel(y ~ d | x + group, data, cluster = ~id, pilot = spy)
  expect_identical(leaks, 0)
  effect_kernel(y ~ d | x + group, data, pilot = spy) |> suppressWarnings()
  expect_gt(leaks, 0)
  for (pilot in list(learn_glm(penalty = "none"), learn_boost(), learn_kernel(), learn_stack())) {
    fit <- effect_kernel(y ~ d | x + group + grade, mixed_study(300), pilot = pilot) |> suppressWarnings()
    expect_lt(abs(coef(fit) - 1), 0.5)
    expect_true(all(is.finite(predict(fit))))
  }
})

test_that("a pilot is refused where it cannot serve", {
  data <- mixed_study()
  expect_error(quick_fit(pilot = "glm"), "`pilot` must be a learner")
  expect_error(quick_fit(pilot = learn_glm(), estimator = "ipw"), "applies only to", class = "semicausal_unsupported")
  few <- data[c(which(data$d == 0), which(data$d == 1)[1:4]), ]
  expect_error(quick_fit(few, pilot = learn_glm()), "only 4 independent units", class = "semicausal_too_small")
  expect_message(fit <- suppressWarnings(effect_kernel(y ~ d | x, few, "ATT")), "kernel works alone")
  expect_identical(coef(fit), coef(suppressWarnings(update(fit, pilot = NULL))))
})

test_that("update() can take the pilot away", {
  skip_if_quick()
  data <- mixed_study()
  alone <- effect_kernel(y ~ d | ., data, pilot = NULL)
  expect_identical(coef(update(effect_kernel(y ~ d | ., data), pilot = NULL)), coef(alone))
  expect_identical(coef(update(effect_kernel(y ~ d | ., data, pilot = learn_glm()), pilot = NULL)), coef(alone))
  expect_null(update(alone, estimand = "ATT")$bandwidth$pilot)
})

test_that("a search that is run again without the pilot keeps its settings", {
  data <- mixed_study()
  paper <- function(...) {
    earlier <- effect_kernel(y ~ d | x + group, data, frequency = TRUE, ...)
    effect_kernel(y ~ d | x + group, data, estimator = "ipw", bandwidth = earlier$bandwidth)
  }
  expect_message(again <- paper(), "searches anew")
  expect_identical(coef(again), coef(paper(pilot = NULL)))
})

test_that("a pilot that extrapolates is named as the cause", {
  data <- transform(mixed_study(300), d = 1:300 %% 2)
  data$x[1] <- 60
  found <- capture_warnings(effect_kernel(y ~ d | x, data, pilot = learn_glm(penalty = "none")))
  expect_match(found, "pilot extrapolates", all = FALSE)
})
