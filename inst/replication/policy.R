# Sasaki and Ura, Tables 1 to 3, and harder designs for effect_policy().

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

# Section 6. `noise` is the sd of further outcome noise, `selection` multiplies
# the part of the outcomes that selection sees, and with `entering` the first
# covariate also enters the selection equation.
design_sasaki <- function(n, instruments = 2, noise = 0, selection = 1, entering = 0) {
  x <- cbind(stats::rnorm(n, -2, 2), stats::rnorm(n, 2, 2))
  z <- matrix(stats::rnorm(n * instruments, 0, 3), n)
  slopes <- c(0.3, 3 * 10^(-1 - seq_len(instruments - 2) / 2), 10^(-instruments / 2))
  e <- stats::rnorm(n)
  s <- as.numeric(z %*% slopes + entering * (x[, 1] + 2) + e > 0)
  y1 <- 0.24 + x %*% c(0.8, 0.4) + selection * 0.012 * e + 0.01 * stats::rnorm(n)
  y0 <- 0.02 + x %*% c(0.5, 0.1) - selection * 0.05 * e + 0.02 * stats::rnorm(n)
  z <- t(t(z) + c(-1, rep(1, instruments - 1)))
  data.frame(y = ifelse(s == 1, y1, y0) + noise * stats::rnorm(n), s, x = x, z = z)
}

# The integral of the MTE between the old and the new score, over the normal index.
true_effect <- function(change, selection = 1, entering = 0) {
  variance <- 0.9 + 4 * entering^2
  index <- stats::qnorm(stats::ppoints(1e5), 0, sqrt(variance))
  old <- stats::pnorm(index)
  new <- change(index)
  level <- 0.22 + 0.3 * 4 * entering * index / variance
  curve <- function(p) 0.062 * selection * stats::dnorm(stats::qnorm(p))
  mean((new - old) * level + curve(new) - curve(old)) / mean(new - old)
}

sizes <- 1:9 / 10
shifts <- c(-5:-1, 1:5) / 10
policies <- list(policy_expand(sizes), policy_shift(z.1 = shifts))
true_effects <- function(...) {
  c(
    vapply(sizes, function(a) true_effect(function(index) a + (1 - a) * stats::pnorm(index), ...), 0),
    vapply(shifts, function(a) true_effect(function(index) stats::pnorm(index + 0.3 * a), ...), 0)
  )
}

study <- function(formula, design, ..., policy = policies, truth = true_effects(), samples = 1000) {
  result <- monte_carlo(design, function(data) effect_policy(formula, data, policy, ...), truth, sample_count(samples))
  result[c("term", "samples", "bias", "rmse", "std_error", "coverage")]
}

benchmark <- y ~ s | x.1 + x.2 | z.1 + z.2
printed <- data.frame(
  printed.rmse = c(889, 516, 420, 376, 347, 323, 312, 306, 311, 166, 167, 169, 171, 177, 178, 177, 176, 176, 174),
  printed.coverage = c(828, 863, 901, 912, 922, 928, 923, 908, 872, 946, 945, 942, 933, 927, 924, 923, 930, 927, 934)
) / 1000

part("benchmark", {
  cat("Tables 1 and 2 at n = 1,000 with 5 folds: the default\n")
  show(cbind(study(benchmark, function() design_sasaki(1000)), printed))
})

part("lasso", {
  cat("Table 3: 100 instruments\n")
  show(cbind(
    study(y ~ s | x.1 + x.2 | . - x.1 - x.2, function() design_sasaki(1000, 100), "lasso",
      policy = policies[[1]], truth = true_effects()[1:9]
    ),
    printed.rmse = c(783, 499, 422, 385, 382, 358, 355, 340, 378) / 1000,
    printed.coverage = c(907, 935, 935, 940, 931, 929, 911, 911, 860) / 1000
  ))
})

part("harder", {
  cat("Outcome noise of sd 1\n")
  show(study(benchmark, function() design_sasaki(1000, noise = 1)))
  entering <- y ~ s | x.1 + x.2 | z.1 + z.2 + x.1
  cat("A covariate that enters selection\n")
  show(study(entering, function() design_sasaki(1000, entering = 0.3), truth = true_effects(entering = 0.3)))
  cat("Both, and 15 times the selection on gains\n")
  show(study(entering, function() design_sasaki(1000, 2, 1, 15, 0.3), truth = true_effects(15, 0.3)))
})

part("band", {
  cat("The share of uniform bands that hold the whole MTE, with noise of sd 1 and 15 times the selection\n")
  result <- monte_carlo(function() design_sasaki(1000, 2, 1, 15), function(data) {
    curve <- mte(effect_policy(benchmark, data, policy_expand(0.1)), at = 1:19 / 20, data.frame(x.1 = -2, x.2 = 2))
    truth <- 0.22 - 0.93 * stats::qnorm(curve$at)
    data.frame(term = "band", estimate = all(curve$lower <= truth & truth <= curve$upper))
  }, 0, sample_count(1000))
  show(data.frame(samples = result$samples, coverage = result$bias))
})

part("paper", {
  cat("Tables 1 and 2 by the paper's method and a kernel score\n")
  chosen <- c(1, 3, 5, 7, 9, 10, 19)
  show(cbind(
    study(benchmark, function() design_sasaki(1000), "kernel", "paper",
      policy = list(policy_expand(sizes[chosen[1:5]]), policy_shift(z.1 = c(-0.5, 0.5))),
      truth = true_effects()[chosen], samples = 300
    ),
    printed[chosen, ]
  ))
})
