# Kernel methods beside np. `quick` uses 1,000 rows of RHC, and a tenth of the
# other sizes.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))
options(np.messages = FALSE)

rhc <- study_data("rhc")
some_rows <- function(n) droplevels(rhc[sample(nrow(rhc), n), ])
study <- if (quick) some_rows(1000) else rhc

np_bandwidths <- function(x, y, ...) {
  np::npregbw(xdat = x, ydat = y, regtype = "lc", ukertype = "liracine", ...)
}

# The rate of exponentials bounds the speed of the direct sums. This builds their loop from the clone's sources.
compile_exponentials <- function() {
  set <- semicausal:::runtime(1)$instructions
  target <- c(portable = "", avx2 = "avx2,fma", avx512 = "avx512f,avx2,fma")[[set]]
  Sys.setenv(PKG_CPPFLAGS = paste0("-I", shQuote(normalizePath(file.path(dirname(script), "..", "..", "src")))))
  Rcpp::cppFunction("double exponentials(int tiles) { return run_tiles(tiles); }", plugins = "cpp17", includes = c(
    paste("#define SEMICAUSAL_LANES", c(portable = 2, avx2 = 4, avx512 = 8)[[set]]),
    paste0("#define SEMICAUSAL_TARGET ", if (nzchar(target)) sprintf("__attribute__((target(\"%s\")))", target)),
    "#include <core/vector_math.h>
    using namespace semicausal;
    SEMICAUSAL_TARGET double run_tiles(int tiles) {
      Buffer buffer;
      double* values = buffer.reserve(256);
      for (int tile = 0; tile < tiles; ++tile)
        for (size_t i = 0; i < 256; i += kLanes) store(values + i, exp_negative(load(values + i) - 1.5));
      return values[0] > 0 ? 256.0 * tiles : 0;
    }"
  ))
}

part("search", {
  need_peers("np")
  peer <- seconds(theirs <- np_bandwidths(study[-(1:2)], study$rhc, nmulti = 1), 1)
  search <- function(data, threads = NULL) {
    kernel_bw(rhc ~ . - death, data, starts = 1, threads = threads)
  }
  compare("One start", peer, function(threads) search(study, threads))
  ours <- search(study)
  cat(sprintf("Minimum: np %.10f, ours %.10f\n", theirs$fval, ours$cv))
  report("Evaluations", np = theirs$num.feval, ours = ours$search$evaluations)
  report("Memory", peak_mb = peak_memory(search, study))
})

part("small", {
  need_peers("np")
  small <- some_rows(700)
  ours <- function(threads) kernel_bw(rhc ~ . - death, small, threads = threads)
  compare("700 rows, both defaults", seconds(np_bandwidths(small[-(1:2)], small$rhc), 1), ours, 21)
  compare("700 rows, np with one start", seconds(np_bandwidths(small[-(1:2)], small$rhc, nmulti = 1), 1), ours, 21)
})

part("bootstrap", {
  need_peers("np")
  bandwidth <- kernel_bw(rhc ~ . - death, study)
  fixed <- np_bandwidths(study[-(1:2)], study$rhc, bws = coef(bandwidth), bandwidth.compute = FALSE)
  refit <- seconds({
    rows <- sample(nrow(study), replace = TRUE)
    np::npreg(fixed, txdat = study[rows, -(1:2)], tydat = study$rhc[rows])
  })
  compare("999 draws", 999 * refit, times = 3, function(threads) {
    effect_kernel(death ~ rhc | ., study,
      estimator = "ipw", bandwidth = bandwidth, inference = "bootstrap", threads = threads
    )
  })
})

part("growth", {
  # RHC's rows with jittered ages; treatment and death follow fitted logits.
  to_treat <- stats::glm(rhc ~ . - death + I(age^2), stats::binomial(), rhc)
  to_die <- stats::glm(death ~ ., stats::binomial(), rhc)
  like_rhc <- function(n) {
    data <- list2DF(lapply(rhc, `[`, sample(nrow(rhc), n, replace = TRUE)))
    data$age <- data$age + stats::runif(n, -0.5, 0.5)
    data$rhc <- stats::rbinom(n, 1, stats::predict(to_treat, data, type = "response"))
    data$death <- stats::rbinom(n, 1, stats::predict(to_die, data, type = "response"))
    data
  }
  growth("RHC's covariates", function(data) {
    suppressWarnings(effect_kernel(death ~ rhc | ., data))
  }, like_rhc, c(1e5, 1e6))
  growth("The same without a pilot", function(data) {
    suppressWarnings(effect_kernel(death ~ rhc | ., data, pilot = NULL))
  }, like_rhc, c(1e5, 1e6))

  two_continuous <- function(n) {
    x <- matrix(stats::rnorm(2 * n), n)
    f <- vapply(3:5, sample, integer(n), size = n, replace = TRUE)
    d <- stats::rbinom(n, 1, stats::plogis(sin(x[, 1]) + tanh(x[, 2]) / 2 + (f[, 1] - 2) / 2))
    y <- d + x[, 1] + cos(x[, 2]) + f[, 1] / 2 + f[, 2] / 4 + stats::rnorm(n)
    data.frame(y, d, x = x, f = lapply(as.data.frame(f), factor))
  }
  growth("Two continuous, three factors", function(data) {
    suppressWarnings(effect_kernel(y ~ d | ., data))
  }, two_continuous, c(2e4, 2e5))
})

