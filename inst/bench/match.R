# Matching beside the Matching and MatchIt packages, and its bootstrap beside a
# vectorised R version. The check of the specification, which the peers lack, has a part of its own.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

# Design 1 of Adusumilli (2018).
generate <- function(n) {
  x1 <- stats::runif(n, -0.5, 0.5)
  x2 <- stats::runif(n, -0.5, 0.5)
  d <- stats::rbinom(n, 1, stats::plogis(x1 + 2 * x2))
  data.frame(y = ifelse(d == 1, 5 + 5 * x1 + x2, 3 * x1 - 3 * x2) + stats::rnorm(n), d, x1, x2)
}

with_variance <- function(data, estimand = "ATT", threads = NULL) {
  effect_match(y ~ d | x1 + x2, data, estimand, inference = "asymptotic", threads = threads, check = FALSE)
}

part("matching", {
  need_peers("Matching")
  data <- generate(if (quick) 2000 else 20000)
  for (estimand in c("ATE", "ATT")) {
    # Var.calc asks for the same heteroskedastic variance that we compute.
    for (neighbours in 0:1) {
      peer <- seconds(times = 1, {
        scores <- stats::fitted(stats::glm(d ~ x1 + x2, stats::binomial(), data))
        Matching::Match(data$y, data$d, scores, estimand = estimand, Var.calc = neighbours, distance.tolerance = 0)
      })
      compare(paste(estimand, "with Var.calc =", neighbours), peer, times = 11, function(threads) {
        with_variance(data, estimand, threads)
      })
    }
  }
})

# Five covariates, of which two decide the treatment.
five <- function(n) {
  data <- data.frame(x = matrix(stats::rnorm(5 * n), n))
  data$d <- stats::rbinom(n, 1, stats::plogis(0.4 * data$x.1 - 0.3 * data$x.2))
  cbind(data, y = data$d + data$x.1 + data$x.3^2 + stats::rnorm(n))
}

part("mahalanobis", {
  need_peers("Matching")
  data <- five(if (quick) 2000 else 20000)
  ours <- function(data, ..., inference = "asymptotic") {
    suppressWarnings(effect_match(y ~ d | ., data, ..., distance = "mahalanobis", inference = inference))
  }
  for (estimand in c("ATE", "ATT")) {
    peer <- seconds(times = 1, {
      Matching::Match(data$y, data$d, as.matrix(data[1:5]), estimand = estimand, Weight = 2, Var.calc = 2)
    })
    for (check in c(TRUE, FALSE)) {
      compare(paste(estimand, "with check =", check), peer, function(threads) {
        ours(data, estimand, check = check, threads = threads)
      })
    }
  }
  growth("Estimate, variance and check", ours, five, c(1e5, 1e6), 1)
  corrected <- function(data) effect_match(y ~ d | ., data, distance = "mahalanobis", bias_correct = TRUE)
  report("A million rows with the correction and the bootstrap", peak_mb = peak_memory(corrected, five(1e6)))
})

# The peer is the default bootstrap, so a ratio above 1 means that the check costs less.
part("check", {
  contest <- readRDS(file.path(Sys.getenv("SEMICAUSAL_DATA", "../shared/data"), "acic-2016.rds"))
  samples <- list(five(200), five(2000), five(20000), cbind(contest$x, d = contest$z[, 1], y = contest$y[, 1]))
  for (data in samples) {
    time <- function(..., times = 11) {
      seconds(suppressMessages(suppressWarnings(effect_weight(y ~ d | ., data, "ATT", ..., threads = 1))), times)
    }
    bare <- time(inference = "asymptotic", check = FALSE)
    costs <- c(time(check = FALSE, times = 3), time(inference = "asymptotic")) - bare
    report(paste(nrow(data), "rows"), bootstrap_s = costs[1], check_s = costs[2], ratio = costs[1] / costs[2])
  }
})

part("matchit", {
  need_peers("MatchIt")
  data <- generate(if (quick) 1e5 else 1e6)
  peer <- seconds(MatchIt::matchit(d ~ x1 + x2, data, replace = TRUE), 1)
  compare("ATT", peer, function(threads) with_variance(data, "ATT", threads), 3)
})

# Twenty strata, and an age in whole years or in days.
cohort <- function(n, unit = 1) {
  data <- generate(n)
  data$d <- data$d * (stats::runif(n) < 0.5)
  cbind(data, g = factor(sample(20, n, TRUE)), age = unit * round(stats::rnorm(n, 50, 10) / unit))
}

restricted <- function(data, replace = FALSE, threads = NULL) {
  suppressMessages(effect_match(y ~ d | x1 + x2 + age, data, "ATT",
    replace = replace, exact = ~g, caliper = c(age = 2), inference = "none", threads = threads
  ))
}

