# effect_aipw() beside grf, on the contest data in the folder SEMICAUSAL_DATA. `quick`
# uses one data set, and a tenth of the other sizes.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

part("contest", {
  need_peers("grf")
  contest <- readRDS(file.path(Sys.getenv("SEMICAUSAL_DATA", "../shared/data"), "acic-2016.rds"))
  x <- stats::model.matrix(~ . - 1, contest$x)
  for (threads in 1:2) {
    taken <- vapply(if (quick) 1 else c(1, 26, 51), function(k) {
      data <- cbind(contest$x, z = contest$z[, k], y = contest$y[, k])
      c(
        peer = seconds(grf::causal_forest(x, data$y, data$z, num.threads = threads), 1),
        ours = seconds(suppressWarnings(effect_aipw(y ~ z | ., data, "ATT", threads = threads)), 3)
      )
    }, c(peer = 0, ours = 0))
    report(paste("Threads", threads),
      peer_s = mean(taken["peer", ]), ours_s = mean(taken["ours", ]),
      ratio = sum(taken["peer", ]) / sum(taken["ours", ]), least_ratio = min(taken["peer", ] / taken["ours", ])
    )
  }
})

part("growth", {
  fifty_covariates <- function(n) {
    x <- list2DF(c(
      lapply(stats::setNames(nm = paste0("n", 1:30)), function(name) stats::rnorm(n)),
      lapply(stats::setNames(nm = paste0("s", 1:10)), function(name) round(stats::rlnorm(n, 3))),
      lapply(stats::setNames(2:11, paste0("f", 1:10)), function(size) factor(sample(size, n, TRUE)))
    ))
    common <- sin(x$n1) + log1p(x$s1) / 2 + (x$n2 > 0) * (x$f2 == 1) + rowSums(x[3:12]) / 5
    x$t <- stats::rbinom(n, 1, stats::plogis(common / 2 - 1))
    x$y <- common + x$n3 * x$n4 / 2 + x$t * (1 + x$n5 / 2) + stats::rnorm(n)
    x
  }
  growth("Fifty covariates", function(data) effect_aipw(y ~ t | ., data), fifty_covariates, c(1e5, 1e6), 1)
})
