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
  skip_if_quick()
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

test_that("workers get options, namespaces, methods and the variables of formulas", {
  globals <- evalq(envir = globalenv(), {
    power_of_test <- 2
    shift_of_test <- 5
    formula_of_test <- I(y + shift_of_test) ~ g
    tidy.fit_of_test <- function(x, ...) data.frame(term = "own", estimate = x$value) # nolint: object_name_linter.
    .S3method("mean", "fit_of_test", function(x, ...) 7)
    estimate_of_test <- function(data) {
      own <- structure(list(value = 3), class = "fit_of_test")
      estimates <- c(
        coef(lm(formula_of_test, data)), coef(lm(I(y^power_of_test) ~ 1, data)), mean(own),
        isNamespaceLoaded("stats4") * getOption("factor_of_test")()
      )
      list(plain = data.frame(term = letters[1:5], estimate = estimates), own = own)
    }
    grep("_of_test$", ls(), value = TRUE)
  })
  withr::defer(rm(list = globals, envir = globalenv()))
  withr::local_options(contrasts = c("contr.sum", "contr.poly"), factor_of_test = evalq(function() 4, globalenv()))
  loadNamespace("stats4")
  draw <- evalq(function() data.frame(g = gl(2, 10), y = rnorm(20)), globalenv())
  study <- function() monte_carlo(draw, globalenv()$estimate_of_test, 0, 4, seed = 1)
  expected <- study()
  expect_identical(expected$bias[4:6], c(7, 4, 3))
  local_workers()
  expect_identical(study(), expected)
  expect_identical(future::value(future::future(getOption("contrasts")[[1]])), "contr.treatment")
})

test_that("a fork that loads the package first uses one thread and no workers", {
  skip_if_quick()
  skip_on_os("windows")
  skip_on_cran()
  skip_if_not_installed("future")
  code <- paste(
    "future::plan('multisession', workers = 2);",
    "inside <- function(k) with(loadNamespace('semicausal'), c(runtime()$threads, count_workers()));",
    "cat(unlist(parallel::mclapply(1:2, inside, mc.cores = 2)))"
  )
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "")
  output <- system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code)), stdout = TRUE, timeout = 60)
  expect_identical(output, "1 0 1 0")
})

test_that("a killed worker is a clear error", {
  local_workers()
  main <- Sys.getpid()
  die <- function(data) if (Sys.getpid() != main) tools::pskill(Sys.getpid(), tools::SIGKILL)
  expect_error(small_study(die), "A worker of the future plan died")
})

test_that("the regressions and the folds of one split go to the workers, and give the same bits", {
  data <- withr::with_seed(1, simulate_design("match", 300))
  log <- withr::local_tempdir()
  noisy <- learn_custom(function(x, y, newx) {
    file.create(file.path(log, Sys.getpid()))
    pmin(pmax(mean(y) + rnorm(nrow(newx), 0, 0.01), 0.01), 0.99)
  })
  learners <- list(learn_stack(), learn_boost(rate = 0.01, start = learn_glm()), learn_kernel(2), noisy)
  if (requireNamespace("glmnet", quietly = TRUE)) learners <- c(learners, list(learn_glm(penalty = "lasso")))
  fit <- function(learner, ...) {
    result <- suppressWarnings(effect_aipw(y ~ treated | ., data, learner = learner, repeats = 1, seed = 1, ...))
    result[c("coefficients", "vcov", "propensity", "conditional_means", "learners")]
  }
  # With known scores, only the folds of the one regression are left to share.
  fits <- function() c(lapply(learners, fit), lapply(learners, fit, propensity = 0.5))
  expected <- fits()
  local_workers()
  expect_identical(suppressWarnings(fits()), expected)
  unlink(list.files(log, full.names = TRUE))
  fit(noisy, propensity = 0.5)
  expect_length(setdiff(list.files(log), Sys.getpid()), 2)
})
