# Policy relevant effects beside localIV.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

generate <- function(n, covariates = 2) {
  x <- matrix(stats::rnorm(n * covariates), n)
  z <- matrix(stats::rnorm(2 * n), n)
  resistance <- stats::rnorm(n)
  s <- as.numeric(z %*% c(0.9, 0.3) + x[, 1] / 3 > resistance)
  data.frame(y = rowSums(x) + s * (1 + x[, 2] - resistance / 2) + stats::rnorm(n), s, x = x, z = z)
}

nine <- policy_expand(1:9 / 10)

part("peer", {
  need_peers("localIV")
  data <- generate(10000)
  peer <- seconds(localIV::mte(s ~ x.1 + x.2 + z.1 + z.2, y ~ x.1 + x.2, data), 3)
  for (repeats in list(1, NULL)) {
    label <- if (is.null(repeats)) "by default" else "one split"
    compare(paste("Nine policies,", label), peer, times = 21, function(threads) {
      effect_policy(y ~ s | x.1 + x.2 | x.1 + x.2 + z.1 + z.2, data, nine, repeats = repeats, threads = threads)
    })
  }
})

part("growth", {
  growth("25 covariates", function(data) {
    effect_policy(y ~ s | . - z.1 - z.2 | ., data, policy_expand(1:9 / 10))
  }, function(n) generate(n, 25), c(1e5, 1e6), 1)
})
