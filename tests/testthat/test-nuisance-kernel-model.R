test_that("both routes match the twin on every instruction set", {
  withr::local_seed(1)
  linear <- 0
  for (trial in 1:80) {
    case <- random_regression()
    loo <- trial %% 4 > 0
    expected <- twin_means(case$x, case$y, case$bandwidth, loo)
    for (instructions in instruction_sets()) {
      withr::local_options(semicausal.instructions = instructions)
      for (route in c("direct", "linear")) {
        task <- kernel_task(as_model(case, route), case$bandwidth, loo)
        result <- try_kernel_means(task, case$y, runtime())
        expect_near(result$means, expected, 1e-8)
      }
    }
    linear <- linear + (result$route$direct_rows < length(case$y) / 2)
  }
  expect_gt(linear, 30)
})

test_that("every kernel and order matches the twin", {
  skip_if_quick()
  withr::local_seed(2)
  for (trial in 1:48) {
    case <- random_regression(trial %% 3 + 1, 150)
    kernel <- c("gaussian", "epanechnikov")[trial %% 2 + 1]
    order <- sample(c(2, 4, 6), 1)
    withr::local_options(semicausal.instructions = sample(instruction_sets(), 1))
    expected <- twin_means(case$x, case$y, case$bandwidth, TRUE, kernel, order)
    for (route in c("direct", if (kernel == "gaussian") "linear")) {
      task <- kernel_task(as_model(case, route, kernel, order), case$bandwidth, TRUE)
      means <- try_kernel_means(task, case$y, runtime())$means
      expect_identical(is.nan(means), is.nan(expected))
      expect_true(all(abs(means - expected) <= 1e-8 * pmax(1, abs(expected)), na.rm = TRUE))
    }
  }
})

test_that("the twin's kernels have the orders that they claim", {
  u <- seq(-12, 12, by = 1e-3)
  for (kernel in c("gaussian", "epanechnikov")) {
    for (order in c(4, 6)) {
      k <- twin_polynomial(u, kernel, order) * if (kernel == "gaussian") dnorm(u) else 1
      moments <- vapply(seq(2, order, 2), function(power) sum(k * u^power) / sum(k), 0)
      expect_near(head(moments, -1), numeric(order / 2 - 1), 1e-4)
      expect_gt(abs(tail(moments, 1)), 1)
    }
  }
})

test_that("draws that share the kernel match the twin one by one", {
  skip_if_quick()
  withr::local_seed(3)
  for (trial in 1:25) {
    case <- random_regression(n = 300)
    counts <- rmultinom(5, 300, rep(1, 300)) + 0
    expected <- apply(counts, 2, function(w) {
      twin_means(case$x, case$y, case$bandwidth, TRUE, counts = w)
    })
    for (route in c("direct", "linear")) {
      task <- kernel_task(as_model(case, route), case$bandwidth, TRUE)
      expect_near(cpp_kernel_means(task, case$y, counts, runtime(), identity)$means, expected, 1e-8)
    }
  }
})

test_that("the analytic gradient is the twin's slope", {
  skip_if_quick()
  withr::local_seed(4)
  for (trial in 1:18) {
    kernel <- if (trial %% 3 == 0) "epanechnikov" else "gaussian"
    order <- c(2, 4, 6)[trial %% 4 %% 3 + 1]
    data <- mixed_study(300, trial)
    data[paste0("u", 1:5)] <- runif(1500)
    data[paste0("f", 1:4)] <- replicate(4, factor(rbinom(300, 1, 0.5)), FALSE)
    extra <- list(NULL, "u1", c("u1", "u2"), paste0("u", 1:5), paste0("f", 1:4))[[trial %% 5 + 1]]
    case <- list(x = data[c("group", "x", extra, "grade")], y = data$y)
    bandwidth <- setNames(runif(ncol(case$x), 0.6, 0.9), names(case$x))
    criterion <- function(h) twin_criterion(case$x, case$y, h, kernel = kernel, order = order)
    slopes <- twin_slopes(criterion, bandwidth)
    withr::local_options(semicausal.instructions = sample(instruction_sets(), 1))
    for (route in c("direct", if (kernel == "gaussian" && length(extra) < 5) "linear")) {
      score <- search_score(as_model(case, route, kernel, order), bandwidth)
      expect_equal(score$value, criterion(bandwidth), tolerance = 1e-9)
      expect_equal(score$gradient, slopes, tolerance = 1e-5)
    }
  }
})

test_that("the routes give one gradient when some rows are summed directly", {
  withr::local_seed(5)
  for (trial in 1:30) {
    case <- random_regression()
    bandwidth <- pmin(case$bandwidth, 100)
    scores <- lapply(c("direct", "linear"), function(route) {
      search_score(as_model(case, route), bandwidth)
    })
    expect_near(scores[[2]]$value, scores[[1]]$value, 1e-8)
    expect_near(scores[[2]]$gradient, scores[[1]]$gradient, 1e-6)
  }
})

