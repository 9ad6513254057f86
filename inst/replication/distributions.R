# Bands and tests under measurement error, on distributions like those of real studies. Each has a standard
# deviation of 1, and the error has 0.5 unless stated. Bootstraps have 199 draws.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

scaled <- function(name, sd, ...) {
  list(
    random = function(n) match.fun(paste0("r", name))(n, ...) / sd,
    cdf = function(t) match.fun(paste0("p", name))(t * sd, ...)
  )
}

lognormal <- function(spread) scaled("lnorm", sqrt(expm1(spread^2) * exp(spread^2)), 0, spread)

mixture <- function(shares, means, sds) {
  scale <- sqrt(sum(shares * (means^2 + sds^2)) - sum(shares * means)^2)
  list(
    random = function(n) {
      k <- sample.int(length(shares), n, TRUE, shares)
      stats::rnorm(n, means[k], sds[k]) / scale
    },
    cdf = function(t) colSums(shares * stats::pnorm(outer(-means, t * scale, "+") / sds))
  )
}

truths <- list(
  # The first seven set the constants.
  normal = scaled("norm", 1), lognormal = lognormal(0.6),
  bimodal = mixture(c(0.5, 0.5), c(-0.9, 0.9), sqrt(c(0.19, 0.19))),
  # These have an edge or a narrow peak.
  lognormal1 = lognormal(1), exponential = scaled("exp", 1), uniform = scaled("unif", sqrt(1 / 12)),
  peaked = mixture(c(0.3, 0.7), c(-1, 0.5), c(0.2, 1)),
  # These smooth ones served only to check that the constants leave their bands narrow and silent.
  weibull = scaled("weibull", 0.5753, 1.6), beta = scaled("beta", 0.1597, 2, 5), fisher = scaled("f", 0.8043, 8, 16),
  three = mixture(c(0.5, 0.35, 0.15), c(0, 1.8, 4), c(0.6, 0.7, 1)),
  # These have an edge, and helped to set the allowance for edges and the warning.
  gamma = scaled("gamma", sqrt(1.3), 1.3), ceiling = scaled("beta", 0.1633, 4, 1),
  pareto = list(
    random = function(n) (stats::runif(n)^(-1 / 6) - 1) / 0.2449, cdf = function(t) 1 - (1 + 0.2449 * pmax(t, 0))^-6
  ),
  # These were chosen after all the constants were fixed.
  cusp = list(random = function(n) laplace(n, 1), cdf = function(t) 0.5 - sign(t) * expm1(-sqrt(2) * abs(t)) / 2),
  half_normal = list(
    random = function(n) abs(stats::rnorm(n)) / 0.6028, cdf = function(t) 2 * stats::pnorm(0.6028 * pmax(t, 0)) - 1
  ),
  student = scaled("t", sqrt(2), 4), two_peaks = mixture(c(0.2, 0.2, 0.6), c(-1.2, 1, 0), c(0.25, 0.25, 1.2))
)

laplace <- function(n, sd = 0.5) (stats::rexp(n) - stats::rexp(n)) * sd / sqrt(2)
errors <- list(
  normal = list(random = function(n, sd = 0.5) stats::rnorm(n, 0, sd), law = error_normal),
  laplace = list(random = laplace, law = error_laplace)
)

# The default band's coverage, the share of samples in which it misses without a warning, and its mean width.
# Over the first 100 samples, also the coverage and width of the paper's estimator.
bands <- function(samples, cdf, arguments, paper = list(kernel = "paper", rounding = 0)) {
  measure <- function(changes) {
    function() {
      given <- utils::modifyList(arguments(), changes)
      fit <- do.call(decon_cdf, c(given, if (is.null(given$band)) list(draws = 199)))
      truth <- cdf(fit$table$at)
      band <- fit$table
      held <- all(band$lower <= truth & truth <= band$upper)
      c(coverage = held, misses_silently = !held && length(fit$concerns) == 0, width = mean(band$upper - band$lower))
    }
  }
  result <- averages(samples, measure(list()))
  if (is.null(paper)) {
    return(result)
  }
  before <- averages(min(100, samples / 2), measure(paper))
  cbind(result, paper.coverage = before$coverage, width.ratio = result$width / before$width)
}

