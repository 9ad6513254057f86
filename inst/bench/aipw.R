# effect_aipw() on large samples. `quick` uses a tenth of the sizes. See contest.R for its peers.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

part("growth", {
  fifty_covariates <- function(n) {
    x <- list2DF(c(
      lapply(stats::setNames(nm = paste0("n", 1:30)), function(name) stats::rnorm(n)),
      lapply(stats::setNames(nm = paste0("s", 1:10)), function(name) round(stats::rlnorm(n, 3))),
      lapply(stats::setNames(2:11, paste0("f", 1:10)), function(size) factor(sample(size, n, TRUE)))
    ))
    common <- sin(x$n1) + log1p(x$s1) / 2 + (x$n2 > 0) * (x$f2 == 1) + rowSums(x[3:12]) / 5
    x$t <- stats::rbinom(n, 1, stats::plogis(common / 2 - 1))
    x$y <- common + x$n3 * x$n4 / 2 + x$t * (1 + x$n5 / 2) + stats::rnorm(n)
    x
  }
  growth("Fifty covariates", function(data) effect_aipw(y ~ t | ., data), fifty_covariates, c(1e5, 1e6), 1)
})

register <- function(n) {
  data <- list2DF(lapply(stats::setNames(nm = paste0("x", 1:20)), function(name) stats::rnorm(n)))
  data$t <- stats::rbinom(n, 1, stats::plogis(0.4 * data$x1 + 0.3 * data$x2^2 - 0.5))
  data$y <- data$t + data$x1 + data$x2^2 + data$x3 * data$x4 + stats::rnorm(n)
  data
}

# Two processes that each make a fit show what the machine's two cores can do. The share is the work that two threads do
# in the same time.
part("threads", {
  workers <- parallel::makePSOCKcluster(2)
  parallel::clusterEvalQ(workers, library(semicausal))
  fit <- function(threads) system.time(semicausal::effect_aipw(y ~ t | ., data, seed = 1, threads = threads))[[3]]
  environment(fit) <- globalenv()
  for (n in c(3e4, 1e5, 1e6)[seq_len(3 - quick)]) {
    parallel::clusterExport(workers, "data", list2env(list(data = register(n))))
    taken <- replicate(if (n < 1e6) 7 else 3, c(
      threads = parallel::clusterCall(workers[1], fit, 2)[[1]],
      processes = mean(unlist(parallel::clusterCall(workers, fit, 1)))
    ))
    taken <- apply(taken, 1, stats::median)
    report("Twenty covariates",
      n = n, two_threads_s = taken[["threads"]], each_of_two_processes_s = taken[["processes"]],
      share = taken[["processes"]] / 2 / taken[["threads"]]
    )
  }
  parallel::stopCluster(workers)
})

part("memory", {
  data <- register(if (quick) 1e6 else 1e7)
  size <- as.double(utils::object.size(data)) / 2^20
  taken <- seconds(peak <- peak_memory(function(data) effect_aipw(y ~ t | ., data), data), 1)
  report("Twenty covariates", n = nrow(data), seconds = taken, data_mb = size, peak_mb = peak, ratio = peak / size)
})

# What each of two socket workers needs, for the coded covariates and the fit of one regression.
part("workers", {
  need_peers("future")
  data <- register(if (quick) 1e5 else 1e6)
  workers <- parallel::makePSOCKcluster(2)
  future::plan("cluster", workers = workers)
  taken <- seconds(effect_aipw(y ~ t | ., data), 1)
  lines <- parallel::clusterEvalQ(workers, grep("VmHWM", readLines("/proc/self/status"), value = TRUE))
  report("Twenty covariates",
    n = nrow(data), seconds = taken, data_mb = as.double(utils::object.size(data)) / 2^20,
    worker_peak_mb = max(as.numeric(gsub("\\D", "", lines))) / 1024
  )
  future::plan("sequential")
  parallel::stopCluster(workers)
})