part("restrictions", {
  need_peers("MatchIt")
  data <- cohort(if (quick) 2e4 else 2e5)
  for (replace in c(FALSE, TRUE)) {
    peer <- seconds(times = 1, suppressWarnings(MatchIt::matchit(d ~ x1 + x2 + age, data,
      replace = replace, exact = ~g, caliper = c(age = 2), std.caliper = FALSE
    )))
    compare(paste("replace =", replace), peer, function(threads) restricted(data, replace, threads), 3)
  }
  growth("Whole years", restricted, cohort, c(2e5, 2e6))
  growth("Days", restricted, function(n) cohort(n, 1 / 365), c(2e5, 2e6))
})

part("contest", {
  contest <- readRDS(file.path(Sys.getenv("SEMICAUSAL_DATA", "../shared/data"), "acic-2016.rds"))
  data <- cbind(contest$x, z = contest$z[, 1], y = contest$y[, 1])
  # The time of 999 fits is scaled up from the median of 15.
  peer <- 999 * seconds(suppressWarnings(stats::glm(z ~ . - y, stats::binomial(), data)), 15)
  compare("999 draws", peer, times = 1, function(threads) {
    suppressWarnings(suppressMessages(effect_match(y ~ z | ., data, "ATT", threads = threads, check = FALSE)))
  })
})

# The index of the nearest of `sources` for each of `targets`.
nearest <- function(targets, sources) {
  order <- order(sources)
  sorted <- sources[order]
  order[1 + findInterval(targets, (sorted[-1] + sorted[-length(sorted)]) / 2)]
}

# Steps 0 to 6 for the ATE with one match and no ties.
bootstrap_in_r <- function(data, draws) {
  n <- nrow(data)
  z <- cbind(1, data$x1, data$x2)
  arms <- split(seq_len(n), data$d)
  fit <- stats::glm.fit(z, data$d, family = stats::binomial())
  distances <- as.matrix(stats::dist(z)) + 1e9 * outer(data$d, data$d, "==")
  lender <- max.col(-distances, "first")
  block <- findInterval(fit$fitted.values, stats::quantile(fit$fitted.values, 1:4 / 5))
  donor <- vapply(seq_len(n), function(i) sample(which(block == block[i] & data$d != data$d[i]), 1), 0L)
  replicate(draws, {
    rows <- sample.int(n, replace = TRUE)
    d <- stats::rbinom(n, 1, fit$fitted.values[rows])
    theta <- stats::glm.fit(z[rows, ], d, start = fit$coefficients, family = stats::binomial())$coefficients
    p <- stats::plogis(drop(z %*% theta))
    uses <- 1 + tabulate(unlist(lapply(1:2, function(w) arms[[w]][nearest(p[arms[[3 - w]]], p[arms[[w]]])])), n)
    basis <- cbind(1, p, p^2, p^3)
    means <- vapply(arms, function(arm) basis %*% stats::.lm.fit(basis[arm, ], data$y[arm])$coefficients, p)
    residual <- data$y - means[cbind(seq_len(n), data$d + 1)]
    own <- uses * residual
    other <- uses[donor] * residual[lender]
    error1 <- means[, 2] - means[, 1] + ifelse(data$d == 1, own, other)
    error0 <- means[, 2] - means[, 1] - ifelse(data$d == 1, other, own)
    mean(ifelse(d == 1, error1[rows], error0[rows])) - mean(p * error1 + (1 - p) * error0)
  })
}

part("bootstrap", {
  data <- generate(1000)
  ours <- function(threads) effect_match(y ~ d | x1 + x2, data, draws = 399, threads = threads, check = FALSE)
  compare("399 draws", seconds(errors <- bootstrap_in_r(data, 399), 3), ours, 11)
  report("Standard error", plain_r = stats::sd(errors), ours = sqrt(vcov(ours(2))[1]))
})

part("growth", {
  tied <- function(n) transform(generate(n), x1 = round(4 * x1), x2 = round(4 * x2))
  growth("Estimate and variance", with_variance, generate, c(1e5, 1e6))
  growth("With 25 distinct scores", with_variance, tied, c(1e5, 1e6))
  growth("Optimal matching and 20 draws", function(data) {
    effect_match(y ~ d | x1 + x2, data, "ATT", replace = FALSE, draws = 20, check = FALSE)
  }, function(n) transform(generate(n), d = d * (stats::runif(n) < 0.2)), c(1e5, 1e6))
})

part("limits", {
  growth("With 1,000 matches", function(data) {
    effect_match(y ~ d | x1 + x2, data, matches = 1000, inference = "asymptotic", check = FALSE)
  }, generate, c(1e5, 1e6), 1)
  growth("Optimal matching within a caliper", function(data) {
    effect_match(y ~ d | x1 + x2, data, "ATT", replace = FALSE, method = "optimal", caliper = 0.2, inference = "none")
  }, generate, c(1e5, 1e6), 1)
})
