# The marked test beside loops over the empirical likelihood of emplik and melt.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

generate <- function(n) {
  set_ellipse(matrix(stats::rnorm(2 * n), n), matrix(stats::rexp(2 * n), n), stats::runif(n, 0, pi))
}

ours <- function(sets, threads = NULL) set_test(sets, set_ball(c(0, 0), 1.2), draws = 399, threads = threads)

part("peers", {
  need_peers("emplik", "melt")
  sets <- generate(1000)
  values <- support(sets, cbind(cospi(1:100 / 50), sinpi(1:100 / 50)))
  means <- colMeans(values)
  # The peers run `draws` of the 400 statistics, and their time is scaled up.
  draws <- if (quick) 10 else 100
  loop <- function(solver) {
    400 / draws * seconds(times = 1, for (draw in seq_len(draws)) {
      rows <- sample.int(1000, replace = TRUE)
      max(vapply(1:100, function(j) solver(values[rows, j], means[j]), 0))
    })
  }
  peers <- c(
    emplik = loop(function(x, mean) emplik::el.test(x, mean)$`-2LLR`),
    melt = loop(function(x, mean) melt::chisq(melt::el_mean(x, mean)))
  )
  report("Peers", emplik_s = peers[["emplik"]], melt_s = peers[["melt"]])
  compare("399 draws in 100 directions", min(peers), function(threads) ours(sets, threads))
})

part("growth", {
  growth(
    "The marked test", function(sets) set_test(sets, set_ball(c(0, 0), 1.2), draws = 399), generate, c(1e4, 1e5), 1
  )
})

part("regression", {
  x <- matrix(stats::rnorm(7 * 2e4), ncol = 7)
  low <- floor(rowSums(x) + stats::rnorm(2e4))
  fit <- interval_lm(cbind(low, low + 1) ~ x, inference = "none")
  null <- set_mean(fit)
  draws <- if (quick) 20 else 200
  # A draw in plain R, with the Euclidean likelihood, which needs no solver.
  directions <- matrix(stats::rnorm(8 * 400), 8)
  plain <- draws * seconds({
    rows <- sample.int(2e4, replace = TRUE)
    drawn <- cbind(1, x[rows, ])
    loadings <- drawn %*% solve(crossprod(drawn) / 2e4, directions)
    values <- pmax(loadings * low[rows], loadings * (low[rows] + 1))
    max(colSums(values)^2 / colSums(values^2))
  })
  compare(paste(draws, "draws of a fit with 20,000 rows and eight coefficients"), plain, function(threads) {
    set_test(fit, null, draws = draws, threads = threads)
  })
})
