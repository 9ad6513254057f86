quietly <- function(code) suppressMessages(suppressWarnings(code, classes = "semicausal_warning"))

# The call is passed on whole, so that the fit can find its data again.
weigh_plainly <- function(...) {
  eval(as.call(c(quote(effect_weight), as.list(sys.call())[-1], inference = "asymptotic")), parent.frame())
}

three_covariates <- function(n) data.frame(x1 = rnorm(n), x2 = rnorm(n), x3 = rbinom(n, 1, 0.5))

# A confounded study with an effect of 1 on `y`, and of 0 on `event`.
confounded_study <- function(n = 1000, seed = 1) {
  withr::local_seed(seed)
  data <- three_covariates(n)
  data$t <- rbinom(n, 1, plogis(0.8 * data$x1))
  data$y <- data$t + data$x1 + rnorm(n)
  data$event <- rbinom(n, 1, plogis(data$x1 - 1))
  data
}

# Clusters of these sizes, of which half are treated, to no effect.
village_trial <- function(sizes) {
  id <- rep(seq_along(sizes), sizes)
  data <- cbind(three_covariates(length(id)), id, t = sample(rep(0:1, length(sizes) / 2))[id])
  data$y <- data$x1 + 0.6 * rnorm(length(sizes))[id] + rnorm(length(id))
  data
}

twelve_sizes <- c(10, 15, 20, 20, 30, 30, 40, 50, 60, 80, 100, 145)

# The share of intervals from `fit()` that hold the truth.
coverage_of <- function(samples, truth, fit) {
  withr::local_seed(1)
  mean(replicate(samples, prod(confint(quietly(fit()))[1, ] - truth) <= 0))
}

# The variance of a difference of weighted means, with whole clusters in each arm.
twin_cluster_variance <- function(y, t, id, w) {
  sum(vapply(split(seq_along(y), t), function(rows) {
    h <- c(rowsum(w[rows], id[rows])) / sum(w[rows])
    totals <- c(rowsum(w[rows] * (y[rows] - weighted.mean(y[rows], w[rows])), id[rows])) / sum(w[rows])
    sum(totals^2 / (1 - 2 * h + sum(h^2)))
  }, 0))
}

# Bell and McCaffrey's degrees of freedom for the slope of a line in `t`, from their matrices.
twin_df <- function(t, id) {
  x <- cbind(1, t)
  rest <- diag(length(t)) - x %*% solve(crossprod(x), t(x))
  slope <- (x %*% solve(crossprod(x)))[, 2]
  columns <- vapply(split(seq_along(t), id), function(rows) {
    own <- eigen(rest[rows, rows], symmetric = TRUE)
    drop(rest[, rows, drop = FALSE] %*% own$vectors %*% (crossprod(own$vectors, slope[rows]) / sqrt(own$values)))
  }, slope)
  values <- eigen(crossprod(columns))$values
  sum(values)^2 / sum(values^2)
}

# A trial with the effect 1 + x1, which loses outcomes by the logit that `loss` gives.
leaky_trial <- function(n = 1000, loss = function(data) data$x1 - 1.3, seed = 1) {
  withr::local_seed(seed)
  data <- cbind(three_covariates(n), t = rbinom(n, 1, 0.5), id = rep_len(1:50, n), w = runif(n, 1, 3))
  data$whole <- data$t * (1 + data$x1) + data$x1 + rnorm(n)
  data$y <- ifelse(runif(n) < plogis(loss(data)), NA, data$whole)
  data$pay <- 1e4 * (5 + data$x2 + data$whole / 2 + rnorm(n))
  data
}

ridge_aipw <- function(...) {
  call <- c(quote(effect_aipw), as.list(sys.call())[-1], learner = quote(learn_glm()), seed = 1)
  eval(as.call(call), parent.frame())
}
