test_that("symmetric sums match the twin across blocks, with many covariates of every kind", {
  withr::local_seed(1)
  for (n in c(63, 64, 65, 330)) {
    case <- random_regression(6, n)
    for (instructions in instruction_sets()) {
      withr::local_options(semicausal.instructions = instructions)
      for (loo in c(TRUE, FALSE)) {
        means <- try_kernel_means(kernel_task(as_model(case, "direct"), case$bandwidth, loo), case$y, runtime())$means
        expect_near(means, twin_means(case$x, case$y, case$bandwidth, loo), 1e-9)
      }
    }
  }
})

test_that("the gradient is the twin's slope when the weights are not kept, and rows are trimmed or remote", {
  data <- mixed_study(2100)
  data$x[1] <- 1000
  bandwidth <- c(x = 0.05, group = 0.2, grade = 0.5)
  for (trim in c(0, 0.05)) {
    model <- kernel_model(data[names(bandwidth)], data$y, "y", 1:2100, "gaussian", 2, trim, "direct")
    # Frequency weights take the sums one row at a time.
    criterion <- function(h) {
      means <- cpp_kernel_means(kernel_task(model, h, TRUE), data$y, matrix(2, 2100), runtime(), identity)$means
      sum((data$y - means)[model$kept]^2) / 2100
    }
    score <- search_score(model, bandwidth)
    expect_equal(score$value, criterion(bandwidth), tolerance = 1e-10)
    expect_equal(score$gradient, twin_slopes(criterion, bandwidth), tolerance = 1e-5)
  }
})

test_that("symmetric sums are the same on any number of threads", {
  data <- mixed_study(9000)
  model <- kernel_model(data[names(mixed_bandwidth)], data$y, "y", 1:9000, "gaussian", 2, 0, "direct")
  scores <- lapply(1:2, function(threads) {
    withr::with_options(list(semicausal.threads = threads), search_score(model, mixed_bandwidth))
  })
  expect_identical(scores[[1]], scores[[2]])
})

test_that("rough sums have five digits on every instruction set, and yield where the response is out of their range", {
  withr::local_seed(2)
  for (trial in 1:6) {
    case <- random_regression(4, 150)
    bandwidth <- pmin(case$bandwidth, 100)
    score <- function(rough, unit = 1) {
      task <- kernel_task(as_model(case, "direct"), bandwidth, TRUE, used = TRUE)
      cpp_criterion_evaluate(cpp_criterion_open(task, unit * case$y), bandwidth, runtime(), rough)
    }
    for (instructions in instruction_sets()) {
      withr::local_options(semicausal.instructions = instructions)
      rough <- score(TRUE)
      expect_true(rough$is_rough)
      expect_equal(rough$value, twin_criterion(case$x, case$y, bandwidth), tolerance = 1e-5)
      expect_near(rough$gradient, score(FALSE)$gradient, 1e-4)
    }
    expect_identical(score(TRUE, 1e-30), score(FALSE, 1e-30))
  }
})
