# An offer `z` that x1 confounds. The lowest `always` of the ranks `u` take the treatment anyway, and the next `share`
# comply. Compliers gain 1.
offer_study_data <- function(n = 600, seed = 1, share = 0.5, always = 0.15) {
  withr::local_seed(seed)
  data <- three_covariates(n)
  data$z <- rbinom(n, 1, plogis(0.5 * data$x1))
  u <- runif(n)
  data$d <- as.integer(u < always + share * data$z)
  data$y <- data$d * (1 + (u < always)) + data$x1 + 0.5 * data$x3 - 2 * u + rnorm(n)
  data
}

quick_late <- function(data = offer_study_data(), ..., formula = y ~ d | x1 + x3 | z, learner = learn_glm()) {
  suppressMessages(effect_late(formula, data, ..., learner = learner, repeats = 1, seed = 1))
}

quick_quantile <- function(data = offer_study_data(), ..., formula = y ~ z | x1 + x3, learner = learn_glm()) {
  suppressMessages(effect_quantile(formula, data, ..., learner = learner, repeats = 1, seed = 1))
}

# The doubly robust effect of `z` on the `values`, and then each row's influence on it.
twin_offer_effect <- function(values, z, p, fitted = matrix(0, length(z), 2), w = rep(1, length(z))) {
  means <- twin_arm_means(values, factor(z), w, w / ifelse(z == 1, p, 1 - p), fitted)
  c(diff(means$estimate), means$influence %*% c(-1, 1))
}

# The Wald ratio of two such effects, its standard error, and the roots of the Anderson-Rubin quadratic.
twin_late <- function(top, bottom, z = qnorm(0.975)) {
  ratio <- top[1] / bottom[1]
  moment <- function(a, b) a[1] * b[1] - z^2 * sum(a[-1] * b[-1])
  roots <- polyroot(c(moment(top, top), -2 * moment(top, bottom), moment(bottom, bottom)))
  c(ratio, sqrt(sum((top[-1] - ratio * bottom[-1])^2)) / abs(bottom[1]), sort(Re(roots)))
}

# The chances of a logit with a ridge on its slopes. Rows that train it get the index of one Newton step without them.
twin_threshold_logit <- function(z, rows, below, weights, ridge) {
  penalty <- diag(c(0, rep(ridge, ncol(z) - 1)))
  own <- z[rows, ]
  step <- function(theta, w) {
    p <- c(plogis(own %*% theta))
    theta + solve(crossprod(own, w * p * (1 - p) * own) + penalty, crossprod(own, w * (below - p)) - penalty %*% theta)
  }
  theta <- Reduce(function(theta, k) step(theta, weights), 1:30, numeric(ncol(z)))
  index <- c(z %*% theta)
  index[rows] <- vapply(seq_along(rows), function(k) sum(own[k, ] * step(theta, replace(weights, k, 0))), 0)
  plogis(index)
}

# The least of the `values` at which the `shares` reach each of the `probs`.
twin_quantiles <- function(values, shares, probs) vapply(probs, function(prob) min(values[shares >= prob - 1e-9]), 0)
