# Treatment-based samples. The first part reads jtpa-women.csv from the folder
# that SEMICAUSAL_DATA names.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

shares <- seq(0.01, 0.99, by = 0.01)

# Equation (2.6) in exact cells, at one share.
refit <- function(y, d, cell, share) {
  weight <- ifelse(d == 1, share / sum(d), (1 - share) / sum(1 - d))
  sums <- rowsum(cbind(weight * d, weight), cell)
  p <- (sums[, 1] / sums[, 2])[cell]
  sum(weight * y * (d / p - (1 - d) / (1 - p)))
}

part("figure", {
  jtpa <- utils::read.csv(file.path(Sys.getenv("SEMICAUSAL_DATA", "../shared/data"), "jtpa-women.csv"))
  cell <- as.integer(interaction(jtpa[c("hsged", "minority", "under30")]))
  # The plain version is charged for its refits only, not for the step-down test.
  draws <- if (quick) 100 else 1000
  peer <- 1000 / draws * seconds(times = 1, for (draw in seq_len(draws)) {
    rows <- sample.int(nrow(jtpa), replace = TRUE)
    vapply(shares, refit, 0, y = jtpa$earnings[rows], d = jtpa$trained[rows], cell = cell[rows])
  })
  compare("Figure 1", peer, function(threads) {
    fit <- effect_sampled(earnings ~ trained | hsged + minority + under30, jtpa, 0.05, threads = threads)
    external_validity(fit, tolerance = seq(0.015, 0.035, by = 0.001), draws = 1000, threads = threads)
  })
})

generate <- function(n) {
  x <- stats::runif(n, -1, 1)
  v <- stats::rbinom(n, 1, 0.5)
  d <- stats::rbinom(n, 1, stats::plogis(x + v / 2))
  data.frame(y = x + d * (x + v) + stats::rnorm(n), d, x, v)
}

part("shares", {
  for (n in c(1000, 1e5)) {
    data <- generate(n)
    one <- seconds(effect_sampled(y ~ d | x + v, data, 0.1), 5)
    all <- seconds(effect_sampled(y ~ d | x + v, data, shares), 5)
    report("One share and 99", n = n, one_s = one, all_s = all, ratio = all / one)
  }
})

part("growth", {
  growth("The default", function(data) effect_sampled(y ~ d | x + v, data, 0.1), generate, c(1e5, 1e6), 1)
  growth("The kernel", function(data) {
    effect_sampled(y ~ d | x + v, data, 0.1, learner = "kernel")
  }, generate, c(1e5, 1e6), 3)
})
