# Adusumilli (2018), Table 3.1, and the other bands and tests under measurement
# error. All use 199 draws. The table has the thesis's kernel, and the rest the default.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

noisy <- function(n, ...) simulate_design("decon", n, ...)

laws <- list(laplace = error_laplace, normal = error_normal)
at <- seq(-2, 2, by = 0.05)

holds <- function(table, truth) all(table$lower <= truth & truth <= table$upper)
# Whether a band of the `fit` has `held`, and whether it has missed although the fit did not warn.
verdict <- function(fit, held = holds(as.data.frame(fit), stats::pnorm(at))) {
  c(covers = held, misses_silently = !held && length(fit$concerns) == 0)
}

# The share of samples in which each of the named `checks(data)` is true.
shares <- function(generate, checks, samples = 2000) {
  result <- study(generate, function(data) {
    found <- checks(data)
    data.frame(term = names(found), estimate = as.double(found))
  }, 0, samples)
  across_terms(result, result$bias)
}

part("table3.1", {
  printed <- c(
    818, 811, 807, 811, 828, 818, 812, 824, 828, 823, 830, 836, 780, 790, 793,
    763, 833, 803, 805, 789, 826, 810, 817, 812,
    911, 897, 902, 898, 919, 913, 915, 907, 924, 916, 921, 919, 882, 888, 880,
    883, 920, 899, 892, 886, 924, 903, 911, 903,
    963, 957, 953, 951, 961, 958, 959, 955, 961, 963, 962, 958, 943, 938, 936,
    932, 956, 947, 949, 945, 967, 956, 959, 955
  )
  table <- over(n = c(100, 250, 500, 1000), snr = 2:4, law = names(laws), function(n, snr, law) {
    shares(function() noisy(n, error = law, snr = snr), function(x) {
      fit <- decon_cdf(x, laws[[law]](1 / snr), at = at, draws = 199, kernel = "paper")
      vapply(c(at80 = 0.8, at90 = 0.9, at95 = 0.95), function(level) {
        ends <- confint(fit, level = level)
        holds(list(lower = ends[, 1], upper = ends[, 2]), stats::pnorm(at))
      }, NA)
    })
  })
  show(cbind(table, printed = matrix(printed / 1000, ncol = 3)))
})

part("bands", {
  probs <- seq(0.1, 0.9, by = 0.05)
  cat("Known Laplace error, n = 500\n")
  show(shares(function() noisy(500), function(x) {
    fit <- decon_cdf(x, error_laplace(0.5), at = at, draws = 199)
    c(
      quantile = verdict(fit, holds(quantile(fit, probs), stats::qnorm(probs))),
      quantile_density = verdict(fit, holds(quantile(fit, probs, "density"), stats::qnorm(probs))),
      gumbel = verdict(decon_cdf(x, error_laplace(0.5), fit$bandwidth, at, "gumbel"))
    )
  }))
  cat("Two readings of 500 subjects\n")
  show(over(law = c("laplace", "normal", "skewed"), function(law) {
    shares(function() noisy(500, error = law, readings = 2), function(x) {
      verdict(decon_cdf(x, at = at, symmetric = law != "skewed", draws = 199))
    }, if (law == "skewed") 500 else 2000)
  }))
  cat("A separate sample of 500 errors\n")
  show(shares(function() noisy(500), function(x) {
    verdict(decon_cdf(x, error_sample(noisy(500, values = numeric)), at = at, draws = 199))
  }, 500))
})

part("tests", {
  error <- error_laplace(0.5)
  rejections <- function(n, shift, truth, samples) {
    shares(function() list(x = noisy(n), y = noisy(n) + shift, z = noisy(n, values = truth)), function(data) {
      seed <- sample.int(1e6, 1)
      compare <- function(null) {
        decon_test(data$x, data$y, error, error, null, at = at, draws = 199, seed = seed)$p.value
      }
      c(
        fit = decon_gof_test(data$z, error, at = at, draws = 99)$p.value,
        equal = compare("equal"), dominates = compare("dominates")
      ) <= 0.05
    }, samples)
  }
  cat("Size, n = 250\n")
  show(rejections(250, 0, stats::rnorm, 2000))
  cat("Power: a gamma law for the fit, and a shift of 0.25 for the others\n")
  show(over(n = c(100, 400, 1600), function(n) rejections(n, 0.25, function(n) (stats::rgamma(n, 4) - 4) / 2, 200)))
})
