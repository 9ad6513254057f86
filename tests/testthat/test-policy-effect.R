test_that("both methods match the twin", {
  data <- policy_study()
  fold <- assign_folds(data$s, 5, 1, 1)
  for (method in c("series", "paper")) {
    fit <- on_study(policy_expand(c(0.2, 0.6)), method = method)
    inflation <- 1 / (1 - 2 / min(table(data$s)))^2 / (1 - 3 / 600)
    for (k in 1:2) {
      expected <- twin_policy(data, c(0.2, 0.6)[k], propensity(fit), fold, method)
      expect_equal(c(coef(fit)[[k]], vcov(fit)[k, k] / inflation), expected, tolerance = 1e-5)
    }
  }
  expect_valid_fit(fit)
  expect_named(coef(fit), c("expand(0.2)", "expand(0.6)"))
})

test_that("scores are fitted to the other folds, or to all rows for a few instruments", {
  data <- policy_study()
  fold <- assign_folds(data$s, 5, 1, 1)
  expect_lte(diff(range(table(fold, data$s)[, 2])), 1)
  for (link in c("probit", "logit")) {
    expected <- twin_crossed(fold, function(training) {
      predict(glm(s ~ z + x1, binomial(link), data[training, ]), data, type = "response")
    })
    expect_near(propensity(on_study(propensity = link, small_sample = FALSE)), expected, 1e-4)
    expect_near(propensity(on_study(propensity = link)), fitted(glm(s ~ z + x1, binomial(link), data)), 1e-6)
  }
  own <- function(x, s, newx) plogis(cbind(1, newx) %*% glm.fit(cbind(1, x), s, family = binomial())$coefficients)
  expect_near(propensity(on_study(propensity = own)), expected, 1e-8)
  bandwidth <- coef(kernel_bw(s ~ z + x1, data))
  expected <- twin_crossed(fold, function(training) twin_means(data, data$s, bandwidth, counts = training))
  expect_near(propensity(on_study(propensity = "kernel")), expected, 1e-8)
  expect_error(on_study(propensity = function(x, s, newx) 2), "a probability for each of the 120 rows")
})

test_that("every learner and method recovers the true effects in a large sample", {
  skip_if_quick()
  skip_if_not_installed("glmnet")
  data <- policy_study(8000)
  policies <- list(policy_expand(0.3), policy_shift(z = 0.4), policy_custom(sqrt))
  index <- data$z + data$x1 / 3
  p <- pnorm(index)
  truth <- vapply(list(0.3 + 0.7 * p, pnorm(index + 0.4), sqrt(p)), function(new) {
    mean((new - p) * (1 + data$x1 / 2) + (dnorm(qnorm(new)) - dnorm(index)) / 2) / mean(new - p)
  }, 0)
  for (propensity in c("probit", "logit", "kernel", "lasso")) {
    fit <- on_study(policies, propensity, data = data)
    expect_lt(max(abs(coef(fit) - truth) / sqrt(diag(vcov(fit)))), 3)
  }
  expect_near(coef(on_study(policies, method = "paper", data = data)), truth, 0.1)
  curve <- mte(fit <- on_study(data = data), at = 1:9 / 10, newdata = data.frame(x1 = 1, x2 = 0))
  expect_lt(max(abs(curve$estimate - 1.5 + qnorm(curve$at) / 2) / curve$std.error), 3)
  expect_near(unlist(fit$beta), c(1, 1, 1.5, 1), 0.05)
})

test_that("a custom policy can restate a built-in one, with or without its derivative", {
  expected <- tidy(on_study())[-1]
  expand <- function(p, z) p + 0.2 * (1 - p)
  expect_equal(tidy(on_study(policy_custom(expand)))[-1], expected)
  expect_equal(tidy(on_study(policy_custom(expand, function(p) 0.8)))[-1], expected)
  targeted <- on_study(policy_custom(function(p, z) p + 0.2 * (1 - p) * (z$x1 > 0)))
  expect_equal(tidy(on_study(weight = ~ 3 * (x1 > 0)))[-1], tidy(targeted)[-1])
})

