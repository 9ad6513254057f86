# The residuals of a pilot of zero, or for a `binary` response of one that is a little off.
piloted_model <- function(x, y, binary = FALSE, route = "auto") {
  model <- kernel_model(x, y, "y", seq_along(y), "gaussian", 2, 0, route)
  pilot <- if (binary) list(means = plogis(x[[1]]), ends = c(0, 1)) else list(means = numeric(length(y)))
  with_pilot(model, pilot, NULL, do.call(order, c(unname(x), list(y))))
}

wavy_study <- function(n) {
  withr::with_seed(1, {
    data <- data.frame(a = runif(n, -1, 1), b = runif(n, -1, 1), c = round(runif(n, -1, 1), 1), noise = rnorm(n))
    data$f <- factor(sample(3, n, TRUE))
    data$y <- sinpi(data$a + data$b) + cospi(data$b + data$c) + (data$f == 2) + rnorm(n)
    data
  })
}
wavy_bandwidth <- c(a = 0.2, b = 0.15, c = 0.2, noise = Inf, f = 0.1)

test_that("sums over the nearest rows are the twin's if all rows are near, in each draw and on each instruction set", {
  withr::local_seed(1)
  for (trial in 1:12) {
    case <- random_regression(sample(5, 1), sample(c(20, 150, 330), 1))
    binary <- trial %% 2 == 0
    x <- cbind(first = rnorm(length(case$y)), case$x)
    model <- piloted_model(x, if (binary) as.double(case$y > 5) else case$y, binary)
    bandwidth <- c(first = 1, case$bandwidth)
    counts <- rmultinom(3, nrow(x), rep(1, nrow(x))) + 0
    expected <- apply(counts, 2, function(w) twin_piloted(x, model$y, model$pilot$means, bandwidth, w, binary))
    for (instructions in instruction_sets()) {
      withr::local_options(semicausal.instructions = instructions)
      task <- kernel_task(model, bandwidth, TRUE, neighbours = 32L * nrow(x))
      result <- cpp_kernel_means(task, model$y, counts, runtime(), identity)
      expect_near(result$means, expected, 1e-9)
    }
  }
  expect_identical(result$route$name, "nearest")
})

test_that("the nearest rows hold nearly all the weight, whatever the threads, the order and the other targets", {
  data <- wavy_study(5000)
  means <- function(data, threads, neighbours = nearest_rows, targets = 1:5000) {
    model <- piloted_model(data[1:5], data$y)
    task <- kernel_task(model, wavy_bandwidth, TRUE, targets = targets, neighbours = neighbours)
    try_kernel_means(task, data$y, runtime(threads))$means
  }
  near <- means(data, 1)
  expect_lt(sd(near - means(data, 1, NULL)), 0.03)
  expect_identical(means(data, 2), near)
  expect_identical(rev(means(data[5000:1, ], 1)), near)
  expect_identical(means(data, 1, targets = c(7, 70))[c(7, 70)], near[c(7, 70)])
})

test_that("merged rows are sums over groups that share their factors, folds and trimming", {
  withr::local_seed(1)
  data <- wavy_study(4000)
  model <- piloted_model(data[1:5], as.double(data$y > 0), binary = TRUE)
  model[c("weights", "fold", "kept")] <- list(rexp(4000), rep(1:2, 2000), which(data$noise < 1))
  merged <- search_model(model, wavy_bandwidth, runtime())
  total <- function(values) unname(rowsum(model$weights * values, merged$group))
  scales <- pilot_scales(model$pilot)
  expect_near(length(merged$y), merged_size(4000), 10)
  expect_equal(merged$y, c(total(model$y - model$pilot$means)))
  expect_equal(merged$pilot$scales, c(total(scales)))
  expect_equal(unname(merged$x[, 1:3]), total(scales * model$x[, 1:3]) / merged$pilot$scales)
  expect_identical(merged$x[merged$group, "f"], model$x[, "f"])
  expect_identical(merged$fold[merged$group], model$fold)
  expect_identical(which(merged$group %in% merged$kept), model$kept)
})

test_that("the response has no say in which tied rows are merged", {
  withr::local_seed(1)
  model <- piloted_model(data.frame(f = gl(3, 4000), x = rep(1:4, 3000)), rnorm(12000))
  merged <- search_model(model, c(f = 0.3, x = 1), runtime())
  expect_near(response_variance(merged), 1, 0.15)
})

test_that("a search on merged rows finds the covariates, and does nearly as well as one on all", {
  data <- wavy_study(3000)
  search <- function(data, route = "auto", threads = 1) {
    search_bandwidth(piloted_model(data[1:5], data$y, route = route), 1, FALSE, runtime(threads), TRUE)
  }
  merged <- search(data)
  exact <- search(data, "direct")
  expect_near(merged$search$merged, 1200, 3)
  expect_null(exact$search$merged)
  expect_identical(is.finite(merged$bandwidth), is.finite(wavy_bandwidth))
  expect_lt(evaluate_bandwidth(piloted_model(data[1:5], data$y), merged$bandwidth, runtime())$cv, 1.01 * exact$cv)
  expect_identical(search(data, threads = 2), merged)
  expect_equal(search(data[3000:1, ])$bandwidth, merged$bandwidth)
})

test_that("a large default says what it spared, and plain numbers get exact sums", {
  data <- transform(wavy_study(4000), d = withr::with_seed(2, rbinom(4000, 1, 0.5)))
  fit <- effect_kernel(y ~ d | ., data, pilot = learn_glm())
  expect_output(print(summary(fit)), "groups of neighbours.*over the nearest rows")
  again <- function(outcomes, ...) {
    effect_kernel(y ~ d | ., data, pilot = learn_glm(), bandwidth = fit$bandwidth, outcome_bandwidth = outcomes, ...)
  }
  expect_identical(coef(again(fit$outcome_bandwidth)), coef(fit))
  exact <- again(lapply(fit$outcome_bandwidth, coef))
  expect_identical(exact$details[["Route"]], "linear")
  expect_near(coef(exact), coef(fit), 0.1 * sqrt(c(vcov(fit))))
  controls <- which(data$d == 0)[1:20]
  expect_near(predict(fit, data[controls, ], "treated"), fit$conditional_means[controls, 2], 0.2)
  resampled <- again(fit$outcome_bandwidth, inference = "bootstrap", draws = 99, seed = 1)
  expect_near(sqrt(vcov(resampled) / vcov(fit)), 1, 0.25)
})

test_that("a dear search is scored on some rows, which the order of the rows does not pick", {
  data <- wavy_study(20000)
  search <- function(data) kernel_bw(y ~ a, data, kernel = "epanechnikov", starts = 1)
  fit <- search(data)
  expect_near(fit$search$scored, 4000, 3)
  expect_output(print(summary(fit)), "rows in the criterion")
  scored <- function(model) thin_targets(model, 4000)$kept
  expect_equal(fit$cv, mean((data$y - fitted(fit, loo = TRUE))[scored(fit)]^2))
  expect_identical(rev(20001L - scored(model_rows(fit, 20000:1))), scored(fit))
  expect_false(is_worth_thinning(replace(fit, "route", "direct"), Inf))
  paper <- effect_kernel(y ~ d | x, mixed_study(), estimator = "ipw", starts = 1)
  expect_true(paper$bandwidth$exact_search)
})
