estimators <- list(effect_match, effect_weight, function(...) effect_subclass(..., subclasses = 20))
checked <- function(estimator, data, ...) despite_imbalance(estimator(y ~ t | ., data, inference = "asymptotic", ...))

test_that("a missing square, product or step is named, in a form that update() takes", {
  skip_if_quick()
  terms <- alist(`I(x1^2)` = 0.25 * (x1^2 - 1), `x1:x2` = 0.35 * x1 * x2, `I(x1 > 0.` = 1.2 * (x1 > 0.5))
  for (name in names(terms)) {
    data <- term_study(terms[[name]])
    for (estimator in estimators) {
      expect_warning(fit <- checked(estimator, data), name, fixed = TRUE, class = "semicausal_specification")
      expect_near(fit$specification$bias, coef(fit) - 1, 3 * sqrt(vcov(fit)[1]))
      expect_output(print(fit), "Concern: The propensity score lacks")
    }
    fit <- suppressWarnings(effect_weight(y ~ t | ., data, inference = "asymptotic"))
    mended <- expect_no_warning(update(fit, fit$specification$formula))
    expect_lt(abs(coef(mended) - 1), 3 * sqrt(vcov(mended)[1]))
  }
})

test_that("a right score, and a missing term that the outcome ignores, draw no warning", {
  for (estimator in estimators) {
    right <- expect_no_warning(checked(estimator, term_study()))
    expect_identical(nrow(right$specification$terms), 0L)
    harmless <- expect_no_warning(checked(estimator, term_study(quote(0.25 * (x1^2 - 1)), weight = 0)))
    expect_identical(harmless$specification$terms$term, "I(x1^2)")
  }
})

test_that("the statistic is Rao's, where the model's variance is the larger", {
  data <- term_study(quote(0.3 * x1 * x2))
  for (link in c("logit", "probit")) {
    scored <- sample_problem(transform(data, d = t, t = NULL), "ATE", new_scheme("weight"), link)
    model <- with_term(c(scored[c("z", "theta", "link", "treated")], list(counts = 1)), NULL)
    added <- scored$x[, 1] * scored$x[, 2]
    short <- glm(scored$treated ~ scored$x, binomial(link), epsilon = 1e-12)
    rao <- anova(short, update(short, . ~ . + added), test = "Rao")$Rao[2]
    statistic <- term_statistics(cbind(added), model)
    expect_true(statistic <= rao + 1e-4 && statistic > 0.9 * rao)
  }
})

test_that("terms of factors, labelled columns, odd names and splines can be added", {
  data <- term_study(quote(0.9 * x1 * (x2 > 0.4)))
  data$g <- cut(data$x2, c(-Inf, -0.4, 0.4, Inf), c("low", "mid", "it's \"high\""))
  data$coded <- structure(as.numeric(data$g), labels = c(low = 1, mid = 2, high = 3))
  data$`my x` <- data$x1
  for (formula in c(~ t | x1 + g, ~ t | `my x` + coded, ~ t | poly(x1, 2) + I(x2 > 0.4), ~ t | x1 + factor(coded))) {
    expect_warning(design <- despite_imbalance(effect_weight(formula, data)), "update(design", fixed = TRUE)
    mended <- suppressMessages(despite_imbalance(update(design, design$specification$formula, check = FALSE)))
    expect_gt(length(mended$score_coefficients), length(design$score_coefficients))
    expect_gt(cor(propensity(mended), plogis(0.4 * data$x1 + 0.3 * data$x2 + 0.9 * data$x1 * (data$x2 > 0.4))), 0.95)
  }
})

test_that("the check changes no number and no random state, and can be turned off", {
  data <- term_study(quote(0.3 * x1 * x2), n = 1000)
  withr::local_seed(1)
  state <- .Random.seed
  fit <- suppressWarnings(effect_weight(y ~ t | ., data, draws = 40, seed = 1))
  expect_identical(.Random.seed, state)
  off <- expect_no_warning(update(fit, check = FALSE))
  expect_identical(tidy(off), tidy(fit))
  expect_null(off$specification)
  expect_null(update(fit, inference = "none")$specification)
  expect_identical(suppressWarnings(update(fit, data = data[1000:1, ]))$specification$bias, fit$specification$bias)
  expect_error(update(fit, check = "yes"), "`check` must be TRUE or FALSE")
})

test_that("wrong scores from elsewhere are found by their bias, and copies in clusters find no term", {
  data <- term_study(quote(0.3 * (x1^2 - 1)))
  data$p <- fitted(glm(t ~ x1 + x2, binomial(), data))
  expect_warning(checked(effect_weight, data, propensity = ~p), "`propensity` may be wrong")
  copies <- transform(term_study(n = 200)[rep(1:200, 20), ], id = rep(1:200, 20), y = y + cos(1:4000))
  expect_identical(nrow(checked(effect_weight, copies, cluster = ~id)$specification$terms), 0L)
})

test_that("the square of a date, and of a number far from zero, can be added", {
  data <- term_study(quote(0.3 * (x1^2 - 1)))
  data <- transform(data, day = as.Date("2020-01-01") + 100 * x1, far = 1e6 + x1)
  for (formula in c(~ t | day + x2, ~ t | far + x2)) {
    design <- suppressWarnings(effect_weight(formula, data))
    expect_no_warning(update(design, design$specification$formula))
  }
})

test_that("a few clusters leave the terms untested, but not the bias", {
  data <- transform(term_study(quote(0.5 * (x1^2 - 1))), id = 1:4)
  found <- capture_warnings(fit <- checked(effect_weight, data, cluster = ~id))
  expect_match(found, "too few clusters to tell", all = FALSE)
  expect_null(fit$specification$terms)
})

test_that("small arms and an outcome without noise are checked without fault", {
  data <- term_study(n = 100)
  few <- data[c(which(data$t == 1)[1:3], which(data$t == 0)), ]
  fit <- suppressWarnings(effect_weight(y ~ t | x1, few, "ATT", inference = "asymptotic"))
  expect_true(is.finite(fit$specification$bias))
  exact <- expect_no_warning(checked(effect_weight, transform(data, y = 5 * t), few_events = 0))
  expect_identical(exact$specification$bias, 0)
})

test_that("a correction by a learner that misses the term too is checked", {
  data <- term_study(quote(0.3 * (x1^2 - 1)))
  for (estimator in estimators) {
    expect_warning(checked(estimator, data, bias_correct = learn_glm(), seed = 1), "I(x1^2)", fixed = TRUE)
    expect_no_warning(checked(estimator, data, bias_correct = learn_additive(), seed = 1))
  }
})
