#' Samples from the papers' simulation designs
#'
#' Draws one sample from a design whose true values are known, for teaching or for
#' a study with [monte_carlo()].
#'
#' @section Designs:
#' The options, with their defaults, go in the dots.
#'
#' * `"kernel"` is the design of Li, Racine and Wooldridge (2009), for the formula `y ~ treated | .`. Its options are
#'   the constant `effect = 0`, and the number of categories, `cells = 4` or 9.
#' * `"varying"`, for the same formula, has an effect that varies with a continuous and an ordered covariate, beside
#'   two irrelevant ones. It is from no paper.
#' * `"match"` has the matching designs of Adusumilli (2018), for the same formula. `dgp = 1` to 4 picks one. The
#'   propensity score has `link = "logit"` or `"probit"`, and `intercept = 0`.
#' * `"sampled"` has the treatment-based samples of Song and Yu (2022), for `y ~ d | v1 + v2`. `spec = "A"`, `"B"` or
#'   `"II"` picks one; the last is their second design for external validity. `stratified = FALSE` samples by the
#'   treatment alone, and `TRUE` also by `w`. The truth is the mean effect in each stratum, with `d` changing fastest.
#'   The strata are sampled in the proportions in which the process generates them.
#' * `"policy"` is the design of Sasaki and Ura, for `y ~ s | x.1 + x.2 | z.1 + z.2`, with `instruments = 2`. Three
#'   options make it harder: `noise = 0` is the standard deviation of further noise in the outcome, `selection = 1`
#'   multiplies the selection on gains, and `entering = 0` is the coefficient of `x.1` in the selection equation. The
#'   truth is the effect of `policy_expand(1:9 / 10)` and of `policy_shift(z.1 = c(-5:-1, 1:5) / 10)`.
#' * `"set"` has the random sets of Adusumilli (2018). Each is the convex hull of balls of `radius = 1.342` about the
#'   points of a Poisson process of `intensity = 4.046` in the unit disc. The truth is the `radius` of the mean set,
#'   which is a ball about the origin.
#' * `"decon"` has the noisy readings of Adusumilli (2018). The true values are drawn by `values = rnorm`. They get an
#'   `error = "laplace"`, `"normal"` or `"skewed"` (exponential) at the signal-to-noise ratio `snr = 2`, in
#'   `readings = 1` columns.
#'
#' @inheritParams effect_kernel
#' @param design The name of the design.
#' @param n The size of the sample.
#' @param ... The design's options, by name.
#' @return A data frame with the true values in its attribute `"truth"`. For `"set"`
#'   it is a sample of sets, and for `"decon"` a vector or matrix without that attribute.
#' @examples
#' data <- simulate_design("match", 500, dgp = 2, seed = 1)
#' attr(data, "truth")
#' effect_match(y ~ treated | ., data, seed = 1)
#' @export
simulate_design <- function(design, n, ..., seed = NULL) {
  designs <- list(
    kernel = kernel_design, varying = varying_design, match = match_design, sampled = sampled_design,
    policy = policy_design, set = boolean_design, decon = noisy_design
  )
  draw <- designs[[check_choice(design, names(designs))]]
  options <- list(...)
  unknown <- setdiff(names(options) %||% character(length(options)), names(formals(draw))[-1])
  if (length(unknown) > 0) {
    abort(
      "The options of the design \"{design}\" must be named, and are {known}, not {ticked(unknown)}.",
      known = if (length(formals(draw)) > 1) ticked(names(formals(draw))[-1]) else "none"
    )
  }
  options$n <- check_count(n, 1, 1e7)
  if (is.null(check_seed(seed))) do.call(draw, options) else with_r_seed(seed, do.call(draw, options))
}

# The three estimands, from the effect and the score at the nodes of a quadrature.
true_estimands <- function(effect, score, weights) {
  vapply(list(ATE = 1, ATT = score, ATC = 1 - score), function(share) stats::weighted.mean(effect, weights * share), 0)
}

normal_rule <- function(sd) {
  rule <- composite_rule(8)
  z <- 16 * rule$nodes - 8
  list(nodes = sd * z, weights = 16 * rule$weights * stats::dnorm(z))
}

