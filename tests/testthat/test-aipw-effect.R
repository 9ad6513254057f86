quick_aipw <- function(data = mixed_study(), ..., learner = learn_glm(), formula = y ~ d | x + group + grade) {
  effect_aipw(formula, data, learner = learner, seed = 1, ...)
}

test_that("the estimate and its variance match a twin that cross-fits lm() and glm()", {
  data <- mixed_study(300)[c("y", "d", "x")]
  data <- data[order(data$d, data$x), ]
  splits <- lapply(1:2, function(split) {
    fold <- assign_folds(data$d, 4, 1, split)
    fitted <- matrix(0, 300, 3)
    for (k in 1:4) {
      others <- data[fold != k, ]
      fitted[fold == k, ] <- cbind(
        predict(glm(d ~ x, binomial, others), data, "response"),
        sapply(0:1, function(arm) predict(lm(y ~ x, others[others$d == arm, ]), data))
      )[fold == k, ]
    }
    fitted
  })
  fitted <- (splits[[1]] + splits[[2]]) / 2
  for (estimand in c("ATE", "ATT", "ATC")) {
    p <- pmin(pmax(fitted[, 1], 0.3 * (estimand != "ATT")), 1 - 0.3 * (estimand != "ATC"))
    weights <- switch(estimand, ATE = 1, ATT = p, ATC = 1 - p) / ifelse(data$d == 1, p, 1 - p)
    member <- switch(estimand, ATE = rep(1, 300), ATT = data$d, ATC = 1 - data$d)
    twin <- twin_arm_means(data$y, factor(data$d), member, weights, fitted[, -1])
    fit <- effect_aipw(y ~ d | x, data, estimand, least_squares_learner(), folds = 4, repeats = 2, clip = 0.3, seed = 1)
    expect_equal(coef(fit), setNames(diff(twin$estimate), estimand))
    expect_equal(c(vcov(fit)), sum((twin$influence %*% c(-1, 1))^2))
    expect_equal(propensity(fit), p)
    expect_identical(fit$clipped, sum(p != fitted[, 1]))
    expect_equal(predict(fit), fitted[, 3] - fitted[, 2])
  }
})

test_that("a default fit has the shared methods, and reports its learners", {
  withr::local_pdf(NULL)
  data <- mixed_study(500)
  fit <- effect_aipw(y ~ d | ., data, seed = 1)
  expect_valid_fit(fit)
  expect_near(coef(fit), 1, 0.25)
  expect_identical(fit$learners$learner, rep(c("glm", "additive", "boost", "additive + boost", "stack"), 2))
  expect_near(tapply(fit$learners$weight, fit$learners$target, sum, na.rm = TRUE), c(1, 1), 0.3)
  expect_output(print(summary(fit)), "another seed would move.*explained weight.*additive \\+ boost")
  for (type in c("overlap", "balance")) expect_silent(plot(fit, type))
  expect_named(coef(update(fit, estimand = "ATC", learner = learn_glm())), "ATC")
  residuals <- data$y - ifelse(data$d == 1, predict(fit, type = "treated"), predict(fit, type = "control"))
  effects <- fit$conditional_means %*% c(-1, 1)
  expect_equal(mean(effects + (2 * data$d - 1) * weights(fit) * residuals), coef(fit)[[1]])
})

test_that("the order of the rows and the threads change no bit", {
  data <- within(mixed_study(300), {
    x[1:20] <- NA
    id <- paste("school", 1:300 %% 60)
  })
  shuffle <- withr::with_seed(1, sample(300))
  for (cluster in list(NULL, ~id)) {
    fit <- function(data, threads) {
      quick_aipw(data, learner = learn_stack(), na.action = na.pass, threads = threads, cluster = cluster)
    }
    one <- fit(data, 1)
    two <- fit(data[shuffle, ], 2)
    expect_identical(tidy(one), tidy(two))
    expect_identical(weights(one)[shuffle], weights(two))
    expect_identical(one$arm_means$influence[shuffle, ], two$arm_means$influence)
  }
})

test_that("units and the choice of the treated arm do not matter", {
  data <- mixed_study(300)
  fit <- function(data, ...) quick_aipw(data, learner = learn_additive(), repeats = 2, ...)
  expect_equal(coef(fit(transform(data, y = 1e6 + 50 * y, x = x * 1e9 + 3))), 50 * coef(fit(data)), tolerance = 1e-5)
  expect_near(coef(fit(data, treated = 0, estimand = "ATC")), -coef(fit(data, estimand = "ATT")), 0.04)
})

