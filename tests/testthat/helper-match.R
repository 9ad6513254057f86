# Plain twins of the matching code: Adusumilli (2018), chapter 1, and Abadie and
# Imbens (2016).

# Design 1 of the thesis. With `tied`, the covariates take few values.
matching_study <- function(n = 150, seed = 1, tied = FALSE, intercept = 0) {
  withr::with_seed(seed, {
    x1 <- stats::runif(n, -0.5, 0.5)
    x2 <- stats::runif(n, -0.5, 0.5)
    if (tied) {
      x1 <- round(4 * x1) / 4
      x2 <- round(8 * x2) / 8
    }
    d <- stats::rbinom(n, 1, stats::plogis(intercept + x1 + 2 * x2))
    y <- ifelse(d == 1, 5 + 5 * x1 + x2, 3 * x1 - 3 * x2) + stats::rnorm(n)
    data.frame(y, d, x1, x2)
  })
}

# Row i marks its `count` nearest among the `allowed`, and all that tie.
twin_nearest <- function(distance, allowed, count, caliper = Inf) {
  distance[!allowed] <- Inf
  distance <= pmin(apply(distance, 1, function(row) sort(row)[count]), caliper)
}

twin_shares <- function(p, d, estimand, matches, caliper = Inf) {
  chosen <- twin_nearest(abs(outer(p, p, "-")), outer(d, d, "!="), matches, caliper)
  chosen * in_population(d == 1, estimand) / pmax(1, rowSums(chosen))
}

twin_matching <- function(y, d, p, ...) {
  shares <- twin_shares(p, d, ...)
  sum((2 * d - 1) * (rowSums(shares) * y - shares %*% y)) / sum(shares)
}

twin_match_variance <- function(data, estimand, matches, link) {
  y <- data$y
  d <- data$d
  model <- stats::glm(d ~ x1 + x2, stats::binomial(link), data, epsilon = 1e-14)
  z <- stats::model.matrix(model)
  index <- colSums(t(z) * coef(model))
  p <- model$family$linkinv(index)
  f <- model$family$mu.eta(index)
  gaps <- abs(outer(p, p, "-"))
  same <- outer(d, d, "==")
  own <- twin_nearest(gaps, same, 2)
  other <- twin_nearest(gaps, !same, 2)
  covariance <- function(sets) t(apply(sets, 1, function(set) stats::cov(z[set, ], y[set])))
  cov1 <- covariance(own * d + other * (1 - d) > 0)
  cov0 <- covariance(own * (1 - d) + other * d > 0)
  variance <- apply(own, 1, function(set) stats::var(y[set]))
  shares <- twin_shares(p, d, estimand, matches)
  k <- colSums(shares)
  e <- (2 * d - 1) * (y - shares %*% y)
  tau <- twin_matching(y, d, p, estimand, matches)
  inverse <- solve(crossprod(z * f / sqrt(p * (1 - p))))
  quadratic <- function(v) drop(v %*% inverse %*% v)
  if (estimand == "ATE") {
    known <- sum((e - tau)^2 + variance * (k^2 + 2 * k - colSums(shares^2))) / length(y)^2
    return(known - quadratic(colMeans(f * (cov1 / p + cov0 / (1 - p)))))
  }
  set_mean <- function(sets) drop(sets %*% y) / rowSums(sets)
  local <- (2 * d - 1) * (set_mean(twin_nearest(gaps, same & !diag(length(y)), 2)) - set_mean(other))
  near <- set_mean(twin_nearest(as.matrix(stats::dist(z)), !same, matches))
  known <- sum(d * (e - tau)^2 + variance * (k^2 - colSums(shares^2)))
  c_part <- quadratic(colSums(f * (z * (local - tau) + cov1 + cov0 * p / (1 - p))))
  d_part <- quadratic(colSums(f * z * ((2 * d - 1) * (y - near) - tau)))
  (known - c_part + d_part) / sum(d)^2
}

