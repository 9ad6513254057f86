built_in <- list(
  glm = learn_glm(), additive = learn_additive(), boost = learn_boost(), kernel = learn_kernel(), stack = learn_stack()
)

plain_rows <- function(n = 300) {
  withr::local_seed(2)
  x <- rnorm(n)
  data.frame(y = 2 * x + rnorm(n), x, w = runif(n))
}

test_that("learners are plain data that print", {
  for (learner in built_in) {
    expect_identical(unserialize(serialize(learner, NULL)), learner)
    expect_output(print(learner), paste0("^Learner \"", learner$label))
  }
  expect_output(print(learn_stack(mine = learn_glm(), learn_glm(), learn_glm())), "mine: +linear.*glm: .*glm 1: ")
})

test_that("bad settings are named", {
  expect_error(learn_glm("probit", "ridge"), "only with `penalty = \"none\"`", class = "semicausal_argument")
  expect_identical(learn_glm("probit"), learn_glm("probit", "none"))
  expect_error(learn_additive(4), "`order` must be a whole number from 1 to 3")
  expect_error(learn_boost(trees = 1e9), "`trees` must be a whole number from 1 to 100,000")
  expect_error(learn_boost(rate = 0), "`rate` must be a number in \\(0, 1\\]")
  expect_error(learn_boost(start = "glm"), "`start` must be a learner")
  expect_error(learn_stack(learn_glm), "must be a learner.*class function")
  expect_error(do.call(learn_stack, rep(list(learn_glm()), 51)), class = "semicausal_too_large")
  expect_error(learn_custom(function(x, y) 1), "function of `x`, `y` and `newx`")
})

awkward <- list(
  `rare and many levels` = function(data) {
    transform(data, rare = factor(c("a", "b", rep("c", 298))), once = 1:300 == 7, many = factor(1:300 %% 270))
  },
  outliers = function(data) within(data, x[1] <- w[2] <- 1e12),
  `constant and collinear columns` = function(data) transform(data, k = 1, twice = 2 * x, sum = x + w),
  `more columns than rows` = function(data) cbind(data, withr::with_seed(1, matrix(rnorm(300 * 330), 300))),
  `missing values` = function(data) within(data, w[1:100] <- x[1:3] <- NA)
)

for (name in names(built_in)) {
  test_that(paste("the", name, "learner finds a slope among awkward columns, for both kinds of target"), {
    data <- plain_rows()
    truth <- list(2 * data$x, pnorm(2 * data$x))
    targets <- list(data$y, as.double(data$y > 0))
    for (kind in names(awkward)) {
      for (k in 1:2) {
        means <- learn_once(built_in[[name]], awkward[[kind]](replace(data, "y", targets[k])))$means
        expect_lt(rms((means - truth[[k]])[-(1:3)]), 0.5 * sd(truth[[k]]), label = kind)
      }
    }
  })

  test_that(paste("the", name, "learner gives the same bits on any threads, and predicts what it fitted"), {
    data <- mixed_study(400)
    fits <- lapply(1:2, function(count) learn_once(built_in[[name]], data[-2], factor(data$d), run = runtime(count)))
    expect_identical(fits[[1]]$fitted, fits[[2]]$fitted)
    fit <- fits[[1]]
    expect_equal(predict_learner(fit$plan, fit$model, list(fit$task$points), fit$fold, runtime())[, 1], fit$means)
    expect_near(mean(fit$fitted[, 2] - fit$fitted[, 1]), 1, 0.4)
  })
}

test_that("a row's own target does not reach its prediction", {
  data <- plain_rows()
  for (learner in list(learn_glm(), learn_glm(penalty = "none"), learn_additive(), least_squares_learner())) {
    moved <- within(data, y[1] <- y[1] + 3)
    fits <- lapply(list(data, moved), learn_once, learner = learner)
    own <- fits[[1]]$fold == fits[[1]]$fold[1]
    # The target is standardised on all rows, which moves only the penalties' starting values.
    expect_near(fits[[1]]$means[own], fits[[2]]$means[own], 1e-3)
    expect_gt(max(abs(fits[[1]]$means - fits[[2]]$means)), 0.01)
  }
})

test_that("weights say which rows count", {
  data <- transform(plain_rows(600), y = ifelse(1:600 %% 2 == 0, y, -y))
  for (learner in built_in[c("glm", "additive", "boost", "stack")]) {
    expect_lt(rms(learn_once(learner, data, weights = 1 * (1:600 %% 2 == 0))$means - 2 * data$x), 0.5)
  }
})

test_that("plain regressions equal lm() and glm() on the other folds", {
  data <- mixed_study()[c("y", "x", "group")]
  for (link in c("identity", "logit", "probit")) {
    family <- if (link == "identity") gaussian() else binomial(link)
    if (link == "logit") data$y <- as.double(data$y > 1)
    fit <- learn_once(learn_glm(if (link == "probit") link else "logit", "none"), data)
    expected <- predict(glm(y ~ ., family, data[fit$fold != 2, ]), data, "response")
    expect_near(fit$means[fit$fold == 2], expected[fit$fold == 2], 1e-4)
  }
  expect_error(
    learn_once(learn_glm(penalty = "none"), awkward$`more columns than rows`(plain_rows())), "too few for 333 columns"
  )
})

test_that("the lasso passes over outliers", {
  skip_if_not_installed("glmnet")
  data <- plain_rows()
  means <- learn_once(learn_glm(penalty = "lasso"), awkward$outliers(data))$means
  expect_lt(rms((means - 2 * data$x)[-(1:2)]), 0.4)
})

test_that("a custom learner gets filled columns, and its faults are named", {
  seen <- NULL
  spy <- learn_custom(function(x, y, newx) {
    seen <<- x
    rep(mean(y), nrow(newx))
  })
  learn_once(spy, within(mixed_study()[c("y", "x", "group")], x[1:50] <- NA))
  expect_identical(colnames(seen), c("x", "groupb", "groupc", "x_missing"))
  expect_length(unique(seen[seen[, "x_missing"] == 1, "x"]), 1)
  broken <- function(fun) learn_once(learn_custom(fun), plain_rows())
  expect_error(broken(function(x, y, newx) stop("no {luck}")), "`y`: no \\{luck\\}",
    class = "semicausal_learner_failed"
  )
  expect_error(broken(function(x, y, newx) newx[, 1] * NA), "a finite number for each of the 60 rows")
})
