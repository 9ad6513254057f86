# treatment_rule() beside policytree, and what the questions of who gains cost beside their fit.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

# Ten normal covariates, of which two decide who gains. With `bins`, each is cut into that many equal groups.
generate <- function(n, bins = NULL) {
  x <- matrix(stats::rnorm(10 * n), n)
  d <- stats::rbinom(n, 1, stats::plogis(0.4 * x[, 1]))
  y <- x[, 1] + abs(x[, 3]) + d * ((x[, 1] > 0) * (x[, 2] < 0.5) - 0.3) + stats::rnorm(n)
  data.frame(y, d, x = if (is.null(bins)) x else ceiling(bins * stats::pnorm(x)))
}

# Both try every cut at a depth of two, on the same scores. We also search without each of ten folds, for the gain.
part("policytree", {
  need_peers("policytree")
  for (bins in list(NULL, 32)) {
    data <- generate(if (quick) 2000 else 10000, bins)
    fit <- effect_aipw(y ~ d | ., data, seed = 1)
    x <- as.matrix(data[-(1:2)])
    scores <- cbind(0, c(stats::influence(fit)) + coef(fit)[[1]])
    peer <- seconds(tree <- policytree::policy_tree(x, scores, depth = 2, verbose = FALSE), 1)
    total <- function(arms) sum(scores[cbind(seq_along(arms), arms)])
    label <- if (is.null(bins)) "Continuous" else "Binned"
    report(label, peer_total = total(predict(tree, x)), our_total = total(1 + predict(treatment_rule(fit, seed = 1))))
    compare("  With the gain", peer, function(threads) treatment_rule(fit, seed = 1, threads = threads), 3)
  }
})

part("large", for (n in if (quick) 1e5 else c(1e4, 1e6)) {
  data <- generate(n, 32)
  report(paste("Rows", format(n, big.mark = ",", scientific = FALSE)),
    fit_s = seconds(fit <- effect_aipw(y ~ d | ., data, seed = 1), 1), rule_s = seconds(treatment_rule(fit), 1),
    projection_s = seconds(project_effect(fit), 1), heterogeneity_s = seconds(heterogeneity(fit), 1),
    predict_s = seconds(predict(fit), 1)
  )
})
