test_that("the measures and their errors are those of the samples", {
  seen <- new.env()
  estimate <- function(x) {
    seen$means <- c(seen$means, mean(x))
    list(
      mean = data.frame(term = "mu", estimate = mean(x), conf.low = mean(x) - 0.3, conf.high = mean(x) + 0.3),
      t = t.test(x)
    )
  }
  result <- monte_carlo(function() structure(rnorm(20, 0.1), truth = c(mu = 0)), estimate, samples = 200, seed = 1)
  means <- seen$means
  expect_identical(result$term, c("mean", "t"))
  expect_equal(unlist(result[1, c("bias", "bias_se", "rmse", "coverage", "length")], use.names = FALSE), c(
    mean(means), sd(means) / sqrt(200), sqrt(mean(means^2)), mean(abs(means) <= 0.3), 0.6
  ))
  expect_equal(result$rmse_se[1], sd(means^2) / sqrt(200) / (2 * result$rmse[1]))
  expect_equal(result$coverage_se[1]^2, result$coverage[1] * (1 - result$coverage[1]) / 199)
  expect_identical(is.na(result$rejection), c(TRUE, FALSE))
})

test_that("failures and warnings are counted", {
  flaky <- function(x) if (x > 0.5) stop("too large") else data.frame(term = "x", estimate = x)
  expect_warning(result <- monte_carlo(function() runif(1), flaky, 0, 50, seed = 1), "Left out \\d+ of 50.*too large")
  expect_lt(result$samples, 40)
  expect_error(monte_carlo(function() 1, flaky, samples = 3), "failed in every sample")
  expect_message(monte_carlo(function() 0, function(x) flaky(x + nchar(warning("odd")) - 3), 0, 3), "3 of 3.*odd")
  expect_error(monte_carlo(function() 0, flaky, 1:2, 3), "`truth` has 2 values")
  expect_error(monte_carlo(function() 0, identity, samples = 3), "must return a fit")
})

test_that("each design's truth is what a large sample shows", {
  skip_if_quick()
  recovers <- function(fit, truth) expect_lt(max(abs(coef(fit) - truth) / sqrt(diag(vcov(fit)))), 4)
  for (estimand in c("ATE", "ATT", "ATC")) {
    for (dgp in 1:4) {
      data <- simulate_design("match", 20000, dgp = dgp, intercept = -0.5, seed = 1)
      fit <- suppressWarnings(effect_weight(y ~ treated | ., data, estimand, inference = "asymptotic"))
      recovers(fit, attr(data, "truth")[[estimand]])
    }
    data <- simulate_design("varying", 20000, seed = 1)
    recovers(effect_weight(y ~ treated | ., data, estimand, inference = "asymptotic"), attr(data, "truth")[[estimand]])
  }
  data <- simulate_design("kernel", 3000, effect = 0.5, seed = 1)
  recovers(effect_kernel(y ~ treated | ., data), attr(data, "truth")[["ATE"]])
  for (spec in c("A", "B", "II")) {
    data <- simulate_design("sampled", 20000, spec = spec, seed = 1)
    recovers(effect_sampled(y ~ d | v1 + v2, data, 0.3), sum(c(0.7, 0.3) * attr(data, "truth")))
  }
  data <- simulate_design("policy", 20000, selection = 15, entering = 0.3, seed = 1)
  fit <- effect_policy(y ~ s | x.1 + x.2 | ., data, list(policy_expand(0.3), policy_shift(z.1 = -0.5)), seed = 1)
  recovers(fit, attr(data, "truth")[names(coef(fit))])
  sets <- simulate_design("set", 5000, seed = 1)
  expect_near(mean(support(sets, c(1, 0))), attr(sets, "truth"), 0.012)
  expect_near(cov(simulate_design("decon", 20000, error = "skewed", readings = 2, seed = 1)), 1 + diag(2) / 4, 0.05)
})

test_that("a design's options are checked", {
  expect_error(simulate_design("match", 10, cells = 4), "are `dgp`, `link`, `intercept`, not `cells`")
  expect_error(simulate_design("kernel", 10, cells = 5), "4 or 9")
  expect_identical(simulate_design("kernel", 10, seed = 1), simulate_design("kernel", 10, seed = 1))
})