kernel_design <- function(n, effect = 0, cells = 4) {
  check_number(effect)
  if (!is_number(cells) || !cells %in% c(4, 9)) abort("`cells` must be 4 or 9, not {describe(cells)}.")
  x <- stats::runif(n, -pi, pi)
  d1 <- stats::rbinom(n, sqrt(cells) - 1, 0.5)
  d2 <- stats::rbinom(n, sqrt(cells) - 1, 0.5)
  wave <- if (cells == 4) sin(x) else d2 * sin(x)
  treated <- pi * (wave / 2 + d1 + d1 * cos(x) / 2 - 0.5) + stats::rnorm(n, 0, 3) > 0
  y <- 1 + (2 * x + x^2) / (4 * pi) + 2 * d1 + effect * treated + stats::rnorm(n, 0, 0.5)
  structure(data.frame(y, treated, x, d1 = factor(d1), d2 = factor(d2)), truth = true_estimands(effect, 0.5, 1))
}

varying_design <- function(n) {
  score <- function(x, grade) stats::plogis(x + (grade - 1) / 2)
  effect <- function(x, grade) 1 + x + grade / 2
  x <- stats::runif(n, -1, 1)
  grade <- sample(0:2, n, replace = TRUE)
  treated <- stats::runif(n) < score(x, grade)
  data <- data.frame(
    y = sin(2 * x) + grade / 2 + effect(x, grade) * treated + stats::rnorm(n),
    treated, x, grade = ordered(grade), noise = stats::rnorm(n), colour = factor(sample(4, n, replace = TRUE))
  )
  nodes <- list(2 * gauss_rule$nodes - 1, rep(0:2, each = 32))
  structure(data, truth = true_estimands(do.call(effect, nodes), do.call(score, nodes), rep(gauss_rule$weights, 3)))
}

match_design <- function(n, dgp = 1, link = c("logit", "probit"), intercept = 0) {
  dgp <- check_count(dgp, 1, 4)
  check_number(intercept)
  cdf <- link_functions[[check_choice(link)]]$cdf
  slopes <- list(1:2, 1:2, c(1, 7), c(-1, 0.5, -0.25, -0.1))[[dgp]]
  score <- function(x) cdf(intercept + drop(x %*% slopes))
  means <- function(x) {
    switch(as.character(dgp),
      `2` = cbind(x %*% c(-3, 3), 5 + 7 * x[, 1] + 12 * x[, 2]^2),
      `4` = cbind(0, 210 + x %*% c(27.4, 13.7, 13.7, 13.7)),
      cbind(x %*% c(3, -3), 5 + x %*% c(5, 1))
    )
  }
  x <- matrix(if (dgp == 4) stats::rnorm(4 * n) else stats::runif(2 * n, -0.5, 0.5), n)
  treated <- stats::runif(n) < score(x)
  data <- data.frame(y = means(x)[cbind(seq_len(n), 1 + treated)] + stats::rnorm(n), treated, x = x)
  rule <- if (dgp == 4) {
    # The effect is linear, so only the covariates' mean given the index matters.
    along <- normal_rule(1)
    list(nodes = outer(along$nodes, slopes / sqrt(sum(slopes^2))), weights = along$weights)
  } else {
    list(
      nodes = cbind(gauss_rule$nodes, rep(gauss_rule$nodes, each = 32)) - 0.5,
      weights = c(tcrossprod(gauss_rule$weights))
    )
  }
  structure(data, truth = true_estimands(drop(means(rule$nodes) %*% c(-1, 1)), score(rule$nodes), rule$weights))
}

sampled_design <- function(n, spec = c("A", "B", "II"), stratified = FALSE) {
  spec <- check_choice(spec)
  effect <- function(total) if (spec == "II") 2 + total / 2 else 3 * total
  common <- stats::rnorm(n)
  v1 <- if (spec == "B") stats::runif(n, -1, 1) else as.numeric(stats::rnorm(n) + common >= 0)
  v2 <- as.numeric(stats::rnorm(n) + common >= 0)
  w <- if (check_flag(stratified)) stats::rbinom(n, 1, 0.2) else 0.5
  d <- as.numeric((v1 + v2 - 1) / 2 + stats::rnorm(n) + (w - 0.5) / 2 <= 0.5)
  noise <- if (spec == "II") 0.5 else 1
  y <- noise * stats::rnorm(n) + (stats::rnorm(n) + 0.5) * (v1 + v2) / 2 + w / 2 +
    d * (effect(v1 + v2) + noise * stats::rnorm(n))

  # Two signs of normals with correlation 1/2 sum to 0, 1 and 2 equally often.
  total <- if (spec == "B") c(outer(2 * gauss_rule$nodes - 1, 0:1, "+")) else 0:2
  weights <- if (spec == "B") rep(gauss_rule$weights, 2) else rep(1, 3)
  truth <- lapply(if (stratified) c(w0 = 0, w1 = 1) else 0.5, function(w) {
    true_estimands(effect(total), stats::pnorm(0.5 - (total - 1) / 2 - (w - 0.5) / 2), weights)[c("ATC", "ATT")]
  })
  structure(data.frame(y, d, v1, v2, w), truth = unlist(truth))
}

