numbers <- function(fit) list(coef(fit), vcov(fit), fit$bootstrap, propensity(fit))

test_that("results are bit-identical on one and two threads", {
  data <- mixed_study(2500)
  data$z <- sin(seq_len(2500))
  for (route in c("direct", "linear")) {
    fits <- lapply(1:2, function(threads) {
      effect_kernel(y ~ d | ., data,
        starts = 1, inference = "bootstrap", draws = 40, seed = 1, route = route, threads = threads
      )
    })
    expect_identical(numbers(fits[[1]]), numbers(fits[[2]]))
  }
})

test_that("set.seed() or `seed` fixes the draws, and `seed` leaves R's generator alone", {
  draw <- function(...) quick_fit(inference = "bootstrap", draws = 20, ...)$bootstrap$draws
  expect_identical(withr::with_seed(1, draw()), withr::with_seed(1, draw()))
  expect_false(identical(withr::with_seed(1, draw()), withr::with_seed(2, draw())))
  withr::local_seed(3)
  state <- .Random.seed
  expect_identical(draw(seed = -5), draw(seed = -5))
  expect_false(identical(draw(seed = 5), draw(seed = 6)))
  expect_identical(.Random.seed, state)
})

test_that("resamples are multinomial and differ between draws", {
  counts <- vapply(1:2000, function(draw) cpp_resample_counts(10, 1, draw), numeric(10))
  expect_true(all(colSums(counts) == 10))
  expect_near(rowMeans(counts), rep(1, 10), 0.08)
  expect_near(cov(t(counts)), diag(10) - 0.1, 0.12)
})

test_that("a forked process runs serially to the same result", {
  skip_on_os("windows")
  expected <- coef(quick_fit())
  results <- parallel::mclapply(1:2, function(k) list(runtime(2)$threads, coef(quick_fit())))
  expect_identical(results, rep(list(list(1L, expected)), 2))
})

test_that("long work reports progress, and a condition raised there stops it", {
  case <- list(x = as.data.frame(sin(outer(1:60000, 1:6))), y = cos(1:60000))
  task <- kernel_task(as_model(case, "direct"), rep(1, 6), TRUE)
  run <- runtime()
  run$progress <- function(done) stop("halt")
  expect_error(try_kernel_means(task, case$y, run), "halt")
})

test_that("the progress bar shows when asked for", {
  withr::local_options(semicausal.progress = TRUE, cli.progress_show_after = 0)
  shown <- capture_messages(kernel_bw(y ~ x, mixed_study()))
  expect_match(shown, "bandwidth search", all = FALSE)
})

test_that("only a long job is announced", {
  skip_if_quick()
  withr::local_options(semicausal.patience = NULL)
  run <- list(instructions = "avx512", threads = 2)
  expect_message(announce_long_job("It", 2400, run), "It may take about 20 minutes on 2 threads")
  expect_message(announce_long_job("It", 22, run, "Do less."), "11 seconds .* Do less", class = "semicausal_slow")
  expect_silent(announce_long_job("It", 18, run))
  expect_silent(announce_long_job("It", 2400, without_progress(run)))
  data <- as.data.frame(sin(outer(1:300000, 1:7)))
  expect_s3_class(tryCatch(kernel_bw(V1 ~ ., data), message = identity), "semicausal_slow")
})

test_that("the default threads follow parallel and RcppParallel", {
  withr::local_options(semicausal.threads = NULL, mc.cores = NULL)
  withr::local_envvar(MC_CORES = NA, RCPP_PARALLEL_NUM_THREADS = NA, `_R_CHECK_LIMIT_CORES_` = NA)
  RcppParallel::setThreadOptions(3)
  expect_identical(c(count_threads(NULL), count_threads(5)), c(3L, 5L))
  withr::local_envvar(MC_CORES = "1")
  expect_identical(count_threads(NULL), 1L)
  for (cores in list("2", 2.5)) expect_identical(withr::with_options(list(mc.cores = cores), count_threads(NULL)), 2L)
  expect_error(withr::with_options(list(mc.cores = "all"), count_threads(NULL)), "option `mc.cores`")
  expect_error(withr::with_options(list(semicausal.threads = 0), count_threads(NULL)), "`semicausal.threads`")
})

test_that("bad threads and seeds are refused", {
  expect_error(quick_fit(threads = 0), "`threads` must be a whole number from 1")
  expect_error(quick_fit(seed = "a"), "`seed` must be a whole number")
})

test_that("an interrupt stops a long call, and the next call works", {
  skip_on_os("windows")
  skip_on_cran()
  expected <- coef(quick_fit())
  data <- simulate_design("match", 20000, seed = 1)
  stopped <- tryCatch(interrupt = function(e) TRUE, {
    system(paste("(sleep 0.5; kill -INT", Sys.getpid(), ") &"))
    effect_match(y ~ treated | ., data, draws = 5e4, seed = 1)
  })
  expect_true(stopped)
  expect_identical(coef(quick_fit()), expected)
})