plain <- function(truth, error, n, samples, sd = 0.5, ...) {
  bands(samples, truths[[truth]]$cdf, function() {
    list(truths[[truth]]$random(n) + errors[[error]]$random(n, sd), errors[[error]]$law(sd))
  }, ...)
}

part("main", show(over(n = c(1e3, 1e4, 1e5), truth = names(truths)[1:3], error = names(errors), function(n, ...) {
  plain(..., n = n, samples = if (n > 1e4) 100 else 500)
})))

part("edges", show(over(n = c(1e3, 1e4), truth = names(truths)[4:7], error = names(errors), function(...) {
  plain(..., samples = 200, paper = NULL)
})))

part("more_edges", show(over(n = c(1e3, 1e4), truth = names(truths)[12:14], error = names(errors), function(...) {
  plain(..., samples = 200, paper = NULL)
})))

part("smooth", show(over(n = c(1e3, 1e4), truth = names(truths)[8:11], error = names(errors), function(...) {
  plain(..., samples = 200, paper = NULL)
})))

part("unseen", show(over(n = c(1e3, 1e4), truth = names(truths)[15:18], error = names(errors), function(...) {
  plain(..., samples = 200, paper = NULL)
})))

part("large_errors", show(over(
  n = c(300, 1000), truth = names(truths)[c(1:2, 4:5)], sd = c(0.75, 1),
  function(...) plain(..., error = "normal", samples = 200, paper = NULL)
)))

skewed <- truths$lognormal
noisy <- function(n, sd = 0.5) skewed$random(n) + stats::rnorm(n, 0, sd)

# High values are measured three times more often than low ones.
remeasured <- function(n) {
  x <- stats::rnorm(n)
  id <- rep(seq_along(x), 1 + 2 * (stats::runif(n) < stats::plogis(x)))
  list(x = x[id] + laplace(length(id)), id = id)
}

# Rows with a large value are sampled more often.
surveyed <- function(n) {
  x <- skewed$random(4 * n)
  chance <- 0.1 + 0.4 * stats::plogis(2 * (x - 2) + stats::rnorm(4 * n))
  kept <- stats::runif(4 * n) < chance
  list(x = x[kept] + stats::rnorm(sum(kept), 0, 0.5), error = error_normal(0.5), weights = 1 / chance[kept])
}

# The error's standard deviation varies fourfold, and rises with the true value by `slope`.
uneven <- function(n, slope) {
  x <- skewed$random(n)
  sd <- 0.2 + 0.6 * stats::pnorm(slope * (x - 1.5) + stats::rnorm(n))
  list(x + stats::rnorm(n, 0, sd), error_normal(sd))
}

part("cases", named_rows(list(
  two_readings = bands(500, skewed$cdf, function() {
    list(skewed$random(2000) + matrix(stats::rnorm(4000, 0, 0.5), 2000))
  }),
  remeasured = bands(500, stats::pnorm, function() remeasured(5000), list(kernel = "paper", weights = "readings")),
  rounded = bands(500, stats::pnorm, function() list(round(stats::rnorm(2000) + laplace(2000)), error_laplace(0.5))),
  gumbel = bands(500, stats::pnorm, function() {
    list(stats::rnorm(500) + laplace(500, 0.25), error_laplace(0.25), at = seq(-2, 2, 0.05), band = "gumbel")
  }, list(band = "gumbel_limit"))
)))

