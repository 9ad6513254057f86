# effect_aipw() and effect_kernel() beside grf, on the contest data in the folder
# SEMICAUSAL_DATA. `quick` uses one data set in place of three.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))
need_peers("grf")

contest <- readRDS(file.path(Sys.getenv("SEMICAUSAL_DATA", "../shared/data"), "acic-2016.rds"))
x <- stats::model.matrix(~ . - 1, contest$x)
estimators <- list(effect_aipw = effect_aipw, effect_kernel = effect_kernel)

for (threads in 1:2) {
  taken <- vapply(if (quick) 1 else c(1, 26, 51), function(k) {
    data <- cbind(contest$x, z = contest$z[, k], y = contest$y[, k])
    ours <- vapply(estimators, function(estimator) {
      seconds(suppressWarnings(estimator(y ~ z | ., data, "ATT", threads = threads)), 3)
    }, 0)
    c(peer = seconds(grf::causal_forest(x, data$y, data$z, num.threads = threads), 1), ours)
  }, numeric(3))
  for (name in names(estimators)) {
    report(paste(name, "on", threads, if (threads == 1) "thread" else "threads"),
      peer_s = mean(taken["peer", ]), ours_s = mean(taken[name, ]),
      ratio = sum(taken["peer", ]) / sum(taken[name, ]), least_ratio = min(taken["peer", ] / taken[name, ])
    )
  }
}