test_that("policies share the first stages and have a joint variance", {
  joint <- on_study(list(policy_expand(c(0.2, 0.21)), policy_shift(z = -0.3)))
  expect_equal(tidy(joint)[3, ], tidy(on_study(policy_shift(z = -0.3))), ignore_attr = TRUE)
  expect_gt(cov2cor(vcov(joint))[1, 2], 0.999)
  expect_output(print(summary(joint)), "first-stage F.*z - 0.3")
})

test_that("a shift carries over to terms built from the instrument", {
  data <- transform(policy_study(), double = 2 * z)
  expect_equal(
    unname(coef(on_study(policy_shift(double = 0.6), formula = y ~ s | x1 + x2 | poly(double, 2) * x1, data = data))),
    unname(coef(on_study(policy_shift(z = 0.3), formula = y ~ s | x1 + x2 | (z + I(z^2)) * x1)))
  )
})

test_that("units, threads and the seed behave", {
  data <- policy_study(5000)
  fit <- on_study(data = data, threads = 1)
  expect_identical(
    on_study(data = data, threads = 2)[c("coefficients", "vcov", "curves")], fit[c("coefficients", "vcov", "curves")]
  )
  expect_equal(coef(on_study(data = transform(data, y = 5 * y + 100, x1 = 1e3 * x1 + 7, z = -z))), 5 * coef(fit))
  withr::local_seed(1)
  state <- .Random.seed
  noisy <- function(x, s, newx) pnorm(newx[, "z"] + rnorm(nrow(newx), 0, 0.05))
  expect_identical(coef(on_study(propensity = noisy)), coef(on_study(propensity = noisy)))
  expect_identical(.Random.seed, state)
})

test_that("arms can have their own covariates, or none", {
  fit <- on_study(arm_covariates = list(control = ~x1))
  expect_identical(lapply(fit$beta, names), list(control = "x1", treated = c("x1", "x2")))
  for (method in c("series", "paper")) {
    expect_valid_fit(on_study(formula = y ~ s | 1 | z, method = method))
    expect_valid_fit(on_study(arm_covariates = list(control = ~1), method = method))
  }
  expect_error(on_study(arm_covariates = list(~x1)), "named `control` or `treated`")
})

test_that("the band is wider when uniform, and the plots draw", {
  fit <- on_study(policy_expand(1:3 / 10))
  uniform <- mte(fit)
  ratio <- (uniform$upper - uniform$estimate) / uniform$std.error
  expect_true(all(ratio > qnorm(0.975) & ratio < sqrt(qchisq(0.95, 4))))
  expect_equal(mte(fit, band = "pointwise")$upper, uniform$estimate + qnorm(0.975) * uniform$std.error)
  expect_error(mte(fit, at = 1), "within the observed range")
  withr::local_pdf(NULL)
  expect_silent(list(plot(uniform), plot(fit), plot(fit, "overlap"), plot(on_study(policy_custom(sqrt)))))
})

test_that("doubtful designs are diagnosed", {
  data <- transform(policy_study(), noise = sin(1:600), twice = 2 * x1, rare = 1:600 %in% c(1, 2))
  expect_error(on_study(formula = y ~ s | x1 + z | z + x1), "no excluded instrument")
  expect_warning(on_study(formula = y ~ s | x1 | noise + x1, data = data), "`noise`\\) are weak") |> suppressWarnings()
  expect_warning(on_study(policy_expand(0.9), data = subset(data, z < 0.5)), "leave the observed range")
  expect_error(on_study(formula = y ~ s | 1 | I(z > 0), degree = 2), "takes only 2 values")
  expect_error(on_study(policy_custom(identity)), "moves nobody")
  expect_error(policy_expand(0), "moves nobody")
  expect_error(policy_shift(z = 0), "moves nobody")
  expect_warning(on_study(policy_custom(function(p) 0.9 * p + 0.05)), "within three standard errors")
  expect_error(on_study(policy_custom(function(p) p + 0.1)), "must be within 0 and 1")
  expect_error(on_study(policy_shift(x1 = 1)), "excluded instruments \\(`z`\\), not `x1`")
  expect_message(on_study(formula = y ~ s | x1 + twice | z + x1, data = data), "collinear.*`twice`")
  expect_error(on_study(shrink = 1), "`shrink` does not apply")
  expect_error(on_study(0.1), "must come from `policy_expand")
})