# The least total distance over all assignments of distinct sources.
twin_assignment <- function(targets, sources) {
  if (length(targets) == 0) {
    return(0)
  }
  min(vapply(seq_along(sources), function(j) {
    abs(targets[1] - sources[j]) + twin_assignment(targets[-1], sources[-j])
  }, 0))
}

# Columns for arm 0 and arm 1: whether each row would be in the population, and
# its weight there. `donor` lends a row its match count in the other arm.
twin_importance <- function(p, d, estimand, scheme, donor) {
  member <- outer(p^0, in_population(c(FALSE, TRUE), estimand))
  arms <- cbind(1 - d, d)
  inside <- rowSums(member * arms)
  stratum <- rep(1, length(p))
  if (scheme$method == "nearest") {
    shares <- twin_shares(p, d, estimand, scheme$matches, scheme$caliper)
    potential <- function(own) arms * own + (1 - arms) * own[donor]
    member <- potential(rowSums(shares))
    weight <- member + potential(colSums(shares))
  } else if (scheme$method == "weight") {
    weight <- rowSums(member * cbind(1 - p, p)) / cbind(1 - p, p)
    if (scheme$normalize) weight <- t(t(weight) * sum(inside) / colSums(weight * arms))
  } else {
    cuts <- stats::quantile(p[inside > 0], seq_len(scheme$subclasses - 1) / scheme$subclasses)
    repeated <- cuts == c(min(p[inside > 0]), cuts)[seq_along(cuts)]
    stratum <- findInterval(p, cuts[!repeated]) + findInterval(p, cuts[repeated], left.open = TRUE)
    weight <- stats::ave(inside, stratum) / apply(arms, 2, stats::ave, stratum)
  }
  list(member = member, weight = weight, inside = inside, stratum = stratum)
}

# Steps 3 to 5 of the bootstrap, for the random part of one draw.
twin_potential_error <- function(problem, options, draw) {
  y <- problem$y
  d <- problem$treated + 0
  size <- draw$zeros + draw$ones
  model <- stats::glm.fit(problem$z, draw$ones / pmax(size, 1), size, family = stats::binomial(problem$link))
  p <- model$family$linkinv(colSums(t(problem$z) * model$coefficients))
  parts <- twin_importance(p, d, problem$estimand, problem$scheme, draw$count)
  arms <- cbind(1 - d, d)
  estimate <- sum((2 * d - 1) * y * arms * parts$weight) / sum(arms * parts$member)
  knots <- stats::quantile(problem$scores, seq_len(options$knots) / (options$knots + 1))
  basis <- splines::bs(p, knots = knots, degree = options$degree, intercept = TRUE)
  means <- apply(arms, 2, function(arm) basis %*% stats::lm.wfit(basis, y, arm)$coefficients)
  own <- y - rowSums(arms * means)
  residuals <- arms * own + (1 - arms) * own[draw$residual]
  centres <- means
  if (options$complete && problem$scheme$method != "nearest") {
    centres <- problem$scheme$normalize *
      apply(means * parts$inside, 2, stats::ave, parts$stratum) / stats::ave(parts$inside, parts$stratum)
  }
  errors <- parts$member * (centres[, 2] - centres[, 1] - estimate) +
    t(t(parts$weight * (residuals + means - centres)) * c(-1, 1))
  drawn <- cbind(draw$zeros, draw$ones)
  error <- (sum(drawn * errors) - sum(cbind(1 - p, p) * errors)) / sum(drawn * parts$member)
  effect <- function(p) {
    stats::weighted.mean((means + residuals) %*% c(-1, 1), rowSums(cbind(1 - p, p) * parts$member))
  }
  error + options$complete * (effect(p) - effect(problem$scores))
}

sample_problem <- function(data, estimand, scheme, link = "logit") {
  study <- read_study(y ~ d | ., data, NULL, na.omit, NULL)
  scored_study(study, estimand, list(kind = "fitted", link = link), scheme, runtime())
}

