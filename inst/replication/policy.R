# Sasaki and Ura, Tables 1 to 3, and harder designs for effect_policy().

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

design <- function(...) function() simulate_design("policy", 1000, ...)

sizes <- 1:9 / 10
policies <- list(policy_expand(sizes), policy_shift(z.1 = c(-5:-1, 1:5) / 10))

effects <- function(formula, generate, ..., policy = policies, samples = 1000) {
  result <- study(generate, function(data) effect_policy(formula, data, policy, ...), samples = samples)
  result[c("term", "samples", "bias", "rmse", "std_error", "coverage")]
}

benchmark <- y ~ s | x.1 + x.2 | z.1 + z.2
printed <- data.frame(
  printed.rmse = c(889, 516, 420, 376, 347, 323, 312, 306, 311, 166, 167, 169, 171, 177, 178, 177, 176, 176, 174),
  printed.coverage = c(828, 863, 901, 912, 922, 928, 923, 908, 872, 946, 945, 942, 933, 927, 924, 923, 930, 927, 934)
) / 1000

part("benchmark", {
  cat("Tables 1 and 2 at n = 1,000 with 5 folds: the default\n")
  show(cbind(effects(benchmark, design()), printed))
})

part("larger", {
  cat("The other rows of Tables 1 and 2: the ranges over the expansions and over the shifts\n")
  cells <- data.frame(n = c(2000, 1000, 2000), folds = c(5, 10, 10))
  show(do.call(rbind, Map(n = cells$n, folds = cells$folds, function(n, folds) {
    result <- effects(benchmark, function() simulate_design("policy", n), folds = folds, samples = 200)
    over(table = 1:2, function(table) {
      rows <- result[(seq_len(nrow(result)) > length(sizes)) + 1 == table, ]
      data.frame(n, folds, samples = rows$samples[1], rmse = t(range(rows$rmse)), coverage = t(range(rows$coverage)))
    })
  })))
})

part("lasso", {
  cat("Table 3: 100 instruments\n")
  show(cbind(
    effects(y ~ s | x.1 + x.2 | . - x.1 - x.2, design(instruments = 100), "lasso",
      policy = policies[[1]], samples = 200
    ),
    printed.rmse = c(783, 499, 422, 385, 382, 358, 355, 340, 378) / 1000,
    printed.coverage = c(907, 935, 935, 940, 931, 929, 911, 911, 860) / 1000
  ))
})

part("harder", {
  cat("Outcome noise of sd 1\n")
  show(effects(benchmark, design(noise = 1)))
  entering <- y ~ s | x.1 + x.2 | z.1 + z.2 + x.1
  cat("A covariate that enters selection\n")
  show(effects(entering, design(entering = 0.3)))
  cat("Both, and 15 times the selection on gains\n")
  show(effects(entering, design(noise = 1, selection = 15, entering = 0.3)))
})

part("warnings", {
  truth <- attr(design()(), "truth")[[1]]
  show(summarise_fits(500, truth, function() {
    fit <- effect_policy(benchmark, design()(), list(policy_expand(c(0.1, 0.9)), policy_shift(z.1 = c(-0.5, 0.5))))
    mte_effects(fit)
    fit
  }))
})

part("band", {
  cat("The share of uniform bands that hold the whole MTE, with noise of sd 1 and 15 times the selection\n")
  result <- study(design(noise = 1, selection = 15), function(data) {
    curve <- mte(effect_policy(benchmark, data, policy_expand(0.1)), at = 1:19 / 20, data.frame(x.1 = -2, x.2 = 2))
    truth <- 0.22 - 0.93 * stats::qnorm(curve$at)
    data.frame(term = "band", estimate = all(curve$lower <= truth & truth <= curve$upper))
  }, 0)
  show(data.frame(samples = result$samples, coverage = result$bias))
})

part("paper", {
  cat("Tables 1 and 2 by the paper's method and a kernel score\n")
  chosen <- c(1, 3, 5, 7, 9, 10, 19)
  show(cbind(
    effects(benchmark, design(), "kernel", "paper",
      policy = list(policy_expand(sizes[chosen[1:5]]), policy_shift(z.1 = c(-0.5, 0.5))),
      repeats = 1, small_sample = FALSE, samples = 300
    ),
    printed[chosen, ]
  ))
})
