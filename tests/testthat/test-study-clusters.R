clustered_study <- function(clusters = 40) {
  withr::local_seed(5)
  id <- rep(seq_len(clusters), sample(3:8, clusters, TRUE))
  n <- length(id)
  data <- data.frame(id, x = rnorm(n), z = rnorm(n))
  data$d <- as.numeric(rnorm(n) < data$x / 3 + data$z * 0.7)
  data$y <- data$x + data$d * (1 + rnorm(clusters)[id]) + rnorm(clusters)[id] + rnorm(n)
  data
}

# The doubly robust score, from the rows of the other folds.
twin_cluster_scores <- function(data, fold, h, counts = 1) {
  kernel <- dnorm(outer(data$x, data$x, "-") / h) * outer(fold, fold, "!=")
  mean_of <- function(y, rows) drop(kernel %*% (counts * rows * y) / kernel %*% (counts * rows))
  p <- pmin(pmax(mean_of(data$d, data$d >= 0), 0.01), 0.99)
  m1 <- mean_of(data$y, data$d)
  m0 <- mean_of(data$y, 1 - data$d)
  m1 - m0 + data$d * (data$y - m1) / p - (1 - data$d) * (data$y - m0) / (1 - p)
}

test_that("the kernel estimate, its variance and its draws match the twin", {
  data <- clustered_study()
  fit <- quick_fit(data, formula = y ~ d | x, bandwidth = c(x = 0.6), cluster = ~id)
  fold <- fit$bandwidth$fold
  expect_true(all(tapply(fold, data$id, var) == 0))
  scores <- twin_cluster_scores(data, fold, 0.6)
  expect_equal(coef(fit), c(ATE = mean(scores)))
  shares <- proportions(tapply(weights(fit), data[c("id", "d")], sum, default = 0), 2)
  squares <- t(t(tapply(weights(fit)^2, data[c("id", "d")], sum, default = 0)) / c(rowsum(weights(fit), data$d))^2)
  kept <- rowSums(squares * t(t(1 - 2 * shares) + colSums(shares^2))) / rowSums(squares)
  expect_equal(c(vcov(fit)), sum(c(rowsum(scores - mean(scores), data$id))^2 / kept) / nrow(data)^2)
  expect_equal(diff(c(confint(fit))), 2 * qt(0.975, df.residual(fit)) * sqrt(c(vcov(fit))))
  expect_near(df.residual(fit), 34, 5)
  expect_output(print(fit), "Clusters: +40 values of id")
  drawn <- quick_fit(data,
    formula = y ~ d | x, bandwidth = c(x = 0.6), cluster = ~id, inference = "bootstrap", interval = "studentized",
    draws = 3, seed = 2
  )$bootstrap
  for (draw in 1:3) {
    copies <- cpp_resample_counts(40, 2, draw)
    counts <- copies[data$id]
    scores <- twin_cluster_scores(data, fold, 0.6, counts)
    estimate <- weighted.mean(scores, counts)
    expect_equal(drawn$draws[draw], estimate)
    expect_equal(drawn$errors[draw], sqrt(sum(copies * rowsum(scores - estimate, data$id)^2) * 40 / 39) / sum(counts))
  }
})

test_that("the bandwidth minimises the error out of fold, so a cluster cannot predict itself", {
  data <- transform(clustered_study(), x = ave(x, id), d = id %% 2)
  fit <- effect_kernel(y ~ d | x, data, cluster = ~id)
  expect_lt(max(abs(propensity(fit) - 0.5)), 0.45)
  data <- clustered_study()
  model <- effect_kernel(y ~ d | x, data, cluster = ~id, pilot = NULL)$outcome_bandwidth$treated
  error <- function(h) {
    kernel <- dnorm(outer(c(model$x), c(model$x), "-") / h) * outer(model$fold, model$fold, "!=")
    mean((model$y - kernel %*% model$y / rowSums(kernel))^2)
  }
  expect_equal(model$cv, optimize(error, coef(model) * c(0.7, 1.4))$objective, tolerance = 1e-6)
})

test_that("weighting resamples clusters and refits the score", {
  data <- clustered_study()
  for (normalize in c(TRUE, FALSE)) {
    fit <- effect_weight(y ~ d | x + z, data, "ATT", normalize = normalize, cluster = ~id, draws = 2, seed = 4)
    for (draw in 1:2) {
      drawn <- data[rep(seq_len(nrow(data)), cpp_resample_counts(40, 4, draw)[data$id]), ]
      again <- suppressWarnings(effect_weight(y ~ d | x + z, drawn, "ATT", normalize = normalize, inference = "none"))
      expect_equal(fit$bootstrap$draws[draw], coef(again)[[1]], tolerance = 1e-4)
    }
  }
})

test_that("copies of a row in one cluster add no information", {
  data <- transform(clustered_study(), id = seq_along(id))
  n <- nrow(data)
  weigh <- function(data, ...) vcov(effect_weight(y ~ d | x, data, inference = "asymptotic", ...))
  expect_equal(weigh(rbind(data, data, data), cluster = ~id), weigh(data) * n / (n - 1))
  policy <- function(data, ...) {
    fit <- effect_policy(y ~ d | x | x + z, data, policy_expand(0.2), repeats = 1, seed = 1, small_sample = FALSE, ...)
    c(coef(fit), vcov(fit), mte(fit, 0.5)$std.error^2)
  }
  expect_equal(
    policy(rbind(data, data, data), cluster = ~id), policy(data) * c(1, n, n) / c(1, n - 1, n - 1), tolerance = 1e-4
  )
})

test_that("the order of the rows and the coding of the clusters change nothing", {
  data <- clustered_study()
  shuffled <- transform(data[rev(seq_len(nrow(data))), ], id = sprintf("school %02d", id))
  for (estimator in list(effect_kernel, effect_weight)) {
    fit <- function(data) {
      tidy(estimator(y ~ d | . - z, data, inference = "bootstrap", draws = 40, seed = 1, cluster = ~id))
    }
    expect_equal(fit(shuffled), fit(data), tolerance = 1e-5)
  }
})

test_that("unusable clusters are named", {
  data <- clustered_study()
  weigh <- function(...) effect_weight(y ~ d | x, data, draws = 50, ...)
  expect_error(weigh(cluster = ~ I(d + 1)), "An arm lies within one value")
  expect_warning(weigh(cluster = ~ I(id %% 4)), "4 clusters.*vary alike")
  expect_error(weigh(cluster = id), "one-sided formula")
  expect_error(weigh(cluster = ~ id + z), "must be a single column")
  expect_error(weigh(cluster = ~id, bootstrap = potential_errors()), "`bootstrap` does not apply with `cluster`")
  data$id[1] <- NA
  expect_message(weigh(cluster = ~id), "id")
})