# All that matching needs, for `scores` of which the first are the `controls`.
bare_scores <- function(scores, controls, estimand, scheme) {
  with_points(list(
    y = scores, scores = scores, controls = controls, estimand = estimand, scheme = scheme,
    restrictions = arrange_strata(NULL, seq_along(scores) > controls, seq_along(scores))$restrictions
  ))
}

# A cohort with whole years of age and three regions, and an effect of 1.
cohort_study <- function(n = 300, seed = 1, intercept = -1) {
  withr::with_seed(seed, {
    data <- data.frame(age = round(stats::rnorm(n, 50, 8)), x = stats::rnorm(n), region = sample(letters[1:3], n, TRUE))
    data$chance <- stats::plogis(intercept + (data$age - 50) / 20 + data$x / 2)
    data$d <- stats::rbinom(n, 1, data$chance)
    data$y <- data$d + data$age / 8 + data$x + 2 * (data$region == "a") + stats::rnorm(n)
    data
  })
}

cohort_model <- y ~ d | age + x + region

# The most pairs that the finite `distances` allow, with each column used once, and then their least total.
twin_best_pairs <- function(distances) {
  if (nrow(distances) == 0) {
    return(c(0, 0))
  }
  best <- twin_best_pairs(distances[-1, , drop = FALSE])
  for (j in which(is.finite(distances[1, ]))) {
    found <- c(1, distances[1, j]) + twin_best_pairs(distances[-1, -j, drop = FALSE])
    if (found[1] > best[1] || found[1] == best[1] && found[2] < best[2]) best <- found
  }
  best
}

despite_imbalance <- function(code) suppressWarnings(code, classes = "semicausal_imbalance")

# Three covariates and an effect of 1. The `term` enters the logit, and the outcome by `weight` times as much.
term_study <- function(term = 0, weight = 2, n = 2000, seed = 1, intercept = -0.3) {
  withr::with_seed(seed, {
    data <- data.frame(x1 = stats::rnorm(n), x2 = stats::rnorm(n), x3 = stats::rbinom(n, 1, 0.5))
    term <- eval(term, data)
    data$t <- stats::rbinom(n, 1, stats::plogis(intercept + 0.4 * data$x1 + 0.3 * data$x2 + term))
    data$y <- data$t + data$x1 + 0.5 * data$x2 + weight * term + stats::rnorm(n)
    data
  })
}

# Rounded, so that ties are exact.
twin_distances <- function(x) {
  x <- as.matrix(x)
  round(sqrt(apply(x, 1, function(row) stats::mahalanobis(x, row, stats::var(x)))), 9)
}

# The estimate and variance of Abadie and Imbens (2006, 2011), with the matches' `shares`.
twin_mahalanobis <- function(y, d, x, estimand, matches, corrected = FALSE, allowed = TRUE, strata = 0 * y) {
  distances <- twin_distances(x)
  together <- outer(strata, strata, "==")
  possible <- outer(d, d, "!=") & allowed & together
  chosen <- twin_nearest(distances, possible, matches) & possible
  shares <- chosen * in_population(d == 1, estimand) / pmax(1, rowSums(chosen))
  member <- rowSums(shares)
  uses <- colSums(shares)
  imputed <- drop(shares %*% y)
  for (arm in if (corrected) unique(d[uses > 0])) {
    fitted <- drop(cbind(1, as.matrix(x)) %*% stats::lm.wfit(cbind(1, as.matrix(x)), y, uses * (d == arm))$coefficients)
    imputed <- imputed + (d != arm) * drop(fitted - shares %*% fitted)
  }
  effects <- (2 * d - 1) * (y - imputed)
  estimate <- sum(member * effects) / sum(member)
  variances <- apply(twin_nearest(distances, outer(d, d, "==") & together, 3), 1, function(set) stats::var(y[set]))
  reuse <- uses^2 + 2 * member * uses - colSums(shares^2)
  list(
    estimate = estimate, variance = sum(member * (effects - estimate)^2 + reuse * variances) / sum(member)^2,
    shares = shares
  )
}
