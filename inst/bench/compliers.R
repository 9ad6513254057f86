# effect_late() beside grf, and effect_quantile() beside one effect_aipw(), on the 401(k) data of wooldridge.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))
need_peers("wooldridge")
plans <- wooldridge::k401ksubs[c("nettfa", "p401k", "e401k", "inc", "age", "marr", "fsize")]

late <- function(data, threads = NULL) effect_late(nettfa ~ p401k | . | e401k, data, threads = threads)
quantiles <- function(data, threads = NULL) {
  effect_quantile(nettfa ~ e401k | . - p401k, data, probs = 1:19 / 20, threads = threads)
}

part("grf", {
  need_peers("grf")
  for (threads in 1:2) {
    peer <- seconds(times = 1, grf::average_treatment_effect(
      grf::instrumental_forest(as.matrix(plans[4:7]), plans$nettfa, plans$p401k, plans$e401k, num.threads = threads)
    ))
    taken <- seconds(late(plans, threads))
    report(paste("Threads", threads), peer_s = peer, ours_s = taken, ratio = peer / taken)
  }
})

part("quantiles", for (threads in 1:2) {
  mean <- seconds(effect_aipw(nettfa ~ e401k | . - p401k, plans, threads = threads))
  taken <- seconds(quantiles(plans, threads))
  report(paste("Threads", threads), aipw_s = mean, quantiles_s = taken, ratio = taken / mean)
})

# Households like those, and not copies of them.
households <- function(n) {
  data <- plans[sample(nrow(plans), n, TRUE), ]
  data$inc <- data$inc * exp(stats::rnorm(n, 0, 0.2))
  data$age <- data$age + stats::runif(n, -3, 3)
  data$nettfa <- data$nettfa + stats::rnorm(n, 0, 5)
  data
}

part("growth", {
  growth("effect_late()", late, households, c(1e5, 1e6), 1)
  growth("Nineteen quantiles", quantiles, households, c(1e5, 1e6), 1)
})
