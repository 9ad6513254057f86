# Plain twins of the kernel code, from Li, Racine and Wooldridge (2009).

twin_polynomial <- function(u, kernel, order) {
  if (kernel == "gaussian") {
    return(switch(order / 2, 1, (3 - u^2) / 2, (15 - 10 * u^2 + u^4) / 8))
  }
  pmax(1 - u^2 / 5, 0) *
    switch(order / 2, 1, 15 / 8 - 7 / 8 * u^2, 175 / 64 - 105 / 32 * u^2 + 231 / 320 * u^4)
}

# The kernel means (10) or (12) of y at `at`, with frequency weights. Each row's
# exponents are taken relative to its largest, or remote rows would underflow.
twin_means <- function(x, y, bandwidth, loo = FALSE, kernel = "gaussian", order = 2,
                       counts = rep(1, nrow(x)), at = x) {
  logs <- matrix(0, nrow(at), nrow(x))
  polynomial <- 1
  for (name in names(bandwidth)) {
    distance <- abs(outer(as.numeric(at[[name]]), as.numeric(x[[name]]), "-"))
    if (is.factor(x[[name]])) {
      steps <- if (is.ordered(x[[name]])) distance else distance > 0
      logs <- logs + ifelse(steps == 0, 0, steps * log(bandwidth[[name]]))
    } else {
      u <- distance / bandwidth[[name]]
      logs <- logs - if (kernel == "gaussian") u^2 / 2 else ifelse(u^2 < 5, 0, Inf)
      polynomial <- polynomial * twin_polynomial(u, kernel, order)
    }
  }
  if (loo) diag(logs) <- -Inf
  logs[, counts == 0] <- -Inf
  weights <- exp(logs - apply(logs, 1, max)) * polynomial
  drop(weights %*% (counts * y) / weights %*% counts)
}

twin_criterion <- function(x, y, bandwidth, ...) {
  mean((y - twin_means(x, y, bandwidth, loo = TRUE, ...))^2)
}

# The estimate and its variance, on a sample that holds row i counts[i] times.
twin_effect <- function(data, bandwidth, estimand, estimator, counts = rep(1, nrow(data)),
                        clip = 0.01, kept = TRUE) {
  y <- data$y
  d <- data$d
  p <- twin_means(data, d, bandwidth, estimator %in% c("aipw", "regression"), counts = counts)
  p <- pmin(pmax(p, clip * (estimand != "ATT")), 1 - clip * (estimand != "ATC"))
  m0 <- twin_means(data, y, bandwidth, TRUE, counts = counts * (1 - d))
  m1 <- twin_means(data, y, bandwidth, TRUE, counts = counts * d)
  if (estimand == "ATT") m1 <- y
  if (estimand == "ATC") m0 <- y
  member <- switch(estimand, ATE = d^0, ATT = d, ATC = 1 - d)
  tilt <- switch(estimand, ATE = 1, ATT = p, ATC = 1 - p)
  w1 <- d * tilt / p
  w0 <- (1 - d) * tilt / (1 - p)
  total <- function(values) sum((counts * values)[kept])
  average <- function(values) total(values) / total(member)
  residual <- w1 * (y - m1) - w0 * (y - m0)
  value <- switch(estimator,
    aipw = average(member * (m1 - m0) + residual),
    ipw = average((w1 - w0) * y),
    hajek = total(w1 * y) / total(w1) - total(w0 * y) / total(w0),
    regression = average(member * (m1 - m0))
  )
  squares <- if (estimator == "aipw") {
    (member * (m1 - m0 - value) + residual)^2
  } else {
    member * (m1 - m0 - average(member * (m1 - m0)))^2 + residual^2
  }
  c(value, average(squares) / total(member))
}

