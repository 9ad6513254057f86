# A plain twin of effect_policy(), from Sasaki and Ura, section 4 and Appendix I.

# The true MTE at the covariates' means is 1 - qnorm(p) / 2.
policy_study <- function(n = 600, seed = 1) {
  withr::with_seed(seed, {
    x1 <- stats::rnorm(n)
    x2 <- stats::runif(n, -1, 1)
    z <- stats::rnorm(n)
    resistance <- stats::rnorm(n)
    s <- as.numeric(z + x1 / 3 > resistance)
    y <- x1 + x2 + s * (1 + x1 / 2 - resistance / 2) + stats::rnorm(n, 0, 0.3)
    data.frame(y, s, x1, x2, z)
  })
}

policy_formula <- y ~ s | x1 + x2 | z + x1

# Row i of the result comes from `fit(rows of the other folds)`, at row i.
twin_crossed <- function(fold, fit) {
  Reduce(`+`, lapply(unique(fold), function(k) fit(fold != k) * (fold == k)))
}

# The mean of `values` given the score, among `rows`, as a function of points.
twin_curve <- function(method, p, fold, values, rows = TRUE) {
  function(at) {
    twin_crossed(fold, function(training) {
      if (method == "series") {
        return(outer(at, 0:3, "^") %*% qr.solve(outer(p, 0:3, "^") * (training & rows), values * (training & rows)))
      }
      weights <- stats::dnorm(outer(at, p[training], "-") / (1.06 * stats::sd(p) * length(p)^-0.2))
      weights %*% as.matrix(values)[training, ] / rowSums(weights)
    })
  }
}

twin_slope <- function(method, curve, at) {
  step <- if (method == "series") 1e-5 else 0.01
  (curve(at + step) - curve(at - step)) / (2 * step)
}

# Beta of both arms, and each row's influence on it.
twin_arm_coefficients <- function(data, x, p, fold) {
  arms <- lapply(0:1, function(arm) {
    rows <- data$s == arm
    residual <- function(values) values - twin_curve("series", p, fold, values, rows)(p)
    centred <- residual(x)
    y <- drop(residual(data$y))
    first <- qr.solve(centred[rows, ], y[rows])
    slope <- drop(twin_slope("series", twin_curve("series", p, fold, drop(data$y - x %*% first), rows), p))
    adjustment <- (if (arm == 1) p else 1 - p) * slope * (data$s - p)
    inverse <- solve(crossprod(centred[rows, ]))
    beta <- inverse %*% crossprod(centred, rows * y - adjustment)
    list(beta = beta, influence = (centred * drop(rows * (y - centred %*% beta) - adjustment)) %*% inverse)
  })
  list(beta = c(arms[[1]]$beta, arms[[2]]$beta), influence = cbind(arms[[1]]$influence, arms[[2]]$influence))
}

# Equations (12) to (14), with every entry of xi and zeta spelt out.
twin_robinson <- function(data, x, p, fold) {
  means <- twin_curve("paper", p, fold, cbind(x, data$y))
  level <- means(p)
  slope <- twin_slope("paper", means, p)
  xi <- function(step) {
    centred <- cbind(x, data$y) - level - step * slope
    terms <- cbind((1 - p - step) * centred[, 1:2], (p + step) * centred[, 1:2], centred[, 3])
    terms[, rep(1:4, 5)] * terms[, rep(1:5, each = 4)]
  }
  z <- cbind(1, data$z, data$x1)
  derivative <- (xi(1e-5) - xi(-1e-5)) / 2e-5
  zeta <- twin_crossed(fold, function(training) z %*% qr.solve(z[training, ], derivative[training, ]))
  moments <- xi(0) + zeta * (data$s - p)
  theta <- matrix(colSums(moments), 4)
  beta <- solve(theta[, 1:4], theta[, 5])
  list(beta = beta, influence = moments %*% kronecker(c(-beta, 1), diag(4)) %*% solve(t(theta[, 1:4])))
}

# The estimate and its variance for P* = P + a(1 - P): lines (15) to (19).
twin_policy <- function(data, a, p, fold, method) {
  x <- scale(as.matrix(data[c("x1", "x2")]), scale = FALSE)
  s <- data$s
  new <- p + a * (1 - p)
  linear <- (if (method == "series") twin_arm_coefficients else twin_robinson)(data, x, p, fold)
  u <- drop(data$y - cbind((1 - s) * x, s * x) %*% linear$beta)
  curve <- twin_curve(method, p, fold, u)
  ratio <- drop(twin_crossed(fold, function(training) {
    if (method == "series") {
      basis <- outer(p, 0:3, "^")
      return(basis %*% solve(crossprod(basis[training, ]), colSums(outer(new[training], 0:3, "^"))))
    }
    density <- function(points) rowSums(stats::dnorm(outer(p, points, "-") / (1.06 * stats::sd(p) * length(p)^-0.2)))
    (density(new[training]) / density(p[training]))^0.3
  }))
  size <- a * (1 - s)
  gain <- size * cbind(-x, x) %*% linear$beta + curve(new) - u + ratio * (u - curve(p)) +
    ((1 - a) * twin_slope(method, curve, new) - ratio * twin_slope(method, curve, p)) * (s - p)
  estimate <- sum(gain) / sum(size)
  gradient <- colSums(size * cbind(-x, x) - (ratio - 1) * cbind((1 - s) * x, s * x))
  c(estimate, sum((gain - estimate * size + linear$influence %*% gradient)^2) / sum(size)^2)
}

# A population on a grid, where sums with the weight `mass` are expectations. Each
# point has a row for either treatment, and `y` is its conditional mean.
policy_population <- function() {
  grid <- expand.grid(z = seq(-4, 4, by = 0.02), x = c(-1, 1), s = 0:1)
  p <- stats::pnorm(0.7 * grid$z + 0.3 * grid$x)
  mass <- stats::dnorm(grid$z) * ifelse(grid$s == 1, p, 1 - p)
  # E[U | P] is then p + p^2 - p^3, a cubic, so the series stages are exact.
  cbind(grid, p, mass = mass / sum(mass), u = grid$s * (1 + p - p^2))
}

on_study <- function(policy = policy_expand(0.2), ..., data = policy_study(), formula = policy_formula, repeats = 1) {
  effect_policy(formula, data, policy, ..., repeats = repeats, seed = 1)
}

# A random offer, with the marginal treatment effect 1 - qnorm(u) / 2. `floor` is the index without it.
offer_study <- function(n = 3000, floor = -0.85, slope = 0.1) {
  withr::with_seed(1, {
    data <- data.frame(z = stats::rbinom(n, 1, 0.5), x = stats::rnorm(n), resistance = stats::rnorm(n))
    data$s <- as.numeric(ifelse(data$z == 1, 0.45, floor) + slope * data$x > data$resistance)
    data$y <- data$x + data$s * (1 - data$resistance / 2) + stats::rnorm(n, 0, 0.5)
    data
  })
}
