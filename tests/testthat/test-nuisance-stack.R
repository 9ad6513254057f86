test_that("a stack's weights are the best of all active sets, under its prior", {
  withr::local_seed(1)
  for (case in 1:30) {
    y <- rnorm(40)
    w <- runif(40, 0.5, 1.5)
    index <- matrix(rnorm(120), 40) + outer(y, rnorm(3))
    unit <- sqrt(min(colMeans((y - index)^2)))
    x <- cbind(1, index / unit)
    prior <- rbind(0, cbind(0, 2 * diag(3) + 10))
    gram <- crossprod(x, w * x) + prior
    right <- drop(crossprod(x, w * y / unit) + prior %*% rep(1 / 3, 4))
    candidates <- apply(expand.grid(TRUE, 0:1, 0:1, 0:1) == 1, 1, function(active) {
      replace(numeric(4), active, solve(gram[active, active], right[active]))
    })
    loss <- apply(candidates, 2, function(b) if (any(b[-1] < 0)) Inf else sum(b * (gram %*% b / 2 - right)))
    mix <- stack_weights(index, list(y = y, weights = w, binary = FALSE))
    expect_equal(c(mix$intercept / unit, mix$weights), candidates[, which.min(loss)])
  }
})

test_that("with many rows, a stack's weights are those of a regression on its members", {
  withr::local_seed(2)
  index <- matrix(rnorm(6e4), ncol = 3)
  mean <- drop(index %*% c(0.3, 0.9, -0.5)) - 1
  for (binary in c(FALSE, TRUE)) {
    y <- if (binary) rbinom(2e4, 1, plogis(mean)) else mean + rnorm(2e4)
    mix <- stack_weights(index, list(y = as.double(y), weights = numeric(), binary = binary))
    expected <- coef(glm(y ~ index[, 1:2], family = if (binary) binomial() else gaussian()))
    expect_near(c(mix$intercept, mix$weights), c(expected, 0), 0.005)
  }
})

test_that("a stack gives its weight to the member that fits, and fits each member once", {
  data <- withr::with_seed(3, data.frame(y = rnorm(500), x = rnorm(500)))
  data$y <- data$y + data$x^2
  calls <- 0
  flat <- learn_custom(function(x, y, newx) {
    calls <<- calls + 1
    rnorm(nrow(newx))
  })
  fit <- learn_once(learn_stack(flat, learn_additive()), data)
  expect_near(fit$members[, "weight"], 0:1, 0.1)
  expect_identical(calls, 5)
  expect_gte(explained_share(fit$means, fit$task), max(fit$members[, "explained"]))
})