test_that("skipped tiles and clipped tails lose nothing in a large sample", {
  skip_if_quick()
  withr::local_seed(6)
  n <- 40000
  data <- data.frame(a = rlnorm(n, 0, 1.5), b = rt(n, 3), f = factor(sample(3, n, TRUE)))
  data$y <- sin(data$b) + rnorm(n)
  bandwidth <- c(a = 0.15, b = 0.1, f = 0.05)
  fits <- lapply(c("direct", "auto"), function(route) {
    kernel_bw(y ~ ., data, bandwidth, route = route)
  })
  expect_identical(fits[[2]]$sums$name, "linear")
  expect_gt(fits[[2]]$sums$direct_rows, 0)
  expect_near(fitted(fits[[2]], loo = TRUE), fitted(fits[[1]], loo = TRUE), 1e-8)
  rows <- c(1:20, order(-data$a)[1:20])
  expected <- twin_means(data, data$y, bandwidth, at = data[rows, ])
  expect_near(fitted(fits[[1]])[rows], expected, 1e-10)
})

test_that("a cell too large for one task is spread in full", {
  withr::local_seed(7)
  data <- data.frame(x = rnorm(70000), y = rnorm(70000))
  at <- data.frame(x = c(-6, 0, 1, 40))
  fit <- kernel_bw(y ~ x, data, c(x = 0.2), route = "linear")
  expect_near(predict(fit, at), twin_means(data, data$y, c(x = 0.2), at = at), 1e-8)
})

test_that("a route that cannot serve the data is refused", {
  data <- mixed_study()
  linear <- function(...) kernel_bw(y ~ ., route = "linear", ...)
  expect_error(linear(data, kernel = "epanechnikov"), "the Epanechnikov", class = "semicausal_unsupported")
  expect_error(kernel_bw(y ~ x, data, c(x = 1e-310), route = "linear"), "must be larger, not")
  expect_error(linear(cbind(data, sin(outer(data$x, 1:3)))), "more than three continuous")
  expect_error(linear(cbind(data, sin(outer(data$x, 1:20)) > 0)), "so many combinations")
})

test_that("a row with no neighbour is named with the cause", {
  data <- mixed_study()
  data$x[7] <- 50
  expect_error(
    kernel_bw(y ~ x, data, c(x = 1), kernel = "epanechnikov"),
    "1 row \\(7\\) has no neighbour.*reach on `x`"
  )
  data$site <- replace(rep("old", 200), c(3, 9), c("new", "newer"))
  expect_error(
    kernel_bw(y ~ x + site, data, frequency = TRUE),
    "2 rows \\(3, 9\\) have no neighbour.*same `site`"
  )
})

test_that("bad bandwidths are named", {
  given <- function(bandwidth) kernel_bw(y ~ x + group, mixed_study(), bandwidth)
  expect_error(given(c(1, 0.5)), "named once each by `x`, `group`")
  expect_error(given(c(x = 1)), "no value for `group`")
  expect_error(given(c(x = 1, group = 0.5, z = 1)), "names `z`")
  expect_error(given(c(x = 0, group = 0.5)), "`x` must be positive, not 0")
  expect_error(given(c(x = NA, group = 0.5)), "`x` must be positive, not NA")
  expect_error(given(c(x = 1, group = 2)), "`group` must be from 0 to 1, not 2")
})

test_that("a mostly empty table of factors gives the twin's criterion and slopes through its margins", {
  withr::local_seed(8)
  for (continuous in 0:1) {
    x <- as.data.frame(lapply(c(a = 2, b = 9, c = 3, d = 7, e = 6), function(size) {
      factor(sample(size, 200, TRUE, 1.5^-seq_len(size)))
    }))
    if (continuous) x$x <- rnorm(200)
    case <- list(x = x, y = rnorm(200) + (x$b == 1))
    bandwidth <- setNames(runif(ncol(x), 0.05, 0.9), names(x))
    criterion <- function(h) twin_criterion(x, case$y, h)
    slopes <- twin_slopes(criterion, bandwidth)
    for (instructions in instruction_sets()) {
      withr::local_options(semicausal.instructions = instructions)
      score <- search_score(as_model(case, "linear"), bandwidth)
      expect_equal(score$value, criterion(bandwidth), tolerance = 1e-9)
      expect_equal(score$gradient, slopes, tolerance = 1e-5)
      at_limits <- replace(bandwidth, 1:2, 0:1)
      expect_equal(search_score(as_model(case, "linear"), at_limits)$value, criterion(at_limits), tolerance = 1e-9)
    }
  }
})
