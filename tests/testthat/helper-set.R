# Plain twins for Adusumilli (2018), chapter 2.

# The dual (2.4) for one moment.
twin_ratio <- function(m) {
  if (min(m) >= 0 || max(m) <= 0) {
    return(Inf)
  }
  lambda <- stats::uniroot(function(l) sum(m / (1 + l * m)), -(1 - 1e-12) / range(m), tol = 1e-14)$root
  2 * sum(log(1 + lambda * m))
}

twin_supremum <- function(values, target, method = "marked", side = "two.sided") {
  m <- sweep(values, 2, target)
  each <- switch(method,
    marked = apply(m, 2, twin_ratio),
    euclidean = colSums(m)^2 / colSums(m^2),
    wald = nrow(m) * colMeans(m)^2
  )
  max(0, each[switch(side, two.sided = TRUE, less = colMeans(m) < 0, greater = colMeans(m) > 0)])
}

ratio <- function(moments, weights = rep(1, NROW(moments))) {
  cpp_likelihood_ratio(as.matrix(moments), weights, matrix(0, 0, 0))
}

# Their mean is the unit ball.
random_balls <- function(n = 80, seed = 1, units = c(1, 1)) {
  withr::with_seed(seed, {
    centers <- matrix(stats::rnorm(2 * n, 0, 0.3), n)
    set_ellipse(t(t(centers) * units), stats::runif(n, 0.5, 1.5) %o% units)
  })
}

bracketed <- function(n = 150, seed = 1) {
  withr::with_seed(seed, {
    x <- round(stats::rnorm(n, 5), 1)
    low <- floor(x + stats::rnorm(n))
    data.frame(low, high = low + 1 + (low > 5), x, g = factor(sample(c("a", "b"), n, replace = TRUE)))
  })
}

# The support of the sets Sigma^-1 W_i.
twin_regression_support <- function(x, low, high, directions) {
  loadings <- x %*% solve(crossprod(x) / nrow(x), t(directions))
  pmax(loadings * low, loadings * high)
}

vitamin_a <- data.frame(
  z = c(0, 0, 1, 1, 1, 1), d = c(0, 0, 0, 0, 1, 1), y = 0:1, n = c(74, 11514, 34, 2385, 12, 9663)
)

# The response types: the cells that each produces, and its effect.
types_for <- function(arms) {
  types <- as.matrix(expand.grid(rep(list(0:1), arms + 2)))
  cells <- expand.grid(y = 0:1, d = 0:1, z = seq_len(arms) - 1)
  produces <- apply(types, 1, function(type) {
    d <- type[3 + cells$z]
    cells$d == d & cells$y == type[1 + d]
  })
  list(cells = cells, produces = unname(produces) + 0, effect = types[, 2] - types[, 1])
}

response_types <- types_for(2)
