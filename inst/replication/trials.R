# Studies whose effects may vary, for gains.R and gains-peers.R. They need no package.

# The effect as a function of the covariates.
effect_shapes <- list(
  constant = function(x) rep(0.5, nrow(x)), linear = function(x) 0.5 + 0.25 * x$x1,
  corner = function(x) 0.3 + 0.8 * (x$x2 > 0 & x$x6 == 1), strong = function(x) 0.5 + x$x1 + (x$x2 > 0) - 0.5
)

trial_covariates <- function(n) {
  data.frame(
    x1 = stats::rnorm(n), x2 = stats::rnorm(n), x3 = stats::rnorm(n), x4 = stats::rexp(n), x5 = stats::runif(n),
    x6 = stats::rbinom(n, 1, 0.5)
  )
}

# The treatment is confounded by x1 and x3. Or else whole clusters are treated, and share some of x1 and of the noise.
# `effect` has each row's own.
draw_trial <- function(shape, clusters = 0, n = 1000) {
  data <- trial_covariates(n)
  noise <- stats::rnorm(n)
  if (clusters > 0) {
    id <- sample(clusters, n, TRUE, stats::rgamma(clusters, 3))
    data$x1 <- sqrt(0.7) * data$x1 + sqrt(0.3) * stats::rnorm(clusters)[id]
    noise <- sqrt(0.8) * noise + sqrt(0.2) * stats::rnorm(clusters)[id]
    data$d <- sample(rep_len(0:1, clusters))[id]
  } else {
    id <- seq_len(n)
    data$d <- stats::rbinom(n, 1, stats::plogis(0.6 * data$x1 - 0.5 * (data$x3 > 0)))
  }
  effect <- effect_shapes[[shape]](data)
  cbind(data, id, effect, y = data$d * effect + data$x1 + 0.3 * data$x1^2 + abs(data$x3) + 0.5 * data$x6 + noise)
}

power_designs <- data.frame(shape = c("linear", "corner", "linear"), clusters = c(0, 0, 50))
