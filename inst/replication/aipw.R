# The coverage of effect_aipw() with its defaults, and how much its seed matters.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))
source(file.path(dirname(script), "designs.R"))

# A row for each design, with the share of its samples that drew a warning.
measure <- function(designs, samples, ...) {
  over(design = names(designs), function(design) {
    result <- study(designs[[design]], samples = samples, function(data) {
      fit <- noting_warnings(effect_aipw(y ~ t | ., data, na.action = stats::na.pass, ...))
      table <- tidy(fit$value)[c("term", "estimate", "std.error", "conf.low", "conf.high")]
      rbind(table, list("warned", fit$warned, NA, NA, NA))
    }, truth = c(attr(designs[[design]](), "truth"), 0))
    cbind(result[1, c("samples", "bias", "rmse", "std_error", "coverage")], warned = result$bias[2])
  })
}

is_slow <- names(applied_designs) %in% c("fifty_weak", "more_columns_than_rows")

part("plain", show(measure(plain_designs[1:3], 1000)))
part("hard", show(measure(c(plain_designs[4], applied_designs["ripples"]), 200)))
part("applied", show(rbind(
  measure(applied_designs[!is_slow & names(applied_designs) != "ripples"], 300), measure(applied_designs[is_slow], 200)
)))
part("uncalibrated", show(measure(applied_designs["many_sites"], 300, calibrate = FALSE)))
part("estimands", show(over(estimand = c("ATT", "ATC"), function(estimand) {
  measure(plain_designs["four_skewed"], 300, estimand = estimand)
})))

# The standard deviation over 20 seeds, as a share of the standard error.
seed_share <- function(formula, data, ...) {
  fits <- lapply(1:20, function(seed) suppressWarnings(effect_aipw(formula, data, seed = seed, ...)))
  stats::sd(vapply(fits, stats::coef, 0)) / mean(sqrt(vapply(fits, stats::vcov, 0)))
}

part("seeds", {
  designs <- c(plain_designs, applied_designs[c("survey", "interactions", "poor_overlap")])
  show(over(design = names(designs), n = c(300, 1000), function(design, n) {
    shares <- unlist(parallel::mclapply(seq_len(sample_count(4)), mc.cores = workers, function(sample) {
      set.seed(sample)
      seed_share(y ~ t | ., designs[[design]](n))
    }))
    data.frame(mean = mean(shares), largest = max(shares))
  }))
  print(c(
    rhc = seed_share(death ~ rhc | ., study_data("rhc_full")),
    psid = seed_share(re78 ~ trt | ., study_data("nsw_psid1"), "ATT")
  ))
})
