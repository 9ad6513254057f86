profile_intervals <- function(fit, combinations, level) {
  reach <- function(sign) {
    apply(sign * combinations %*% fit$to_raw, 1, profile_support, fit$distinct, stats::qchisq(level, 2))
  }
  drop(combinations %*% fit$center) + cbind(-reach(-1), reach(1))
}

# The largest support in one direction over all weights whose likelihood ratio is
# at most `critical`. Each step takes the best weights for the support's
# linearisation, and shorter steps once a kink makes them overshoot.
profile_support <- function(direction, rows, critical) {
  at <- function(shares) {
    inverse <- solve(cpp_gram(rows$x, shares), tol = 0)
    loading <- drop(rows$x %*% (inverse %*% direction))
    y <- ifelse(loading > 0, rows$high, rows$low)
    beta <- inverse %*% crossprod(rows$x, shares * y)
    list(shares = shares, value = sum(direction * beta), influence = loading * drop(y - rows$x %*% beta))
  }
  best <- at(rows$weights / sum(rows$weights))
  for (iteration in 1:100) {
    keep_watch()
    towards <- tilted_shares(best$influence, rows$weights, critical)
    for (step in 2^-(0:8)) {
      trial <- at(best$shares + step * (towards - best$shares))
      if (trial$value > best$value) break
    }
    gain <- trial$value - best$value
    if (gain > 0) best <- trial
    if (gain <= 1e-10 * diff(range(best$influence))) break
  }
  best$value
}

# The shares with the given likelihood ratio that maximise the mean of `values`.
tilted_shares <- function(values, weights, critical) {
  empirical <- weights / sum(weights)
  gaps <- (max(values) - values) / max(diff(range(values)), 1e-300)
  shares <- function(log_offset) proportions(empirical / (gaps + exp(log_offset)))
  excess <- function(log_offset) -2 * sum(weights * log(shares(log_offset) / empirical)) - critical
  if (excess(-100) <= 0) empirical else shares(stats::uniroot(excess, c(-100, 40), tol = 1e-10)$root)
}
