# effect_survival(), with its whole curves and their bands, beside grf for one time and riskRegression for two.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

# Twenty covariates. Four decide the event, and two the censoring.
generate <- function(n) {
  data <- data.frame(x = matrix(stats::rnorm(20 * n), n))
  data$d <- stats::rbinom(n, 1, stats::plogis(0.4 * data$x.1 - 0.3 * data$x.2))
  event <- stats::rexp(n, 0.15 * exp(0.5 * data$x.1 + 0.3 * data$x.2^2 - 0.3 * data$x.3 * data$x.4 - 0.4 * data$d))
  censoring <- stats::rexp(n, 0.08 * exp(0.3 * data$x.1 + 0.3 * data$x.5))
  cbind(data, time = pmin(event, censoring), status = as.integer(event <= censoring))
}

ours <- function(data, threads = NULL) {
  effect_survival(Surv(time, status) ~ d | ., data, times = c(3, 5), threads = threads)
}

beside <- function(peer, data, threads) {
  taken <- seconds(ours(data, threads))
  report(paste("Threads", threads), peer_s = peer, ours_s = taken, ratio = peer / taken)
}

part("grf", {
  need_peers("grf")
  data <- generate(if (quick) 1000 else 5000)
  for (threads in 1:2) {
    peer <- seconds(times = 1, grf::average_treatment_effect(grf::causal_survival_forest(
      as.matrix(data[1:20]), data$time, data$d, data$status,
      target = "survival.probability", horizon = 5, num.threads = threads
    )))
    beside(peer, data, threads)
  }
})

part("riskRegression", {
  need_peers("riskRegression", "survival")
  library(survival)
  data <- generate(if (quick) 1000 else 5000)
  coded <- transform(data, d = factor(d))
  model <- function(left, terms = c("d", names(data)[1:20])) stats::reformulate(terms, left)
  for (threads in 1:2) {
    data.table::setDTthreads(threads)
    peer <- seconds(times = 1, riskRegression::ate(
      eval(bquote(coxph(.(model("Surv(time, status)")), coded, x = TRUE))),
      eval(bquote(stats::glm(.(model("d", names(data)[1:20])), stats::binomial(), coded))),
      eval(bquote(coxph(.(model("Surv(time, status == 0)")), coded, x = TRUE))),
      data = coded, times = c(3, 5), estimator = "AIPTW", verbose = FALSE
    ))
    beside(peer, data, threads)
  }
})

part("growth", growth("Two times and the curves", ours, generate, c(1e5, 1e6), 1))
