test_that("weighting matches a sandwich with numerical derivatives", {
  skip_if_quick()
  data <- matching_study(300)
  z <- cbind(1, data$x1, data$x2)
  cases <- expand.grid(
    estimand = c("ATE", "ATT", "ATC"), link = c("logit", "probit"), normalize = c(TRUE, FALSE),
    stringsAsFactors = FALSE
  )
  for (k in seq_len(nrow(cases))) {
    case <- cases[k, ]
    family <- binomial(case$link)
    member <- in_population(data$d == 1, case$estimand)
    # The parameters are the two arms' means, and then the score's coefficients.
    moments <- function(b) {
      index <- drop(z %*% b[3:5])
      p <- family$linkinv(index)
      weights <- switch(case$estimand, ATE = 1, ATT = p, ATC = 1 - p) * cbind((1 - data$d) / (1 - p), data$d / p)
      scale <- if (case$normalize) weights else cbind(member, member)
      cbind(weights * data$y - t(t(scale) * b[1:2]), z * (data$d - p) * family$mu.eta(index) / (p * (1 - p)))
    }
    b <- c(0, 0, coef(glm(d ~ x1 + x2, family, data, epsilon = 1e-14)))
    jacobian <- function(b) {
      vapply(1:5, function(j) colSums(moments(b + 1e-6 * (1:5 == j)) - moments(b - 1e-6 * (1:5 == j))) / 2e-6, b)
    }
    b <- b - solve(jacobian(b), colSums(moments(b)))
    influence <- moments(b) %*% solve(t(jacobian(b)), c(-1, 1, 0, 0, 0))
    fit <- effect_weight(y ~ d | ., data, case$estimand, case$link, case$normalize, "asymptotic")
    expect_near(c(coef(fit), vcov(fit)), c(b[2] - b[1], sum(influence^2)), 1e-7)
  }
  expect_valid_fit(fit)
})

test_that("subclassification averages the differences within quantile classes", {
  data <- matching_study(400)
  for (estimand in c("ATE", "ATT", "ATC")) {
    fit <- effect_subclass(y ~ d | ., data, estimand, subclasses = 4, inference = "asymptotic")
    member <- in_population(data$d == 1, estimand)
    class <- 1 + findInterval(propensity(fit), quantile(propensity(fit)[member], 1:3 / 4))
    means <- tapply(data$y, list(class, data$d), mean)
    expect_equal(fit$subclass, class)
    expect_equal(coef(fit)[[1]], mean((means[, 2] - means[, 1])[class[member]]))
  }
  expect_valid_fit(fit)
})

test_that("with one binary covariate, subclasses and weights are the same estimator", {
  data <- transform(matching_study(400), x1 = x1 > 0)
  weighted <- effect_weight(y ~ d | x1, data, inference = "asymptotic")
  expect_message(classes <- effect_subclass(y ~ d | x1, data, inference = "asymptotic"), "leave 2 of the 5")
  expect_equal(tidy(classes), tidy(weighted))
})

test_that("a subclass without both arms is named", {
  expect_error(effect_subclass(y ~ d | ., matching_study(), subclasses = 40), "Subclass [0-9]+ has")
})

test_that("a tied score that spans the cuts has a subclass of its own", {
  withr::local_seed(1)
  data <- data.frame(b = rbinom(1000, 1, 0.15))
  data$d <- rbinom(1000, 1, 0.3 + 0.4 * data$b)
  data$y <- data$d + 3 * data$b + rnorm(1000)
  means <- tapply(data$y, data[c("b", "d")], mean)
  expect_message(fit <- effect_subclass(y ~ d | b, data, inference = "none"), "leave 2 of the 5")
  expect_equal(coef(fit)[[1]], mean((means[, 2] - means[, 1])[data$b + 1]))
  expect_error(effect_weight(y ~ d | b, data, bootstrap = potential_errors(blocks = 3)), "only to matching")
})
