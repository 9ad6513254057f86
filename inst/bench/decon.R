# Deconvolution beside direct quadrature for each point and reading.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

generate <- function(n) stats::rnorm(n) + stats::rnorm(n, 0, 0.5)

# Equation (3.3) by a 64-point rule, vectorised over the readings and nodes.
direct <- function(x, at, bandwidth) {
  rule <- semicausal:::composite_rule(2)
  weights <- rule$weights * (1 - rule$nodes^2)^3 / rule$nodes * exp((0.5 * rule$nodes / bandwidth)^2 / 2) / pi
  vapply(at, function(t) 0.5 + mean(sin(outer((t - x) / bandwidth, rule$nodes)) %*% weights), 0)
}

part("peer", {
  x <- generate(if (quick) 1000 else 10000)
  at <- seq(-2, 2, length.out = 201)
  peer <- seconds(expected <- direct(x, at, 0.15), 1)
  estimate <- function(threads) decon_cdf(x, error_normal(0.5), 0.15, at, "none", threads = threads)
  compare("The estimate", peer, estimate, 21)
  cat("Largest difference:", max(abs(as.data.frame(estimate(1))$raw - expected)), "\n")
  compare("With the bandwidth and 999 draws", peer, function(threads) {
    decon_cdf(x, error_normal(0.5), at = at, threads = threads)
  })
})

part("growth", {
  growth("With the bandwidth and 999 draws", function(x) decon_cdf(x, error_normal(0.5)), generate, c(1e5, 1e6), 1)
})
