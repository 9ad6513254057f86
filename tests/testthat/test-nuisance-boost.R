stepped_rows <- function(n = 1500) {
  withr::local_seed(1)
  data <- data.frame(y = 0, x = rnorm(n), g = factor(sample(12, n, TRUE)), w = runif(n))
  data$w[sample(n, 300)] <- NA
  truth <- 2 * (data$x > 0.5) * (data$g %in% c(1, 5, 6, 11)) + (is.na(data$w) | data$w > 0.5)
  structure(transform(data, y = truth + rnorm(n, 0, 0.5)), truth = truth)
}

test_that("trees find thresholds, sets of levels and missing values, and predict as their twin does", {
  data <- stepped_rows()
  fit <- learn_once(learn_boost(), data)
  expect_lt(rms(fit$means - attr(data, "truth")), 0.2)
  expected <- mean(data$y) + sd(data$y) * twin_forest(fit$model$forests[[4]], fit$task$points)
  expect_equal(fit$means[fit$fold == 4], expected[fit$fold == 4])
})

test_that("the first split is the best one", {
  withr::local_seed(2)
  data <- data.frame(y = 0, a = sample(20, 2000, TRUE), b = sample(20, 2000, TRUE))
  data$y <- (data$a > 4) + 3 * (data$b > 13) + rnorm(2000, 0, 0.1)
  fit <- learn_once(learn_boost(trees = 1, leaves = 3, rate = 1), data)
  forest <- fit$model$forests[[1]]
  expect_identical(list(forest$feature, as.integer(forest$low)), list(2:1, c(13L, 4L)))
  expect_near(mean(fit$means[data$b > 13]), mean(data$y[data$b > 13]), 0.05)
})

test_that("all folds keep the number of trees with the least loss out of fold", {
  data <- stepped_rows(400)
  fit <- learn_once(learn_boost(rate = 0.5), data)
  count <- unique(vapply(fit$model$forests, function(forest) length(forest$sizes), 0))
  expect_length(count, 1)
  loss <- function(trees) {
    sum(vapply(1:5, function(k) {
      forest <- replace(fit$model$forests[[k]], "sizes", list(fit$model$forests[[k]]$sizes[seq_len(trees)]))
      sum((c(scale(data$y)) - twin_forest(forest, fit$task$points))[fit$fold == k]^2)
    }, 0))
  }
  expect_equal(which.min(vapply(seq_len(count), loss, 0)), count)
})

test_that("trees improve on their start", {
  data <- stepped_rows()
  truth <- attr(data, "truth") + 3 * data$x
  data$y <- data$y + 3 * data$x
  error <- function(learner) rms(learn_once(learner, data)$means - truth)
  both <- error(learn_boost(start = learn_glm()))
  expect_lt(both, 0.6 * error(learn_glm()))
  expect_lt(both, error(learn_boost()))
})

test_that("forests that grow apart and in stages are those that grow in step", {
  fit <- learn_once(learn_boost(rate = 0.05), stepped_rows(400))
  boosting <- boost_inputs(fit$plan, fit$task, new_splits(fit$fold, 5L, 1L), NULL)
  grown <- list()
  for (trees in c(20, 1000)) {
    boosting$trees <- trees
    grown <- c(grow_forests(boosting, grown, 0, 2, runtime()), grow_forests(boosting, grown, 2, 3, runtime()))
    forests <- cpp_best_forests(grown, boosting$features, 1000)
    expect_identical(forests, if (trees == 20) list() else fit$model$forests)
  }
})

test_that("a large sample's trees, which draw whole runs of rows, predict as their twin does on any threads", {
  data <- stepped_rows(160000)
  fits <- lapply(1:2, function(threads) learn_once(learn_boost(30, rate = 0.3), data, run = runtime(threads)))
  expect_identical(fits[[1]]$means, fits[[2]]$means)
  fit <- fits[[1]]
  expect_lt(rms(fit$means - attr(data, "truth")), 0.1)
  rows <- head(which(fit$fold == 2), 500)
  expected <- twin_forest(fit$model$forests[[2]], point_rows(fit$task$points, rows))
  expect_equal(fit$means[rows], mean(data$y) + sd(data$y) * expected)
})

test_that("a split may take any set of a factor's many levels", {
  data <- withr::with_seed(1, data.frame(y = rnorm(6000, 0, 0.1), g = factor(sample(120, 6000, TRUE))))
  data$y <- data$y + as.integer(data$g) %% 2
  fit <- learn_once(learn_boost(5, rate = 1), data)
  expect_lt(rms(fit$means - as.integer(data$g) %% 2), 0.05)
  expected <- mean(data$y) + sd(data$y) * twin_forest(fit$model$forests[[1]], fit$task$points)
  expect_equal(fit$means[fit$fold == 1], expected[fit$fold == 1])
})
