# effect_aipw() and effect_kernel() beside grf and LightGBM, on the contest data in the folder
# SEMICAUSAL_DATA. `quick` uses one data set in place of three.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))
need_peers("grf", "lightgbm")

contest <- readRDS(file.path(Sys.getenv("SEMICAUSAL_DATA", "../shared/data"), "acic-2016.rds"))
x <- stats::model.matrix(~ . - 1, contest$x)

# Out-of-fold predictions for all rows from the `rows` given. The folds stop together, as those of learn_boost() do.
lightgbm_means <- function(y, rows, fold, objective, threads) {
  fit <- lightgbm::lgb.cv(
    list(objective = objective, learning_rate = 0.05, num_threads = threads, verbose = -1),
    lightgbm::lgb.Dataset(x[rows, ], label = y[rows]), 1000,
    folds = split(seq_len(sum(rows)), fold[rows]), early_stopping_rounds = 20, verbose = -1
  )
  unsplit(Map(function(model, own) {
    stats::predict(model$booster, x[own, ], num_iteration = fit$best_iter, params = list(num_threads = threads))
  }, fit$boosters, split(seq_along(y), fold)), fold)
}

# The doubly robust ATT from one split into five folds, with a regression of the outcome in each arm.
lightgbm_effect <- function(data, threads) {
  fold <- sample(rep_len(1:5, nrow(data)))
  score <- lightgbm_means(data$z, data$z >= 0, fold, "binary", threads)
  means <- vapply(0:1, function(arm) lightgbm_means(data$y, data$z == arm, fold, "regression", threads), score)
  weights <- ifelse(data$z == 1, 1, -score / (1 - score))
  sum(weights * (data$y - means[, 1])) / sum(data$z)
}

peers <- list(
  grf = function(data, threads) grf::causal_forest(x, data$y, data$z, num.threads = threads), LightGBM = lightgbm_effect
)
estimators <- list(effect_aipw = effect_aipw, effect_kernel = effect_kernel)

for (threads in 1:2) {
  taken <- vapply(if (quick) 1 else c(1, 26, 51), function(k) {
    data <- cbind(contest$x, z = contest$z[, k], y = contest$y[, k])
    ours <- vapply(estimators, function(estimator) {
      seconds(suppressWarnings(estimator(y ~ z | ., data, "ATT", threads = threads)), 3)
    }, 0)
    c(vapply(peers, function(peer) seconds(peer(data, threads), 1), 0), ours)
  }, numeric(4))
  for (name in names(estimators)) {
    for (peer in names(peers)) {
      report(paste(name, "and", peer, "on", threads, if (threads == 1) "thread" else "threads"),
        peer_s = mean(taken[peer, ]), ours_s = mean(taken[name, ]),
        ratio = sum(taken[peer, ]) / sum(taken[name, ]), least_ratio = min(taken[peer, ] / taken[name, ])
      )
    }
  }
}
