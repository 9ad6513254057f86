# Deconvolution beside direct quadrature for each point and reading, and beside two packages.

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

# The peers are other estimators, a penalised spline and Efron's g-modelling. Neither has a uniform band.
part("packages", {
  need_peers("spedecon", "deconvolveR")
  x <- generate(if (quick) 1000 else 10000)
  estimate <- function(threads) decon_cdf(x, error_normal(0.5), band = "none", threads = threads)
  compare("spedecon, at a given penalty", seconds(spedecon::sped(x, spedecon::gaussian_gtwid(0.5), 1e-4)), estimate, 21)
  grid <- seq(-8, 8, length.out = 201)
  compare("deconvolveR", seconds(deconvolveR::deconv(grid, x / 0.5, family = "Normal")), estimate, 21)
})

part("growth", {
  growth("With the bandwidth and 999 draws", function(x) decon_cdf(x, error_normal(0.5)), generate, c(1e5, 1e6), 1)
})