policy_design <- function(n, instruments = 2, noise = 0, selection = 1, entering = 0) {
  instruments <- check_count(instruments, 2, min(1000, 2e8 %/% n))
  check_number(noise, 0, Inf, "[)")
  check_number(selection)
  check_number(entering)
  x <- cbind(stats::rnorm(n, -2, 2), stats::rnorm(n, 2, 2))
  z <- matrix(stats::rnorm(n * instruments, 0, 3), n)
  slopes <- c(0.3, 3 * 10^(-1 - seq_len(instruments - 2) / 2), 10^(-instruments / 2))
  e <- stats::rnorm(n)
  s <- as.numeric(z %*% slopes + entering * (x[, 1] + 2) + e > 0)
  y1 <- 0.24 + x %*% c(0.8, 0.4) + selection * 0.012 * e + 0.01 * stats::rnorm(n)
  y0 <- 0.02 + x %*% c(0.5, 0.1) - selection * 0.05 * e + 0.02 * stats::rnorm(n)
  z <- t(t(z) + c(-1, rep(1, instruments - 1)))
  data <- data.frame(y = ifelse(s == 1, y1, y0) + noise * stats::rnorm(n), s, x = x, z = z)
  structure(data, truth = true_policy_effects(9 * sum(slopes^2) + 4 * entering^2, selection, entering))
}

# The integral of the MTE between the old and the new score, over a normal index.
true_policy_effects <- function(variance, selection, entering) {
  index <- normal_rule(sqrt(variance))
  old <- stats::pnorm(index$nodes)
  level <- 0.22 + 1.2 * entering * index$nodes / variance
  curve <- function(p) 0.062 * selection * stats::dnorm(stats::qnorm(p))
  sizes <- 1:9 / 10
  shifts <- c(-5:-1, 1:5) / 10
  new <- cbind(1 - outer(1 - old, 1 - sizes), stats::pnorm(outer(index$nodes, 0.3 * shifts, "+")))
  effects <- colSums(index$weights * ((new - old) * level + curve(new) - curve(old))) /
    colSums(index$weights * (new - old))
  stats::setNames(effects, names(read_policies(list(policy_expand(sizes), policy_shift(z.1 = shifts)))))
}

boolean_design <- function(n, radius = 1.342, intensity = 4.046) {
  check_number(radius, 0, Inf, "[)")
  check_number(intensity, 0, 3e7 / n)
  sizes <- stats::qpois(stats::runif(n, exp(-pi * intensity)), pi * intensity)
  angle <- stats::runif(sum(sizes), 0, 2 * pi)
  foci <- sqrt(stats::runif(sum(sizes))) * cbind(cos(angle), sin(angle))
  # A focus lies beyond t with the area of a circular segment.
  beyond <- function(t) expm1(-intensity * (acos(t) - t * sqrt(1 - t^2))) / expm1(-pi * intensity)
  structure(set_ball(split.data.frame(foci, rep(seq_len(n), sizes)), radius),
    truth = c(radius = radius - 1 + stats::integrate(beyond, -1, 1, rel.tol = 1e-10)$value)
  )
}

noisy_design <- function(n, error = c("laplace", "normal", "skewed"), snr = 2, readings = 1, values = stats::rnorm) {
  size <- n * check_count(readings, 1, 20)
  if (!is.function(values)) abort("`values` must be a function of `n`, not {describe(values)}.")
  errors <- switch(check_choice(error),
    laplace = (stats::rexp(size) - stats::rexp(size)) / sqrt(2),
    normal = stats::rnorm(size),
    skewed = stats::rexp(size) - 1
  )
  drop(values(n) + matrix(errors / check_number(snr, 0), n))
}
