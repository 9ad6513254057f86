# Li, Racine and Wooldridge (2009), Tables 1 to 3, and the coverage of
# effect_kernel().

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))
source(file.path(dirname(script), "designs.R"))

# The default's three estimands, which share a pilot and a search, and whether each warned.
estimands <- function(data, ...) {
  first <- noting_warnings(effect_kernel(y ~ t | ., data, ...))
  fits <- c(list(first), lapply(c("ATT", "ATC"), function(estimand) {
    noting_warnings(effect_kernel(y ~ t | ., data, estimand, ...,
      bandwidth = first$value$bandwidth, outcome_bandwidth = first$value$outcome_bandwidth
    ))
  }))
  table <- do.call(rbind, lapply(fits, function(fit) tidy(fit$value)))
  used <- vapply(c(list(first$value$bandwidth), first$value$outcome_bandwidth), function(bandwidth) {
    any(!tidy(bandwidth)$smoothed_out)
  }, NA)
  marks <- c(vapply(fits, `[[`, NA, "warned"), any(used))
  rbind(
    table[c("term", "estimate", "std.error", "conf.low", "conf.high")],
    data.frame(
      term = c(paste("warned", table$term), "used"), estimate = marks, std.error = NA, conf.low = NA, conf.high = NA
    )
  )
}

# `used` is the share of samples in which a kernel used any covariate.
measure <- function(designs, samples, ...) {
  over(design = names(designs), function(design) {
    truth <- true_effects(designs[[design]])
    result <- study(designs[[design]], function(data) estimands(data, ...), c(truth, numeric(4)), samples)
    cbind(result[1:3, c("term", "samples", "bias", "rmse", "std_error", "coverage")],
      warned = result$bias[4:6], used = result$bias[7]
    )
  })
}

from_package <- function(...) {
  function(n = 500) {
    data <- simulate_design(..., n = n)
    structure(stats::setNames(data, sub("^treated$", "t", names(data))), truth = attr(data, "truth"))
  }
}
package_designs <- list(kernel = from_package("kernel", effect = 0.5), varying = from_package("varying"))

usual <- c(plain_designs[1:3], package_designs, applied_designs[c("survey", "interactions")])
harder <- c("ripples", "small_survey", "fifty_weak", "many_sites", "few_treated", "poor_overlap", "events")

part("default", show(measure(usual, 1000)))
part("harder", show(measure(c(plain_designs[4], applied_designs[harder]), 200)))

part("bootstrap", show(over(design = names(package_designs), function(design) {
  study(package_designs[[design]], function(data) {
    fit <- effect_kernel(y ~ t | ., data, inference = "bootstrap", draws = 199)
    list(percentile = fit, studentized = effect_kernel(y ~ t | ., data,
      bandwidth = fit$bandwidth, outcome_bandwidth = fit$outcome_bandwidth, inference = "bootstrap", draws = 199,
      interval = "studentized"
    ))
  }, samples = 500)[c("term", "samples", "coverage")]
})))

# The estimators without a pilot. One search serves them all.
variants <- function(data) {
  fit <- effect_kernel(y ~ treated | ., data, pilot = NULL)
  again <- function(..., outcomes = fit$outcome_bandwidth) {
    effect_kernel(y ~ treated | ., data, bandwidth = fit$bandwidth, outcome_bandwidth = outcomes, ...)
  }
  resampled <- function(...) again(..., inference = "bootstrap", draws = 199)
  list(
    aipw = fit, ATT = again(estimand = "ATT"), ATC = again(estimand = "ATC"),
    percentile = resampled(), studentized = resampled(interval = "studentized"),
    regression = again(estimator = "regression"),
    hajek = again(estimator = "hajek", outcomes = NULL),
    ipw = again(estimator = "ipw", outcomes = NULL),
    ipw_corrected = again(estimator = "ipw", outcomes = NULL, bias_correct = TRUE)
  )
}

part("no_pilot", {
  columns <- c("term", "samples", "bias", "rmse", "std_error", "coverage")
  cat("The paper's design, n = 500\n")
  show(study(function() simulate_design("kernel", 500, effect = 0.5), variants), columns)
  cat("A varying effect and irrelevant covariates, n = 500\n")
  show(study(function() simulate_design("varying", 500), variants), columns)
})