# A regression with random column types, ties, outliers and bandwidths.
random_regression <- function(continuous = sample(0:3, 1), n = sample(c(20, 150, 400), 1)) {
  number <- function() {
    x <- switch(sample(3, 1), stats::rnorm(n), round(3 * stats::rnorm(n)), stats::rlnorm(n))
    if (stats::runif(1) < 0.4) x[1:2] <- x[1:2] + sample(c(-40, 15, 3000), 2)
    x + sample(c(0, 1e5), 1)
  }
  category <- function() {
    size <- sample(2:6, 1)
    codes <- c(1, 2, sample(size, n - 2, replace = TRUE, prob = 3^-seq_len(size)))
    factor(codes, ordered = stats::runif(1) < 0.5)
  }
  factors <- sample((continuous == 0):3, 1)
  x <- c(replicate(continuous, number(), FALSE), replicate(factors, category(), FALSE))
  bandwidth <- c(
    sample(c(1e-3, 0.05, 0.3, 0.3, 1, 1, 50, 1e8, Inf), continuous, replace = TRUE),
    sample(c(1e-12, 1e-3, 0.2, 0.7, 1), factors, replace = TRUE)
  )
  names(x) <- names(bandwidth) <- paste0("x", seq_along(x))
  shuffled <- sample(length(x))
  list(x = as.data.frame(x)[shuffled], y = stats::rnorm(n) + 5, bandwidth = bandwidth[shuffled])
}

as_model <- function(case, route, kernel = "gaussian", order = 2) {
  kernel_model(case$x, case$y, "y", seq_along(case$y), kernel, order, 0, route)
}

# The criterion and its gradient as the search sees them.
search_score <- function(model, bandwidth) {
  pointer <- cpp_criterion_open(kernel_task(model, bandwidth, TRUE, used = TRUE), model$y)
  on.exit(cpp_criterion_close(pointer))
  cpp_criterion_evaluate(pointer, bandwidth, runtime())
}

instruction_sets <- function() {
  cpp_instruction_sets()
}

# The derivative of a criterion by the log of each bandwidth.
twin_slopes <- function(criterion, bandwidth) {
  vapply(seq_along(bandwidth), function(s) {
    step <- replace(bandwidth * 0, s, 1e-6)
    (criterion(bandwidth * exp(step)) - criterion(bandwidth * exp(-step))) / 2e-6
  }, 0)
}

# A pilot's `means`, corrected by the kernel mean of its residuals at the other rows.
twin_piloted <- function(x, y, means, bandwidth, counts = rep(1, nrow(x)), binary = FALSE, limit = binary) {
  weights <- 1 - diag(nrow(x))
  for (name in names(bandwidth)) {
    distance <- abs(outer(as.numeric(x[[name]]), as.numeric(x[[name]]), "-"))
    h <- bandwidth[[name]]
    if (is.factor(x[[name]]) && !is.ordered(x[[name]])) distance <- distance > 0
    weights <- weights * if (is.factor(x[[name]])) h^distance else exp(-distance^2 / h^2 / 2)
  }
  scales <- if (binary) pmax(means * (1 - means), 0.002) else 1
  fitted <- means + scales * drop(weights %*% (counts * (y - means)) / (1 + weights %*% (counts * scales)))
  if (limit) pmin(pmax(fitted, means / 5), 1 - (1 - means) / 5) else fitted
}

# A study in which `a` and `b` confound only together, so that a linear pilot misses them.
ripple_study <- function(n = 1000, noise = 8, seed = 1) {
  withr::with_seed(seed, {
    data <- data.frame(a = stats::runif(n, -1, 1), b = stats::runif(n, -1, 1), matrix(stats::rnorm(n * noise), n))
    names(data)[3] <- "X1"
    ripple <- sinpi(data$a) * sinpi(data$b)
    data$d <- stats::rbinom(n, 1, stats::plogis(2 * ripple + data$X1 / 2))
    data$y <- data$d + 2 * ripple + data$X1 + stats::rnorm(n)
    data
  })
}

used_covariates <- function(bandwidth) with(tidy(bandwidth), term[!smoothed_out])