eight_covariates <- function(n = if (quick) 1000 else 10000) {
  x <- as.data.frame(matrix(stats::rnorm(8 * n), n))
  cbind(y = sin(x$V1) + x$V2 * x$V3 + stats::rnorm(n), x)
}
h <- stats::setNames(rep(0.6, 8), paste0("V", 1:8))

part("direct", {
  need_peers("np")
  data <- eight_covariates()
  x <- data[-1]
  fixed <- np_bandwidths(x, data$y, bws = h, bandwidth.compute = FALSE)
  # np's own single evaluation, where its version has one; else the same sums.
  evaluate <- get0(".npregbw_eval_only", asNamespace("np"), ifnotfound = function(x, y, bws) {
    np::npksum(txdat = x, tydat = y, bws = bws$bw, leave.one.out = TRUE)
  })
  ours <- function(threads) kernel_bw(y ~ ., data, bandwidth = h, threads = threads)
  peer <- seconds(evaluate(x, data$y, fixed), 3)
  compare("One evaluation, from the formula on", peer, ours, 15)
  criterion <- semicausal:::cpp_criterion_open(semicausal:::kernel_task(ours(2), h, TRUE), data$y)
  compare("One evaluation within a search, with the gradient", peer, times = 15, function(threads) {
    semicausal:::cpp_criterion_evaluate(criterion, h, semicausal:::runtime(threads))
  })
})

part("exponentials", {
  data <- eight_covariates()
  exponentials <- compile_exponentials()
  # The two take turns, so that they meet the same load. A symmetric pair is worked out once, and counts twice.
  whole_call <- function() kernel_bw(y ~ ., data, bandwidth = h, threads = 1)
  task <- semicausal:::kernel_task(whole_call(), h, TRUE)
  sums <- function() semicausal:::try_kernel_means(task, data$y, semicausal:::runtime(1))
  taken <- replicate(41, c(seconds(sums(), 1), seconds(whole_call(), 1), seconds(exponentials(1e6), 1)))
  rates <- c(nrow(data)^2, nrow(data)^2, exponentials(1e6)) / apply(taken, 1, stats::median) / 1e6
  report("Millions per second on one thread",
    pairs = rates[1], exponentials = rates[3], share = rates[1] / rates[3], from_the_formula_on = rates[2] / rates[3]
  )
})

# The default beside effect_aipw(), where the pilot misses how some covariates act together.
part("default", {
  interacting <- function(n, count) {
    x <- matrix(stats::rnorm(count * n), n)
    waves <- rowSums(sin(2 * x * x[, c(2:count, 1)])) + x[, 1] * x[, 2] * x[, 3] / 2
    t <- stats::rbinom(n, 1, stats::plogis(0.3 * rowSums(x) + 0.3 * waves))
    data.frame(y = t + rowSums(x) + waves + stats::rnorm(n), t, x)
  }
  for (n in c(1e3, 4e3, 1e4, 4e4, 1e5, if (!quick) 1e6)) {
    for (count in 4:6) {
      data <- interacting(n, count)
      times <- if (n > 1e4) 1 else 5
      aipw <- seconds(suppressWarnings(effect_aipw(y ~ t | ., data)), times)
      kernel <- seconds(fit <- suppressWarnings(effect_kernel(y ~ t | ., data)), times)
      used <- max(vapply(c(list(fit$bandwidth), fit$outcome_bandwidth), function(each) sum(is.finite(coef(each))), 0))
      report("Both defaults",
        n = n, covariates = count, in_kernel = used, aipw_s = aipw, kernel_s = kernel, ratio = kernel / aipw
      )
    }
  }
})
