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
