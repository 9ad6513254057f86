# Equation (3.3) of Adusumilli (2018), by adaptive quadrature for each reading.
# Far from a point the integrand oscillates too fast for that, and the kernel is
# a step to within 1e-10.
twin_decon <- function(x, at, bandwidth, cf, density = FALSE, power = 2, weights = x^0) {
  kernel <- function(u) {
    if (abs(u) > 3000) {
      return(if (density) 0 else sign(u) / 2)
    }
    integrand <- function(w) {
      wave <- exp(-1i * w * u) * (1 - w^power)^3 / cf(w / bandwidth)
      if (density) Re(wave) / bandwidth else Im(wave) / -w
    }
    edges <- seq(0, 1, length.out = 2 + abs(u) %/% 100)
    sum(vapply(seq_along(edges)[-1], function(k) {
      stats::integrate(integrand, edges[k - 1], edges[k], rel.tol = 1e-10, abs.tol = 1e-12, subdivisions = 500)$value
    }, 0)) / pi
  }
  vapply(at, function(t) stats::weighted.mean(vapply((t - x) / bandwidth, kernel, 0), weights), 0) +
    if (density) 0 else 0.5
}

laplace_cf <- function(sd) function(w) 1 / (1 + (sd * w)^2 / 2)
exponential_cf <- function(w) exp(-0.5i * w) / (1 - 0.5i * w)

noisy <- function(n = 200, seed = 1, readings = 1, error = function(n) stats::rnorm(n, 0, 0.5)) {
  withr::with_seed(seed, drop(stats::rnorm(n) + matrix(error(n * readings), n)))
}

raw_cdf <- function(x, error, bandwidth, at = c(-1.5, 0.2, 2), ...) {
  decon_cdf(x, error, bandwidth, at, "none", ...)$table$raw
}

band_holds <- function(fit, cdf) with(fit$table, all(lower <= cdf(at) & cdf(at) <= upper))

rlaplace <- function(n, sd) (stats::rexp(n) - stats::rexp(n)) * sd / sqrt(2)
rskewed <- function(n) stats::rlnorm(n, 0, 0.6) / 0.788
pskewed <- function(t) stats::plnorm(0.788 * t, 0, 0.6)
