# effect_sampled() and the functions that build on it, with 500 treated and 500 controls from a
# population of which 5% are treated.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

# `shape` turns the covariates into the centred index that moves the treatment, the outcome and the effect.
population <- function(continuous, binary, shape = rowSums, draw = stats::rnorm, n = 5e5) {
  set.seed(1)
  x <- cbind(
    matrix(draw(n * continuous), n),
    vapply(rep_len(c(0.5, 0.3, 0.2), binary), stats::rbinom, numeric(n), n = n, size = 1)
  )
  index <- shape(x) - mean(shape(x))
  intercept <- stats::uniroot(function(a) mean(stats::plogis(a + 0.4 * index)) - 0.05, c(-12, 5))$root
  chance <- stats::plogis(intercept + 0.4 * index)
  d <- stats::rbinom(n, 1, chance)
  effect <- 1 + 0.3 * index
  everyone <- data.frame(x, d, y = index / 2 + d * effect + stats::rnorm(n))
  arms <- split(seq_len(n), d)
  # Each arm's part in the variance bound of the ATE.
  noise <- c(0.95, 0.05)^2 * vapply(1:2, function(k) {
    rows <- arms[[k]]
    stats::var(effect[rows]) + mean(1 / cbind(1 - chance, chance)[rows, k]^2)
  }, 0)
  list(
    sample = function() everyone[c(sample(arms[[1]], 500), sample(arms[[2]], 500)), ],
    by_arm = vapply(arms, function(rows) mean(effect[rows]), 0), noise = noise, bound = sqrt(sum(noise) / 500)
  )
}

report <- function(label, people, ..., truth = 1, samples = 500) {
  fit <- function() effect_sampled(y ~ d | ., people$sample(), ...)
  show(cbind(design = label, bound = people$bound, summarise_fits(samples, truth, fit)))
}

part("mixed", {
  report("2 + 3", population(2, 3), 0.05)
  report("3 + 7", population(3, 7), 0.05)
})

part("skewed", {
  bent <- function(x) 1.5 * log(x[, 1] + 0.2) + pmin(x[, 2], 2) * x[, 4] + x[, 5]
  report("skewed, rounded", population(3, 4, bent, function(n) round(stats::rlnorm(n), 1)), 0.05, samples = 300)
})

part("binary", {
  people <- population(0, 10)
  report("ten binary, ATT", people, estimand = "ATT", truth = people$by_arm[2])
})

part("validity", {
  people <- population(0, 10)
  effect <- function(share) c(cbind(1 - share, share) %*% people$by_arm)
  result <- study(people$sample, function(data) {
    fit <- effect_sampled(y ~ d | ., data, 0.05, smooth = TRUE)
    valid <- subset(tidy(external_validity(fit, tolerance = 0.15, draws = 200)), valid)
    errs <- any(abs(effect(valid$share) / effect(0.05) - 1) > 0.15)
    ends <- rbind(confint(fit), robust_confint(fit, c(0.02, 0.1)), NA)
    data.frame(
      term = c("ATE", "robust", "errs"), estimate = c(coef(fit), coef(fit), errs), conf.low = ends[, 1],
      conf.high = ends[, 2]
    )
  }, c(ATE = 1, robust = 1, errs = 0), 500)
  show(result, c("term", "samples", "bias", "rmse", "coverage"))
})

part("design", {
  people <- population(2, 3)
  roots <- sqrt(people$noise)
  cat("The right treated share and size:", roots[2] / sum(roots), sum(roots)^2 / 0.1^2, "\n")
  plans <- vapply(seq_len(sample_count(100)), function(k) {
    set.seed(k)
    plan <- suppressWarnings(optimal_design(effect_sampled(y ~ d | ., people$sample(), 0.05), se = 0.1))
    c(share = plan$table$optimal[2], n = plan$summary$n)
  }, numeric(2))
  print(apply(plans, 1, stats::quantile, c(0, 0.05, 0.5, 0.95, 1)), digits = 3)
})

part("kernel", {
  report("2 + 3, kernel", population(2, 3), 0.05, learner = "kernel", samples = 200)
  report("2 + 3, hajek", population(2, 3), 0.05, estimator = "hajek", samples = 200)
  report("ten binary, cells", population(0, 10), 0.05, learner = "kernel", samples = 200)
  report("ten binary, smoothed", population(0, 10), 0.05, learner = "kernel", smooth = TRUE, samples = 50)
})

part("paper", {
  cat("Warnings on the designs of Song and Yu, with the three functions that build on a fit\n")
  for (spec in c("A", "B")) {
    for (estimator in c("aipw", "hajek", "ipw")) {
      truth <- sum(c(0.7, 0.3) * attr(simulate_design("sampled", 1, spec = spec), "truth"))
      fit <- function() {
        effect_sampled(y ~ d | v1 + v2, simulate_design("sampled", 500, spec = spec), 0.3, estimator = estimator)
      }
      show(cbind(spec, estimator, of = "the fit", summarise_fits(200, truth, fit)))
      show(cbind(spec, estimator, of = "what builds on it", summarise_fits(200, truth, function() {
        quiet <- suppressWarnings(fit())
        list(robust_confint(quiet, c(0.01, 0.99)), optimal_design(quiet))
        quiet
      })))
    }
  }
})
