# The ATT on the 154 data sets of the 2016 Atlantic Causal Inference Conference contest
# (Dorie, Hill, Shalit, Scott and Cervone 2019), which are read from the folder
# SEMICAUSAL_DATA. Errors and lengths are in standard deviations of each outcome. The
# defaults were chosen on the first 77 data sets, so the second 77 are reported apart.
# A number on the command line limits the data sets of each half.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

contest <- readRDS(file.path(Sys.getenv("SEMICAUSAL_DATA", "../shared/data"), "acic-2016.rds"))
first <- seq_len(min(77, sample_count(77)))
halves <- list(first = first, second = 77 + first, all = c(first, 77 + first))

# `results` has a row for each data set, and the columns estimate, lower and upper. If it also says which `warned`,
# `silent` is the share that miss without a warning.
score <- function(results) {
  over(half = names(halves), function(half) {
    k <- halves[[half]][!is.na(results[halves[[half]], "estimate"])]
    truth <- contest$satt[k]
    spread <- apply(contest$y[, k, drop = FALSE], 2, stats::sd)
    error <- (results[k, "estimate"] - truth) / spread
    covered <- results[k, "lower"] <= truth & truth <= results[k, "upper"]
    data.frame(
      data_sets = length(k), bias = mean(error), rmse = sqrt(mean(error^2)), coverage = mean(covered),
      length = mean((results[k, "upper"] - results[k, "lower"]) / spread),
      silent = if ("warned" %in% colnames(results)) mean(!covered & !results[k, "warned"]) else NA
    )
  })
}

# `estimate(data, k)` fits data set number k.
run_contest <- function(estimate) {
  columns <- c("estimate", "lower", "upper", "warned", "seconds", "seed_share")
  results <- matrix(NA_real_, 154, length(columns), dimnames = list(NULL, columns))
  results[halves$all, ] <- do.call(rbind, parallel::mclapply(halves$all, mc.cores = workers, function(k) {
    data <- cbind(contest$x, z = contest$z[, k], y = contest$y[, k])
    seconds <- system.time(result <- noting_warnings(estimate(data, k)))[["user.self"]]
    fit <- result$value
    c(stats::coef(fit), stats::confint(fit), result$warned, seconds, c(fit$seed_sd, 0)[1] / sqrt(stats::vcov(fit)))
  }))
  print(score(results), digits = 3, row.names = FALSE)
  print(rbind(mean = colMeans(results[halves$all, 4:6]), largest = apply(results[halves$all, 4:6], 2, max)), digits = 3)
}

part("aipw", run_contest(function(data, k) effect_aipw(y ~ z | ., data, "ATT", seed = k)))
part("sample", run_contest(function(data, k) effect_aipw(y ~ z | ., data, "ATT", seed = k, target = "sample")))
part("kernel_sample", run_contest(function(data, k) effect_kernel(y ~ z | ., data, "ATT", target = "sample")))
part("kernel", run_contest(function(data, k) effect_kernel(y ~ z | ., data, "ATT")))

# The logit has every covariate, and the bootstrap 199 draws.
scored <- function(estimator, bias_correct = FALSE) {
  function(data, k) {
    suppressMessages(estimator(y ~ z | ., data, "ATT", draws = 199, seed = k, bias_correct = bias_correct))
  }
}
part("match", run_contest(scored(effect_match)))
part("weight", run_contest(scored(effect_weight)))
part("subclass", run_contest(scored(effect_subclass)))
part("match_corrected", run_contest(scored(effect_match, learn_stack())))
part("weight_corrected", run_contest(scored(effect_weight, learn_stack())))

part("entries", {
  print(over(entry = names(contest$entries), function(entry) score(contest$entries[[entry]])), digits = 3)
})
