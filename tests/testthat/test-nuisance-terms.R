test_that("a number's place on the grid gives it back", {
  x <- withr::with_seed(1, c(rlnorm(500), NA))
  axis <- grid_coding(list(x))[[1]]
  feature <- place_on_axis(x, axis)
  bin <- as.integer(feature$bins) + 1
  expect_identical(bin[501], length(axis$points) + 1)
  width <- c(diff(axis$points), 0)[bin]
  inside <- which(x <= max(axis$points))
  expect_gt(length(inside), 495)
  expect_true(all((abs(axis$points[bin] + width * as.integer(feature$fractions) / 256 - x) <= width / 256)[inside]))
})

test_that("the ridge is the one with the greatest marginal likelihood", {
  withr::local_seed(3)
  x <- matrix(rnorm(150 * 30), 150)
  data <- data.frame(y = drop(x %*% rnorm(30, 0, 0.2)) + rnorm(150), x)
  for (set in instruction_sets()) {
    withr::local_options(semicausal.instructions = set)
    fit <- learn_once(learn_glm(), data)
    columns <- twin_columns(fit$model[[1]]$terms, plan_blocks(fit$plan, fit$task$points), fit$task$points)
    expected <- columns %*% twin_ridge(columns[fit$fold != 1, ], data$y[fit$fold != 1])
    expect_near(fit$means[fit$fold == 1], expected[fit$fold == 1], 1e-3)
  }
})

test_that("a binary fit solves the penalised likelihood equations, even under separation", {
  withr::local_seed(4)
  x <- matrix(rnorm(400 * 5), 400)
  for (noise in c(2, 0)) {
    data <- data.frame(y = as.double(rowSums(x) + noise * rlogis(400) > 0), x)
    fit <- learn_once(learn_glm(), data)
    model <- fit$model[[1]]
    columns <- twin_columns(model$terms, plan_blocks(fit$plan, fit$task$points), fit$task$points)[fit$fold != 1, ]
    score <- drop(crossprod(columns, data$y[fit$fold != 1] - plogis(columns %*% model$coefficients)))[-1]
    # One penalty serves all slopes, so each score is that multiple of its slope.
    expect_near(score, model$coefficients[-1] * sum(score) / sum(model$coefficients[-1]), 0.1)
    expect_true(all(fit$means > 0 & fit$means < 1))
  }
})

test_that("the additive fit finds curves and products, and its predictions are those of its terms", {
  withr::local_seed(5)
  data <- data.frame(y = 0, a = rlnorm(1000), b = runif(1000, -3, 3), c = rnorm(1000), e = rnorm(1000), u = rnorm(1000))
  truth <- with(data, log(a) + sin(2 * b) + c * e)
  data$y <- truth + rnorm(1000, 0, 0.5)
  fit <- learn_once(learn_additive(), data)
  expect_lt(rms(fit$means - truth), 0.15)
  expect_gt(rms(learn_once(learn_additive(order = 1), data)$means - truth), 0.9)
  model <- fit$model[[3]]
  index <- twin_columns(model$terms, c(fit$task$points$blocks, model$jumps), fit$task$points) %*% model$coefficients
  expect_equal(fit$means[fit$fold == 3], (mean(data$y) + sd(data$y) * index)[fit$fold == 3])
})

test_that("noise brings in next to nothing", {
  skip_if_quick()
  samples <- lapply(1:10, function(seed) withr::with_seed(seed, data.frame(matrix(rnorm(500 * 21), 500))))
  for (learner in list(learn_glm(), learn_additive(), learn_boost(), learn_stack())) {
    expect_lt(mean(vapply(samples, function(data) var(learn_once(learner, data)$means), 0)), 0.02)
  }
})

test_that("a factor with hundreds of levels is a random intercept", {
  withr::local_seed(7)
  site <- factor(rep(1:300, 10))
  effects <- rnorm(300)
  data <- data.frame(y = effects[site] + rnorm(3000), site)
  fit <- learn_once(learn_glm(), data)
  training <- fit$fold != 1
  sizes <- tabulate(site[training], 300)
  best <- c(rowsum(data$y[training] - mean(data$y), site[training])) / (sizes + 1)
  expect_near(sd(data$y) * fit$model[[1]]$group_effects[[1]], best, 0.1)
})

test_that("a formula's products reach the linear model", {
  data <- withr::with_seed(8, data.frame(a = rnorm(400), b = rnorm(400), d = 0:1, e = rnorm(400)))
  explained <- function(formula) effect_aipw(formula, data, learner = learn_glm(), seed = 1)$learners$explained[2]
  expect_gt(explained(2 * a * b + e ~ d | a * b), 0.7)
  expect_lt(explained(2 * a * b + e ~ d | a + b), 0.1)
})

test_that("a sample that is fitted in parts gives the same bits on any threads", {
  withr::local_seed(9)
  data <- data.frame(y = rnorm(40000), x = rnorm(40000))
  data$y <- data$y + abs(data$x)
  fits <- lapply(1:2, function(threads) learn_once(learn_additive(), data, run = runtime(threads))$means)
  expect_identical(fits[[1]], fits[[2]])
  expect_lt(rms(fits[[1]] - abs(data$x)), 0.05)
})

test_that("the additive fit finds jumps and their products", {
  withr::local_seed(10)
  data <- data.frame(y = 0, age = sample(40:90, 1500, TRUE), x = rnorm(1500), u = rnorm(1500))
  truth <- 2 * (data$age >= 65) * (1 + (data$x > 0.7)) + data$u
  data$y <- truth + rnorm(1500, 0, 0.5)
  fit <- learn_once(learn_additive(), data)
  expect_lt(median(abs(fit$means - truth)), 0.05)
  model <- fit$model[[1]]
  jump <- Find(function(block) block$feature == 1, model$jumps)
  expect_identical(which.max(diff(jump$table)) + 40L, 65L)
  index <- twin_columns(model$terms, c(fit$task$points$blocks, model$jumps), fit$task$points) %*% model$coefficients
  expect_equal(fit$means[fit$fold == 1], (mean(data$y) + sd(data$y) * index)[fit$fold == 1])
})

test_that("a number's axis is that of its twin", {
  columns <- withr::with_seed(1, list(
    rlnorm(500, 0, 2), c(rnorm(30000), rep(NA, 500)), rpois(300, 3) + 0, c(2, NA), c(NA_real_, NA), c(-1e308, 0, 1e308)
  ))
  expect_equal(grid_coding(columns, runtime(2)), lapply(columns, twin_axis))
})

test_that("each instruction set and any threads give the same learners", {
  data <- withr::with_seed(1, data.frame(y = 0, a = rnorm(9000), b = runif(9000), g = gl(3, 3000)))
  for (binary in c(FALSE, TRUE)) {
    data$y <- withr::with_seed(2, with(data, sin(2 * a) + b * (g == 2) + rnorm(9000)))
    if (binary) data$y <- as.double(data$y > 0)
    means <- function(threads, set) {
      run <- withr::with_options(list(semicausal.instructions = set), runtime(threads))
      learn_once(learn_stack(), data, run = run)$means
    }
    expected <- means(1, "avx512")
    expect_identical(means(2, "avx512"), expected)
    expect_lt(rms(means(2, "portable") - expected), 0.01)
  }
})
