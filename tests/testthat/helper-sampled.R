# Plain twins of the estimators of Song (2009) and Song and Yu (2022).

sampled_study <- function(n = 300, seed = 1) {
  withr::with_seed(seed, {
    x <- stats::runif(n, -1, 1)
    v <- factor(stats::rbinom(n, 1, 0.5))
    w <- sample(c("a", "b"), n, replace = TRUE)
    d <- stats::rbinom(n, 1, stats::plogis(x / 2 + (v == 1) / 2 - (w == "a") / 2))
    data.frame(y = x + d * (2 + x + (v == 1)) + stats::rnorm(n), d, x, v, w)
  })
}

stratified <- function(share = c(0.5, 0.1, 0.25, 0.15)) {
  data.frame(d = c(0, 1), w = c("a", "a", "b", "b"), share = share)
}

# The estimate, and each row's influence, from the propensity score (2.5) of the
# population whose share for each row's stratum is `share`.
twin_sampled <- function(data, share, bandwidth, estimand, estimator, loo, g = 1, design = NULL) {
  stratum <- paste(data$d, data$w)
  size <- stats::ave(data$d, stratum, FUN = length)
  d <- data$d
  y <- data$y
  weight <- share / if (is.null(design)) size else design * nrow(data)
  data$w <- factor(data$w)
  means <- function(values, counts) twin_means(data, values, c(bandwidth, w = 0), loo, counts = counts)
  p <- means(d, weight)
  m1 <- means(y, d)
  m0 <- means(y, 1 - d)
  member <- g * in_population(d == 1, estimand)
  inverse <- g * switch(estimand, ATE = 1, ATT = p, ATC = 1 - p) * (d / p - (1 - d) / (1 - p))
  score <- member * (m1 - m0) + inverse * (y - ifelse(d == 1, m1, m0))
  arm_mean <- function(rows) stats::weighted.mean(y, weight * abs(inverse) * rows)
  estimate <- switch(estimator,
    aipw = sum(weight * score) / sum(weight * member),
    ipw = sum(weight * inverse * y) / sum(weight * member),
    hajek = arm_mean(d) - arm_mean(1 - d)
  )
  influence <- score - member * estimate
  if (is.null(design)) influence <- influence - stats::ave(influence, stratum)
  scale <- share / sqrt(size * if (is.null(design)) size else design * nrow(data))
  list(estimate = estimate, influence = scale * influence / sum(share / size * member))
}

row_shares <- function(data, population) {
  population$share[match(paste(data$d, data$w), paste(population$d, population$w))]
}

# Section 2.3, with the benchmark in the first column.
twin_step_down <- function(effects, draws, tolerance, alpha = 0.05, beta = 0.01) {
  delta <- tolerance^2 * effects[1]^2 - (effects - effects[1])^2
  noise <- t(t(tolerance^2 * draws[, 1]^2 - (draws - draws[, 1])^2) - delta)
  upper <- function(values, share) stats::quantile(apply(values, 1, max), share, type = 1)
  open <- seq_along(effects)[-1]
  while (length(open) > 0) {
    own <- noise[, open, drop = FALSE]
    floor <- pmin(delta[open] + upper(-own, 1 - beta), 0)
    kept <- pmax(delta[open], 0) <= upper(pmax(t(t(own) + floor), 0), 1 - alpha + beta)
    if (all(kept)) break
    open <- open[kept]
  }
  !seq_along(effects) %in% open
}

jtpa_fit <- function(...) {
  effect_sampled(
    earnings ~ trained | hsged + minority + under30, utils::read.csv(reference_file("jtpa-women.csv")), ...
  )
}