test_that("folds have equal shares of each arm, and keep clusters whole", {
  arm <- factor(rep(1:3, c(11, 40, 69)))
  expect_true(all(apply(table(arm, assign_folds(arm, 5, 1, 1)), 1, function(sizes) diff(range(sizes))) <= 1))
  id <- rep(1:30, each = 4)
  fold <- assign_folds(arm, 5, 1, 1, id)
  expect_true(all(tapply(fold, id, var) == 0))
  expect_identical(tabulate(fold), rep(24L, 5))
})

test_that("copies of a row in one cluster add no information", {
  data <- transform(mixed_study(300), id = 1:300)
  once <- quick_aipw(data, learner = learn_stack())
  thrice <- quick_aipw(rbind(data, data, data), learner = learn_stack(), cluster = ~id)
  expect_equal(sqrt(vcov(thrice)), sqrt(vcov(once)), tolerance = 0.1)
  expect_identical(df.residual(thrice), 299L)
})

test_that("repeats are added until the seed matters little", {
  data <- mixed_study(300)
  fits <- lapply(1:12, function(seed) effect_aipw(y ~ d | ., data, learner = learn_boost(), seed = seed))
  spread <- sd(vapply(fits, coef, 0))
  expect_lt(spread, sqrt(vcov(fits[[1]])) / 3)
  expect_equal(mean(vapply(fits, `[[`, 0, "seed_sd")) / spread, 1, tolerance = 0.6)
  expect_identical(quick_aipw(repeats = 1)[c("repeats", "seed_sd")], list(repeats = 1L, seed_sd = NA_real_))
  expect_identical(splits_needed(repeat_rule(), 1, 300), 25)
  expect_identical(splits_needed(repeat_rule(), 1, 5000), 12)
})

test_that("calibrated weights are those of entropy balancing, within their limit on variance", {
  skip_if_quick()
  data <- withr::with_seed(1, transform(mixed_study(1500), site = factor(sample(30, 1500, TRUE))))
  for (estimand in c("ATE", "ATT")) {
    fits <- lapply(c(FALSE, TRUE), function(calibrate) {
      quick_aipw(data, estimand = estimand, calibrate = calibrate, formula = y ~ d | x + group + site)
    })
    expect_gt(max(abs(balance(fits[[1]])$after)), 0.05)
    expect_lt(max(abs(balance(fits[[2]])$after)), 0.01)
    tilt <- log(weights(fits[[2]]) / weights(fits[[1]]))
    expect_lt(sigma(lm(tilt ~ d * (x + group + site), data)), 1e-3)
  }
  expect_equal(weights(fits[[2]])[data$d == 1], rep(1, sum(data$d)))
  crowded <- cbind(mixed_study(), withr::with_seed(2, matrix(rnorm(200 * 60), 200)))
  sizes <- lapply(c(FALSE, TRUE), function(calibrate) {
    fit <- suppressWarnings(quick_aipw(crowded, calibrate = calibrate, formula = y ~ d | .), "semicausal_misfit")
    fit$diagnostics$effective_sizes
  })
  expect_near(sizes[[1]] / sizes[[2]], c(1.25, 1.25), 1e-3)
})

test_that("known scores come as a number, a vector or a column, and are used as they are", {
  data <- transform(mixed_study(), p = plogis(x / 2 + (group == "a") / 2))
  fit <- effect_aipw(y ~ d | x, data, learner = learn_glm(), propensity = ~p, subset = x > -1, seed = 1)
  expect_identical(propensity(fit), data$p[data$x > -1])
  expect_identical(coef(update(fit, propensity = p)), coef(fit))
  expect_identical(coef(update(fit, propensity = data$p)), coef(fit))
  expect_equal(coef(update(fit, propensity = 1 - (1 - p))), coef(fit))
  expect_named(quick_aipw(data, formula = y ~ d | ., propensity = ~p)$covariates, c("x", "group", "grade"))
  expect_equal(propensity(update(fit, propensity = mean(d)))[1], mean(data$d))
  expect_error(update(fit, propensity = absent), "`propensity` could not be computed")
  expect_identical(fit$learners$target, "y")
  expect_equal(weights(quick_aipw(data, propensity = 0.5)), 200 / ifelse(data$d == 1, sum(data$d), sum(1 - data$d)))
  expect_error(predict(fit, data, "propensity"), "has none for new rows")
  expect_error(quick_aipw(data, propensity = ~x), "strictly between 0 and 1")
  expect_error(quick_aipw(data, propensity = c(0.2, 0.3)), "has 2 values, but there are 200 rows")
  expect_identical(
    coef(quick_aipw(data, propensity = "logit")), coef(quick_aipw(data, propensity = learn_glm(penalty = "none")))
  )
  probit <- weigh_plainly(y ~ d | x, data, link = "probit")
  expect_identical(vcov(weigh_plainly(y ~ d | x, data, propensity = "probit")), vcov(probit))
  expect_error(quick_aipw(data, propensity = "tobit"), "must be a learner, such as `learn_glm\\(\\)`, or known scores")
})