part("surveys", named_rows(lapply(list(
  gumbel_skewed = function() list(skewed$random(2000) + laplace(2000), error_laplace(0.5), band = "gumbel"),
  rounded_half = function() list(round(2 * noisy(2000)) / 2, error_normal(0.5)),
  rounded_whole = function() list(round(noisy(2000)), error_normal(0.5)),
  rounded_twice = function() list(round(2 * (skewed$random(2000) + matrix(laplace(4000, 0.3), 2000))) / 2),
  rounded_together = function() list(round(skewed$random(2000) + matrix(laplace(4000, 0.15), 2000))),
  heaped = function() {
    x <- skewed$random(2000) + laplace(2000)
    list(ifelse(stats::runif(2000) < 0.3, round(2 * x) / 2, x), error_laplace(0.5))
  },
  heaped_remedy = function() {
    x <- skewed$random(2000) + laplace(2000)
    list(ifelse(stats::runif(2000) < 0.3, round(2 * x) / 2, x), error_laplace(0.5), rounding = 0.5)
  },
  error_sample = function() list(noisy(2000), error_sample(stats::rnorm(300, 0, 0.5))),
  tenth_remeasured = function() {
    x <- skewed$random(3000) + matrix(stats::rnorm(6000, 0, 0.5), 3000)
    list(replace(x, cbind(301:3000, 2), NA))
  },
  skewed_error = function() list(skewed$random(2000) + matrix(stats::rexp(4000, 2) - 0.5, 2000), symmetric = FALSE),
  small_error = function() list(noisy(2000, 0.1), error_normal(0.1)),
  large_error = function() list(noisy(2000, 1), error_normal(1)),
  small_sample = function() list(noisy(100), error_normal(0.5)),
  weights = function() surveyed(3000),
  row_errors = function() uneven(3000, 0), row_errors_rising = function() uneven(3000, 1)
), bands, samples = 200, cdf = skewed$cdf, paper = NULL)))

part("tests", {
  rejections <- function(samples, arguments) {
    averages(samples, function() {
      given <- c(arguments(), draws = 199, seed = sample.int(1e6, 1))
      test <- function(changes) do.call(decon_test, utils::modifyList(given, changes))$p.value <= 0.05
      swapped <- stats::setNames(given, chartr("xy", "yx", names(given)))
      c(
        equal = test(list()), x_dominates = test(list(null = "dominates")),
        y_dominates = do.call(decon_test, c(swapped, null = "dominates"))$p.value <= 0.05
      )
    })
  }
  pair <- function(n, y = skewed$random(n), ...) list(x = noisy(n), y = y, error_x = error_normal(0.5), ...)
  named_rows(lapply(samples = 500, rejections, X = list(
    one_exact = function() pair(2000), one_exact_large = function() pair(10000),
    laplace = function() pair(2000, skewed$random(2000) + laplace(2000, 0.3), error_y = error_laplace(0.3)),
    one_rounded = function() pair(2000, round(2 * skewed$random(2000)) / 2),
    same = function() pair(2000, noisy(2000), error_y = error_normal(0.5)),
    edge = function() {
      list(x = stats::rexp(2000) + laplace(2000), y = stats::rexp(2000), error_x = error_laplace(0.5))
    },
    power = function() pair(2000, skewed$random(2000) + 0.15)
  )))
})

part("fit", named_rows(lapply(list(
  single = function() list(noisy(1000), error_normal(0.5)),
  two_readings = function() list(skewed$random(1000) + matrix(stats::rnorm(2000, 0, 0.5), 1000)),
  rounded = function() list(round(2 * noisy(1000)) / 2, error_normal(0.5)),
  rounded_twice = function() list(round(2 * (skewed$random(1000) + matrix(stats::rnorm(2000, 0, 0.3), 1000))) / 2),
  weights = function() surveyed(1000), row_errors = function() uneven(500, 0)
), function(arguments) {
  averages(300, function() {
    c(size = do.call(decon_gof_test, c(arguments(), family = "lognormal", draws = 59))$p.value <= 0.05)
  })
})))
