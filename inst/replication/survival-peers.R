# The risk differences that grf and riskRegression give on the samples of survival.R, by the last time of each cohort.
#   Rscript inst/replication/survival-peers.R <file.csv> [<samples>] [<samples for grf>]
# Rows are added to the file as they come, and those that it has are skipped. grf takes 5 to 13 seconds a sample.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "cohorts.R"))
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
counts <- replace(c(riskRegression = 1000, grf = 150), seq_along(arguments[-1]), as.integer(arguments[-1]))

peers <- list(
  riskRegression = function(data, time) {
    data$d <- factor(data$d)
    event <- if (any(data$status == 2)) {
      riskRegression::CSC(Hist(time, status) ~ d + x1 + x2 + x3 + x4 + x5, data)
    } else {
      coxph(Surv(time, status == 1) ~ d + x1 + x2 + x3 + x4 + x5, data, x = TRUE)
    }
    riskRegression::ate(event, stats::glm(d ~ x1 + x2 + x3 + x4 + x5, stats::binomial(), data),
      coxph(Surv(time, status == 0) ~ d + x1 + x2 + x3 + x4 + x5, data, x = TRUE),
      data = data, times = time, cause = 1, estimator = "AIPTW", se = FALSE, verbose = FALSE
    )$diffRisk$estimate
  },
  grf = function(data, time) {
    forest <- grf::causal_survival_forest(as.matrix(data[1:5]), data$time, data$d, data$status,
      target = "survival.probability", horizon = time, num.threads = 1
    )
    -grf::average_treatment_effect(forest)[["estimate"]]
  }
)
Hist <- prodlim::Hist # nolint: object_name_linter.

done <- if (file.exists(arguments[1])) do.call(paste, utils::read.csv(arguments[1], header = FALSE)[1:3])
for (peer in names(peers)) {
  # grf has no competing risks.
  jobs <- expand.grid(cohort = setdiff(names(cohorts), if (peer == "grf") "competing"), seed = seq_len(counts[[peer]]))
  for (k in which(!paste(peer, jobs$cohort, jobs$seed, recycle0 = TRUE) %in% done)) {
    cohort <- cohorts[[as.character(jobs$cohort[k])]]
    set.seed(jobs$seed[k])
    estimate <- peers[[peer]](draw_cohort(cohort), max(cohort$times))
    cat(paste(peer, jobs$cohort[k], jobs$seed[k], estimate, sep = ","), "\n", file = arguments[1], append = TRUE)
  }
}