test_that("rows with missing covariates are kept, and being missing is adjusted for", {
  withr::local_seed(1)
  unknown <- runif(1500) < 0.4
  data <- data.frame(x = ifelse(unknown, NA, rnorm(1500)), g = sample(c("a", "b", NA), 1500, TRUE))
  data$d <- rbinom(1500, 1, plogis(unknown + is.na(data$g) - 1))
  data$y <- replace(data$d + 3 * unknown + 2 * is.na(data$g) + rnorm(1500), 1:2, NA)
  for (learner in list(learn_stack(), learn_kernel(), least_squares_learner())) {
    expect_message(fit <- effect_aipw(y ~ d | ., data, learner = learner, na.action = na.pass, seed = 1), "`y`: 2\\)")
    expect_identical(nobs(fit), 1498L)
    expect_near(coef(fit), 1, 0.15)
    expect_near(predict(fit, data.frame(x = c(0, NA), g = c("a", NA)), "control"), c(0, 5), 0.4)
  }
  expect_identical(balance(fit)$covariate, c("x", "g: a", "g: b", "g: <NA>", "x: <NA>"))
  expect_output(print(summary(fit)), "rows with missing covariates were kept")
})

test_that("predict() finds a varying effect at new rows, and survives saving", {
  skip_if_quick()
  data <- transform(mixed_study(1500), y = y + d * x)
  fit <- unserialize(serialize(effect_aipw(y ~ d | scale(x) + group, data, seed = 1), NULL))
  new <- data.frame(x = c(-1, 1, NA), group = "b")
  expect_near(predict(fit, new)[1:2], c(0, 2), 0.3)
  expect_identical(is.na(predict(fit, new)), c(FALSE, FALSE, TRUE))
  expect_equal(predict(fit, new), predict(fit, new, "treated") - predict(fit, new, "control"))
  expect_near(predict(fit, new[1:2, ], "propensity"), plogis(c(-0.5, 0.5)), 0.08)
  expect_error(predict(fit, data.frame(x = 0, group = "z")), "values that the fit did not see")
  data$x[3] <- NA
  expect_identical(which(is.na(predict(suppressMessages(quick_aipw(data, na.action = na.exclude))))), 3L)
})

test_that("a saved fit keeps what its learner names, and nothing else around it", {
  fit <- local({
    ballast <- runif(1e6)
    shrink <- 0.9
    centre <- function(y) shrink * mean(y)
    constant <- learn_custom(function(x, y, newx) rep(centre(y), nrow(newx)))
    suppressWarnings(quick_aipw(learner = constant), "semicausal_misfit")
  })
  expect_lt(length(serialize(fit, NULL)), 2e5)
  data <- mixed_study()
  expect_near(predict(unserialize(serialize(fit, NULL)), data[1, ], "treated"), 0.9 * mean(data$y[data$d == 1]), 0.01)
})

test_that("a forest plugs in, and the seed fixes it", {
  skip_if_not_installed("ranger")
  forest <- learn_custom(function(x, y, newx) {
    predict(ranger::ranger(x = x, y = y, num.trees = 30, min.node.size = 40, num.threads = 1), newx)$predictions
  })
  fit <- quick_aipw(learner = forest, repeats = 1)
  expect_identical(coef(quick_aipw(learner = forest, repeats = 1)), coef(fit))
  expect_near(coef(fit), 1, 0.5)
})

