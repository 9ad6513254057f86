blocked_trial <- function(sizes, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(block = rep(seq_along(sizes), vapply(sizes, sum, 0)))
  data$t <- unlist(lapply(sizes, function(own) sample(rep(seq_along(own) - 1, own))))
  data$x <- rnorm(nrow(data))
  data$y <- rnorm(length(sizes), 0, 2)[data$block] + data$x + data$t + rnorm(nrow(data))
  data
}

by_block <- function(formula, data, ...) {
  effect_aipw(formula, data, learner = learn_glm(), seed = 1, blocks = ~block, ...)
}

paired_interval <- function(data) {
  c(t.test(c(rowsum(data$y * (2 * data$t - 1), data$block)))$conf.int)
}

test_that("pairs give the paired t test, whether they are declared or only a covariate", {
  for (count in c(8, 100)) {
    data <- blocked_trial(rep(list(c(1, 1)), count))
    fit <- expect_silent(by_block(y ~ t | 1, data))
    expect_equal(c(confint(fit)), paired_interval(data))
    expect_equal(df.residual(fit), count - 1)
  }
  expect_output(print(fit), "Blocks: +100 values of block")
  expect_equal(c(confint(by_block(y ~ t | factor(block), data))), paired_interval(data))
  for (estimator in list(function(...) effect_aipw(..., seed = 1), effect_kernel)) {
    expect_message(evident <- estimator(y ~ t | factor(block), data), "taken as matched sets")
    expect_near(confint(evident), paired_interval(data), 0.01)
  }
  expect_message(effect_kernel(y ~ t | factor(block), data[-1, ]), "taken as matched sets") |> quietly()
  crossed <- effect_aipw(y ~ t | 1, data, blocks = ~ I(block %% 10) + I(block %/% 10))
  expect_equal(confint(crossed), confint(fit))
  expect_lt(vcov(by_block(y ~ t | x, data)), 0.7 * vcov(fit))
})

test_that("strata give the stratified estimate, and the variance within their arms and of their effects", {
  data <- blocked_trial(list(c(10, 30), c(40, 20), c(25, 25), c(45, 5)))
  fit <- by_block(y ~ t | 1, data)
  cells <- function(fun) tapply(data$y, data[c("block", "t")], fun)
  sizes <- rowSums(cells(length))
  effects <- cells(mean)[, 2] - cells(mean)[, 1]
  noise <- rowSums(cells(var) / cells(length))
  estimate <- weighted.mean(effects, sizes)
  expect_equal(propensity(fit), ave(data$t, data$block))
  expect_equal(coef(fit), c(ATE = estimate))
  variance <- sum(sizes * (sizes - 1) * noise + sizes * (effects - estimate)^2) / 200^2
  expect_near(vcov(fit) / variance, 1, 0.03)
  expect_equal(coef(by_block(y ~ t | 1, data, "ATT"))[[1]], weighted.mean(effects, cells(length)[, 2]))
  expect_identical(tidy(by_block(y ~ t | x, data[200:1, ])), tidy(by_block(y ~ t | x, data)))
  expect_equal(confint(compare_arms(fit)), confint(fit))
})

test_that("blocks work with three arms, clusters, weights and subgroups", {
  data <- blocked_trial(c(rep(list(c(2, 2, 2)), 10), rep(list(c(1, 1, 2)), 5)))
  fit <- by_block(y ~ t | x, data)
  expect_near(coef(fit), 1:2, 0.6)
  expect_equal(confint(compare_arms(fit)), confint(fit))
  expect_true(all(diag(vcov(fit)) < diag(vcov(effect_aipw(y ~ t | x, data, learner = learn_glm(), seed = 1))) / 2))
  expect_true(all(is.finite(confint(quietly(compare_arms(fit, by = ~ x > 0))))))

  pairs <- transform(blocked_trial(rep(list(c(1, 1)), 10)), id = 1:20)
  copies <- pairs[rep(1:20, 5), ]
  expect_equal(c(confint(by_block(y ~ t | 1, copies, cluster = ~id))), paired_interval(pairs))
  # The share is that of the clusters, whatever their sizes or weights.
  uneven <- transform(pairs[rep(1:20, 1:20), ], w = id)
  expect_identical(unique(propensity(by_block(y ~ t | 1, uneven, cluster = ~id, weights = ~w))), 0.5)
  # Clusters that hold several blocks give the variance.
  expect_equal(df.residual(by_block(y ~ t | 1, pairs, cluster = ~ I(block %% 5))), 4)
})

test_that("blocks that lack an arm are dropped aloud, and slips are named", {
  data <- blocked_trial(rep(list(c(1, 1)), 30))
  broken <- transform(data, y = replace(y, c(3, 10), NA))
  notes <- capture_messages(fit <- by_block(y ~ t | 1, broken, na.action = na.exclude))
  expect_match(notes, "Dropped 2 rows in the 2 blocks of `block` that lack an arm", all = FALSE)
  expect_equal(c(confint(fit)), paired_interval(data[!data$block %in% c(2, 5), ]))
  expect_identical(which(is.na(weights(fit))), c(3L, 4L, 9L, 10L))
  expect_output(print(fit), "2 in blocks that lack an arm", width = 200)
  expect_named(by_block(y ~ t | ., data)$covariates, "x")
  expect_error(by_block(y ~ t | x, transform(data, block = t)), "name them in `cluster`", class = "semicausal_overlap")
  expect_error(by_block(y ~ t | x, data, propensity = 0.5), "`propensity` does not apply with `blocks`")
  expect_error(effect_aipw(y ~ t | x, data, blocks = block), "one-sided formula")
  expect_error(by_block(y ~ t | x, data[1:6, ]), "only 3 blocks.*`folds = 3`")
  expect_error(hidden_confounding(by_block(y ~ t | x, data), benchmark = ~x), "was given its scores")
})

test_that("without covariates, the estimate is a difference of means whatever the seed", {
  plain <- effect_aipw(yield ~ N | 1, npk, seed = 1)
  expect_equal(coef(plain)[[1]], diff(tapply(npk$yield, npk$N, mean))[[1]])
  expect_equal(coef(update(plain, blocks = ~block, seed = 2)), coef(plain))
  expect_equal(confint(plain), confint(weigh_plainly(yield ~ N | 1, npk)))
})