# The paper does not define its spline estimator. This one regresses the
# treatment on B-splines within each cell, with the size that cross-validates
# best, and clips the scores as effect_kernel() does.
spline_scores <- function(data, counts) {
  cells <- split(seq_len(nrow(data)), data[c("d1", "d2")])
  bases <- lapply(2:8, function(size) splines::bs(data$x, size, degree = min(3, size - 1), intercept = TRUE))
  errors <- vapply(bases, function(basis) {
    sum(vapply(cells, function(rows) {
      fit <- stats::lm.fit(basis[rows, ], data$treated[rows])
      sum((fit$residuals / (1 - stats::hat(fit$qr)))^2)
    }, 0))
  }, 0)
  scores <- counts
  for (rows in cells) {
    basis <- bases[[which.min(errors)]][rows, ]
    scores[rows, ] <- apply(sqrt(counts[rows, , drop = FALSE]), 2, function(root) {
      fit <- stats::.lm.fit(basis * root, data$treated[rows] * root)
      data$treated[rows] - ifelse(root > 0, fit$residuals / root, 0)
    })
  }
  pmin(pmax(scores, 0.01), 0.99)
}

effects <- c(0, 0.25, 0.5, 0.75)

# The paper's estimator with each score. One sample serves all four effects,
# which change the outcome alone.
three_scores <- function(data, spline = TRUE, draws = 0) {
  n <- nrow(data)
  bandwidths <- list(
    cvls = kernel_bw(treated ~ x + d1 + d2, data),
    freq = kernel_bw(treated ~ x + d1 + d2, data, frequency = TRUE)
  )
  counts <- cbind(1, stats::rmultinom(draws, n, rep(1, n)))
  scores <- if (spline) spline_scores(data, counts)
  inference <- if (draws > 0) list(inference = "bootstrap", draws = draws) else list(inference = "none")
  lapply(stats::setNames(effects, effects), function(effect) {
    data$y <- data$y + effect * data$treated
    fits <- lapply(bandwidths, function(bandwidth) {
      do.call(effect_kernel, c(list(y ~ treated | ., data, estimator = "ipw", bandwidth = bandwidth), inference))
    })
    if (spline) {
      values <- colMeans(counts * data$y * (data$treated - scores) / (scores * (1 - scores)))
      tail <- (1 + min(sum(values[-1] <= 0), sum(values[-1] >= 0))) / (1 + draws)
      fits$spline <- data.frame(term = "ATE", estimate = values[1], p.value = min(1, 2 * tail))
    }
    fits
  })
}

# A row for each n and effect, with a column for each score's `measure`.
tabulate_scores <- function(cells, scores, draws) {
  table <- over(n = c(200, 300, 400, 500), function(n) {
    result <- study(
      function() simulate_design("kernel", n, cells = cells),
      function(data) three_scores(data, length(scores) == 3, draws),
      rep(effects, each = length(scores))
    )
    by_score <- function(values) matrix(values, 4, byrow = TRUE, dimnames = list(NULL, scores))
    squares <- by_score(result$median_error^2)
    data.frame(
      effect = effects, samples = result$samples[1],
      ratio = squares[, -1, drop = FALSE] / squares[, 1], reject = by_score(result$rejection)
    )
  })
  table[order(table$effect), ]
}

part("tables", {
  four <- tabulate_scores(4, c("cvls", "freq", "spline"), 199)
  cat("Table 1: median squared error relative to cross-validated smoothing\n")
  show(cbind(four[c("effect", "n", "samples", "ratio.freq", "ratio.spline")],
    printed.freq = c(1.44, 1.24, 1.26, 1.17, 1.22, 1.39, 1.35, 1.40, 1.29, 1.24, 1.44, 1.43, 1.51, 1.30, 1.34, 1.39),
    printed.spline = c(1.84, 1.80, 1.50, 1.52, 1.70, 1.53, 1.35, 1.54, 1.96, 1.47, 1.32, 1.42, 1.96, 1.45, 1.20, 1.16)
  ))
  cat("Table 2: the same with nine cells\n")
  show(cbind(tabulate_scores(9, c("cvls", "freq"), 0)[1:4],
    printed = c(1.19, 1.19, 1.18, 1.18, 1.19, 1.18, 1.17, 1.18, 1.24, 1.17, 1.20, 1.17, 1.23, 1.17, 1.16, 1.14)
  ))
  cat("Table 3: rejections of no effect at 5%, percentile bootstrap with 199 draws\n")
  show(cbind(four[c("effect", "n", "reject.cvls", "reject.freq", "reject.spline")],
    printed.cvls = c(62, 61, 56, 59, 116, 133, 125, 166, 220, 301, 374, 476, 411, 581, 692, 816) / 1000,
    printed.freq = c(218, 203, 187, 182, 312, 328, 276, 286, 386, 375, 458, 513, 475, 592, 661, 783) / 1000,
    printed.spline = c(7, 3, 4, 4, 13, 51, 95, 171, 151, 306, 523, 612, 373, 631, 745, 814) / 1000
  ))
})
