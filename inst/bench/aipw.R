# effect_aipw() on large samples. `quick` uses a tenth of the sizes. See contest.R for its peer.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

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