test_that("a rare dummy is named, and the fit goes on", {
  skip_if_quick()
  data <- policy_study()
  fold <- assign_folds(data$s, 5, 1, 1)
  data$rare <- 1:600 %in% c(which(fold == 1 & data$s == 0)[1], which(fold == 1 & data$s == 1)[1])
  expect_warning(
    fit <- on_study(formula = y ~ s | x1 + rare | z + x1 + rare, data = data, small_sample = FALSE), "is so rare"
  )
  expect_valid_fit(fit)
  data$rare <- data$rare & data$s == 1
  expect_warning(
    on_study(formula = y ~ s | x1 + rare | z + x1, data = data),
    "`rareTRUE` is constant or collinear among the controls"
  )
  for (small_sample in c(TRUE, FALSE)) {
    expect_message(
      fit <- suppressWarnings(on_study(formula = y ~ s | x1 | z + x1 + rare, data = data, small_sample = small_sample)),
      "`rareTRUE` predicts `s` perfectly in 1 row"
    )
    expect_near(coef(fit), coef(on_study(formula = y ~ s | x1 | z + x1)), 0.1)
  }
})

test_that("slips in a policy are caught, and a jump does not spoil its derivative", {
  skip_if_quick()
  data <- simulate_design("policy", 500, seed = 1)
  fit <- function(policy, selection = ~z.1) {
    effect_policy(eval(bquote(y ~ s | x.1 | .(selection[[2]]))), data, policy, seed = 1)
  }
  expect_error(fit(policy_custom(function(p) min(1, p + 0.1))), "pmin")
  expect_error(fit(policy_shift(z.1 = 0.5), ~ rank(z.1)), "depends on the whole sample")
  expect_equal(coef(fit(policy_shift(z.1 = 0.5), ~ I(z.1 - mean(z.1)))), coef(fit(policy_shift(z.1 = 0.5))))
  expect_equal(coef(fit(policy_shift(z.1 = 0.5), ~ scale(z.1))), coef(fit(policy_shift(z.1 = 0.5))))
  expect_equal(
    coef(fit(list(a = policy_custom(function(p, a = 0.1) p + a * (1 - p))))), coef(fit(list(a = policy_expand(0.1))))
  )
  jumping <- policy_custom(function(p) p + 0.2 * (p < 0.5))[[1]]
  expect_equal(apply_policy(jumping, c(0, 0.499999, 0.500001, 1), NULL)$slopes, rep(1, 4))
})

test_that("the score takes any learner, and the short forms are learners", {
  expect_identical(coef(on_study(propensity = learn_glm("probit"))), coef(on_study()))
  data <- policy_study(3000)
  policies <- list(policy_expand(0.2), policy_shift(z = 0.1))
  probit <- suppressWarnings(on_study(policies, data = data))
  stacked <- suppressWarnings(on_study(policies, learn_stack(), data = data))
  expect_match(stacked$method, "stack score")
  expect_lt(rms(propensity(stacked) - propensity(probit)), 0.03)
  expect_near(coef(stacked), coef(probit), 0.05)
})

test_that("a constant covariate changes nothing", {
  data <- cbind(policy_study(), one = 1)
  fit <- suppressMessages(on_study(formula = y ~ s | x1 + x2 + one | z + x1 + one, data = data))
  expect_equal(coef(fit), coef(on_study()))
})
