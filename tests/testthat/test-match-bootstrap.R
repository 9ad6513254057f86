draw_options <- function(problem, ...) {
  potential_options(problem, cpp_score_effect(problem, runtime()), list(bootstrap = potential_errors(...), draws = 10))
}

test_that("each draw matches the twin", {
  skip_if_quick()
  schemes <- list(
    new_scheme("nearest", 2), new_scheme("nearest", caliper = 0.01), new_scheme("weight"),
    new_scheme("weight", normalize = FALSE), new_scheme("subclass", subclasses = 3)
  )
  withr::local_seed(1)
  for (scheme in schemes) {
    for (estimand in c("ATE", "ATT", "ATC")) {
      for (errors in c("complete", "paper")) {
        # One covariate, so that the twin's slightly different refit keeps the order.
        data <- matching_study(200, sample(100, 1))[-3]
        problem <- suppressWarnings(sample_problem(data, estimand, scheme, sample(c("logit", "probit"), 1)))
        options <- draw_options(problem, errors = errors, degree = sample(3, 1), knots = sample(0:1, 1))
        expected <- twin_potential_error(problem, options, cpp_potential_resample(problem, options, 1, 3, runtime()))
        expect_near(diff(cpp_potential_errors(problem, options, 1, 0, 3, runtime())[3, ]), expected, 2e-4)
      }
    }
  }
})

test_that("residuals come from nearest neighbours, and counts from the same block", {
  data <- transform(matching_study(400, tied = TRUE), x3 = 50 * x1 + seq_len(400) %% 3)
  problem <- sample_problem(data, "ATE", new_scheme("nearest"))
  block <- findInterval(problem$scores, quantile(problem$scores, 1:4 / 5))
  for (metric in c("euclidean", "mahalanobis")) {
    draw <- cpp_potential_resample(problem, draw_options(problem, metric = metric), 1, 1, runtime())
    spread <- if (metric == "euclidean") diag(3) else cov(problem$x)
    distances <- apply(problem$x, 1, mahalanobis, x = problem$x, cov = spread)
    distances[outer(problem$treated, problem$treated, "==")] <- Inf
    expect_near(distances[cbind(1:400, draw$residual)], apply(distances, 1, min), 1e-9)
    expect_identical(block[draw$count], block)
    expect_identical(problem$treated[draw$count], !problem$treated)
  }
})

test_that("tied neighbours lend in turn, and imputations repeat as asked", {
  problem <- sample_problem(transform(matching_study(400), x1 = x1 > 0, x2 = x2 > 0), "ATE", new_scheme("nearest"))
  draws <- lapply(1:3, cpp_potential_resample,
    problem = problem, options = draw_options(problem, imputations = 2), seed = 1, runtime = runtime()
  )
  expect_gt(length(unique(draws[[1]]$residual)), 200)
  expect_identical(draws[[3]]$count, draws[[1]]$count)
  expect_false(identical(draws[[2]]$count, draws[[1]]$count))
  expect_false(identical(draws[[3]]$ones, draws[[1]]$ones))
})

test_that("treatments are redrawn from the score", {
  problem <- sample_problem(matching_study(50000), "ATE", new_scheme("nearest"))
  draw <- cpp_potential_resample(problem, draw_options(problem), 1, 1, runtime())
  expect_identical(sum(draw$zeros, draw$ones), 50000)
  refit <- glm(cbind(draw$ones, draw$zeros) ~ problem$treated + offset(qlogis(problem$scores)), binomial)
  expect_near(coef(refit), c(0, 0), 0.06)
})

test_that("empty blocks borrow, rare categories survive, and thin draws are counted", {
  data <- matching_study(80, intercept = -2)
  data$rare <- seq_len(80) %in% c(which(data$d == 1)[1], which(data$d == 0)[1:2])
  fit <- suppressWarnings(effect_match(y ~ d | ., data, bootstrap = potential_errors(blocks = 40), seed = 1))
  expect_lt(fit$bootstrap$discarded, 20)
  expect_warning(effect_match(y ~ d | x1, data, "ATT", sum(data$d) - 4, seed = 1), "Discarded [0-9]+ of 999")
  expect_error(effect_match(y ~ d | 1, data[1:25, ], bootstrap = potential_errors(degree = 8)), "Lower `degree`")
})

test_that("in a large sample the bootstrap agrees with the asymptotic errors", {
  skip_if_quick()
  data <- matching_study(5000)
  for (estimator in list(effect_match, effect_weight, effect_subclass)) {
    for (estimand in c("ATE", "ATT")) {
      expect_equal(
        sqrt(vcov(estimator(y ~ d | ., data, estimand, seed = 1))),
        sqrt(vcov(estimator(y ~ d | ., data, estimand, inference = "asymptotic"))),
        tolerance = 0.1
      )
    }
  }
})

test_that("with few treated rows, the interval is about as long as the asymptotic one", {
  skip_if_quick()
  for (seed in 1:3) {
    data <- term_study(seed = seed, intercept = -5)
    span <- function(estimator, ...) diff(c(confint(suppressWarnings(estimator(y ~ t | ., data, "ATT", ...)))))
    asymptotic <- span(effect_weight, inference = "asymptotic")
    expect_lt(span(effect_weight, draws = 199, seed = 1), 1.5 * asymptotic)
    # A single match for each doubles the variance.
    expect_lt(span(effect_match, draws = 199, seed = 1), 1.5 * sqrt(2) * asymptotic)
  }
})

test_that("the standard error of PSID is near the sandwich's, unless the cubic is asked for", {
  error <- function(...) {
    sqrt(vcov(suppressWarnings(effect_weight(re78 ~ trt | ., study_data("nsw_psid1"), "ATT", check = FALSE, ...))))[1]
  }
  expect_near(error(draws = 199, seed = 1) / error(inference = "asymptotic"), 1, 0.25)
  expect_gt(error(draws = 199, seed = 1, bootstrap = potential_errors(degree = 3)), 2000)
})

test_that("the steady regression is weighted, has a degree for each arm, and stays level beyond its scores", {
  data <- transform(term_study(intercept = -5), d = t, t = NULL)
  problem <- suppressWarnings(sample_problem(data, "ATT", new_scheme("weight")))
  series <- draw_options(problem)$series
  expect_equal(unname(series$degrees), c(3, 1))
  for (arm in 1:2) {
    own <- as.integer(problem$arm) == arm
    rows <- data.frame(y = problem$y, p = problem$scores, w = ifelse(problem$treated, 1, 1 / (1 / problem$scores - 1)))
    model <- lm(y ~ poly(p, series$degrees[arm]), rows[own, ], weights = w)
    rows$p <- pmin(pmax(rows$p, min(rows$p[own])), max(rows$p[own]))
    expect_near(cpp_score_series(problem, series)[[arm]], predict(model, rows), 1e-5)
  }
})