test_that("units without counterparts draw a warning only if the estimand needs them", {
  data <- within(mixed_study(1000), d[x > 1] <- 0)
  expect_warning(quick_aipw(data, learner = learn_stack()), "1[0-9]{2} of 1000 units", class = "semicausal_overlap")
  expect_silent(quick_aipw(data, learner = learn_stack(), estimand = "ATT"))
})

test_that("absurd or impossible sizes are refused at once", {
  data <- mixed_study()
  expect_error(quick_aipw(folds = 1e6), "`folds` must be a whole number from 2 to 100")
  expect_error(quick_aipw(repeats = 1e9), "`repeats` must be a whole number from 1 to 1,000")
  expect_error(quick_aipw(formula = y ~ x | group), "`x` has 200 values", class = "semicausal_treatment")
  expect_error(quick_aipw(transform(data, d = 1:200 <= 3)), "`d` is TRUE in only 3 rows, too few for 5 `folds`")
  expect_error(quick_aipw(data[rep(1:200, 600), ], repeats = 1000), "at most 833", class = "semicausal_too_large")
  expect_error(quick_aipw(learner = "boost"), "`learner` must be a learner")
})

test_that("cross-fitting reports progress, and a condition raised there stops it", {
  study <- read_study(y ~ d | ., mixed_study(), NULL, na.omit, NULL)
  settings <- list(estimand = "ATE", folds = 5L, repeats = 1L, seed = 1L, outcome = learn_stack(), score = learn_glm())
  halting <- replace(runtime(), "progress", list(function(done) stop("halt")))
  expect_error(cross_fit_arms(study, NULL, c(settings, list(trim = 0)), halting), "halt")
})

test_that("the first contest data sets are estimated closely", {
  skip_if_quick()
  contest <- readRDS(reference_file("acic-2016.rds"))
  for (k in 1:2) {
    fit <- effect_aipw(y ~ z | ., cbind(contest$x, z = contest$z[, k], y = contest$y[, k]), "ATT", seed = 1)
    expect_near(coef(fit), contest$satt[k], 0.03 * sd(contest$y[, k]))
  }
})

test_that("a learner made by a wrapper still predicts", {
  adding <- function(...) learn_custom(function(x, y, newx) rep(sum(mean(y), ...), nrow(newx)))
  at <- function(learner) predict(quick_aipw(learner = learner, propensity = 0.5), mixed_study()[1, ], "control")
  expect_equal(at(adding(1, 2)), at(adding()) + 3)
})

test_that("columns with nothing to learn from do no harm", {
  data <- within(mixed_study(), {
    w <- replace(x^2, 1:100, NA)
    x[101:200] <- NA
    r <- d == 1 & group == "a"
    event <- 1:200 == 5
  })
  expect_valid_fit(quick_aipw(data, formula = y ~ d | x * w, na.action = na.pass))
  expect_error(
    quick_aipw(data, formula = event ~ d | group, learner = learn_glm(penalty = "none")), "predict `event` perfectly"
  )
  expect_error(quick_aipw(transform(data, y = y * 1e-170), formula = y ~ d | r), "too small to square")
  skip_if_not_installed("glmnet")
  lasso <- learn_glm(penalty = "lasso")
  expect_valid_fit(quick_aipw(data, formula = y ~ d | r, learner = lasso, propensity = 0.5))
  expect_warning(quick_aipw(data, formula = event ~ d | group, learner = lasso), class = "semicausal_few_events")
})

test_that("the score does not learn whole clusters by heart", {
  withr::local_seed(1)
  schools <- data.frame(id = 1:60, matrix(rnorm(60 * 4), 60), d = 0:1)
  data <- transform(schools[rep(1:60, each = 30), ], y = rnorm(1800))
  expect_silent(fit <- effect_aipw(y ~ d | ., data, learner = learn_additive(), cluster = ~id, seed = 1))
  expect_lt(sd(propensity(fit)), 0.15)
})

test_that("confounding that the learner misses is named, and a pattern that confounds nothing is not", {
  data <- ripple_study()
  linear <- function(data) effect_aipw(y ~ d | ., data, learner = learn_glm(), seed = 1)
  expect_warning(linear(data), "misses confounding by `a`, `b`", class = "semicausal_misfit")
  data$d <- withr::with_seed(1, sample(data$d))
  expect_silent(linear(data))
})
