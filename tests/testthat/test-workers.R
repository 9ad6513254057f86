local_workers <- function(envir = parent.frame()) {
  skip_if_not_installed("future")
  cluster <- parallel::makePSOCKcluster(2)
  before <- future::plan("cluster", workers = cluster)
  withr::defer(envir = envir, {
    future::plan(before)
    for (k in 1:2) try(parallel::stopCluster(cluster[k]), silent = TRUE)
  })
}

small_study <- function(estimate = function(data) effect_weight(y ~ treated | ., data, draws = 40)) {
  suppressMessages(monte_carlo(function() simulate_design("match", 100), estimate, samples = 7, seed = 1))
}

everything <- function() {
  sampled <- run_call(formula_calls$effect_sampled)
  c(lapply(all_calls, function(call) answer(run_call(call))), list(
    small_study(), external_validity(sampled, tolerance = 0.1, draws = 70, seed = 1),
    run_call(formula_calls$effect_kernel, cluster = ~x)$bootstrap,
    run_call(formula_calls$effect_weight, cluster = ~x)$bootstrap
  ))
}

test_that("socket workers and forks give the results of one process, to the bit", {
  expected <- everything()
  if (.Platform$OS.type == "unix") {
    expect_identical(parallel::mclapply(1:2, function(k) everything(), mc.cores = 2), list(expected, expected))
  }
  local_workers()
  withr::local_seed(1)
  state <- .Random.seed
  expect_identical(everything(), expected)
  expect_identical(.Random.seed, state)
})

test_that("work is shared out, with one thread for each worker", {
  local_workers()
  chunks <- in_chunks(function(first, count, run) c(Sys.getpid(), first, count, run$threads), 100, 32, runtime(2))
  chunks <- do.call(rbind, chunks)
  expect_length(setdiff(chunks[, 1], Sys.getpid()), 2)
  expect_equal(chunks[, -1], rbind(c(0, 64, 1), c(64, 36, 1)))
})

test_that("workers get the user's global variables, and pass on errors", {
  local_workers()
  evalq(envir = globalenv(), {
    offset_of_test <- 3
    helper_of_test <- function(data) data.frame(term = "a", estimate = offset_of_test)
  })
  withr::defer(rm("offset_of_test", "helper_of_test", envir = globalenv()))
  expect_identical(monte_carlo(function() 1, evalq(function(data) helper_of_test(data), globalenv()), 1, 4)$bias, 2)
  expect_error(monte_carlo(function() stop("no sample"), identity, samples = 4), "no sample")
})

test_that("a killed worker is a clear error", {
  local_workers()
  main <- Sys.getpid()
  die <- function(data) if (Sys.getpid() != main) tools::pskill(Sys.getpid(), tools::SIGKILL)
  expect_error(small_study(die), "A worker of the future plan died")
})
