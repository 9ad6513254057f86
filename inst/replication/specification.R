# Matching, weights and subclasses where their models are wrong, and where they are right: the check of the
# specification, the learnt correction, Mahalanobis matching, subgroups, few treated rows and rare categories.
# `silent` is the share of samples whose interval misses without a warning. Bootstraps have 199 draws.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

estimators <- list(match = effect_match, weight = effect_weight, subclass = effect_subclass)

# One row on coefficient `k` of `fit()`, over the samples that are not refused.
judge <- function(samples, truth, fit, k = 1) {
  results <- parallel::mclapply(seq_len(sample_count(samples)), mc.cores = workers, function(seed) {
    set.seed(seed)
    result <- noting_warnings(tryCatch(suppressMessages(fit()), semicausal_error = function(e) NULL))
    if (!is.null(result$value)) {
      ends <- confint(result$value)[k, ]
      error <- sqrt(vcov(result$value)[k, k])
      c(coef(result$value)[[k]] - truth, error, prod(ends - truth) <= 0, diff(ends), result$warned)
    }
  })
  found <- do.call(rbind, results)
  data.frame(
    samples = nrow(found), bias = mean(found[, 1]), rmse = sqrt(mean(found[, 1]^2)), error = mean(found[, 2]),
    coverage = mean(found[, 3]), length = stats::median(found[, 4]), warned = mean(found[, 5]),
    silent = mean(!found[, 3] & !found[, 5])
  )
}

# Three covariates and an effect of 1. The `term` enters the logit, and the outcome by `weight` times as much.
three <- function(n, term = 0, weight = 2, intercept = -0.3, slopes = c(0.4, 0.3), noise = 1) {
  data <- data.frame(x1 = stats::rnorm(n), x2 = stats::rnorm(n), x3 = stats::rbinom(n, 1, 0.5))
  term <- eval(term, data)
  data$t <- stats::rbinom(n, 1, stats::plogis(intercept + slopes[1] * data$x1 + slopes[2] * data$x2 + term))
  data$y <- data$t + data$x1 + 0.5 * data$x2 + 0.5 * data$x3 + weight * term + stats::rnorm(n, 0, noise)
  data
}

terms <- alist(square = 0.2 * (x1^2 - 1), product = 0.3 * x1 * x2, step = 0.6 * (x1 > 0.8))

part("terms", {
  show(over(estimator = names(estimators), term = names(terms), function(estimator, term) {
    judge(200, 1, function() estimators[[estimator]](y ~ t | ., three(2000, terms[[term]]), inference = "asymptotic"))
  }))
  cat("After the update that the warning gives\n")
  show(over(estimator = c("match", "weight"), term = names(terms), function(estimator, term) {
    judge(200, 1, function() {
      data <- three(2000, terms[[term]])
      fit <- suppressWarnings(estimators[[estimator]](y ~ t | ., data, inference = "asymptotic"))
      stats::update(fit, c(fit$specification$formula, ". ~ .")[1])
    })
  }))
  cat("With bias_correct = learn_stack()\n")
  show(over(estimator = names(estimators), term = names(terms), function(estimator, term) {
    judge(200, 1, function() {
      estimators[[estimator]](y ~ t | ., three(2000, terms[[term]]), bias_correct = learn_stack(), draws = 199)
    })
  }))
})

part("sound", {
  # In `curved` the logit is right and the outcome nearly free of noise. In `unused` the logit lacks a square that the
  # outcome does not depend on.
  designs <- list(
    linear = function(n) three(n),
    curved = function(n) transform(three(n, noise = 0.3), y = y + x1^2 + x1 * x2 + 2 * (x2 > 0.5)),
    unused = function(n) three(n, terms$square, weight = 0)
  )
  show(over(estimator = names(estimators), n = c(300, 2000), design = names(designs), function(estimator, n, design) {
    judge(400, 1, function() {
      more <- if (estimator == "subclass") list(subclasses = round(sqrt(n) / 2))
      do.call(estimators[[estimator]], c(list(y ~ t | ., designs[[design]](n), inference = "asymptotic"), more))
    })
  }))
})

# Five covariates, of which one is binary, and an effect that varies around 1.
five <- function(n, strength = 1) {
  data <- data.frame(x = matrix(stats::rnorm(4 * n), n), g = stats::rbinom(n, 1, 0.4))
  data$t <- stats::rbinom(n, 1, stats::plogis(-0.5 + strength * (0.4 * data$x.1 - 0.3 * data$x.2 + 0.3 * data$g)))
  noise <- stats::rnorm(n) * (1 + 0.5 * data$t)
  data$y <- data$t * (1 + 0.5 * data$x.3) + 0.5 * (data$x.1 + data$x.3 + data$g) + 0.3 * data$x.4^2 + noise
  data
}

part("mahalanobis", {
  calls <- alist(
    two = fit(y ~ t | x.1 + x.2 + g), two_matches = fit(y ~ t | x.1 + x.2 + g, estimand = "ATT", matches = 3),
    five = fit(), linear = fit(bias_correct = TRUE),
    linear_matches = fit(estimand = "ATT", matches = 4, bias_correct = TRUE),
    restricted = fit(estimand = "ATT", exact = ~g, caliper = c(0.25, x.1 = 0.5)),
    greedy = fit(estimand = "ATT", replace = FALSE, caliper = 0.25),
    learnt_matches = fit(estimand = "ATT", matches = 4, bias_correct = learn_stack()),
    learnt_restricted = fit(estimand = "ATT", exact = ~g, caliper = c(0.25, x.1 = 0.5), bias_correct = learn_stack())
  )
  show(over(inference = c("asymptotic", "bootstrap"), call = names(calls), function(inference, call) {
    fit <- function(formula = y ~ t | ., ...) {
      effect_match(formula, five(1000), ..., distance = "mahalanobis", inference = inference,
        draws = if (inference == "bootstrap") 199
      )
    }
    judge(1000, 1, function() eval(calls[[call]]))
  }))
})

part("subgroups", {
  # The slope of the logit on x1 is `slope` where x3 is 1, and 0.2 elsewhere.
  show(over(slope = c(0.2, 0.5, 0.8), corrected = c(FALSE, TRUE), function(slope, corrected) {
    judge(300, 1, k = 2, function() {
      data <- three(1000, bquote(.(slope - 0.2) * x1 * x3), weight = 0, intercept = 0, slopes = c(0.2, 0))
      correction <- if (corrected) learn_stack() else FALSE
      compare_arms(effect_weight(y ~ t | ., data, inference = "asymptotic", bias_correct = correction), by = ~x3)
    })
  }))
})

part("few_treated", {
  inferences <- c("bootstrap", "asymptotic")
  show(over(inference = inferences, estimator = c("match", "weight"), treated = c(15, 40), function(...) {
    with(list(...), judge(500, 1, function() {
      data <- three(2000, intercept = log(treated / 15) - 5.15, slopes = c(0.6, 0.3))
      estimators[[estimator]](y ~ t | ., data, "ATT", inference = inference, draws = if (inference == "bootstrap") 199)
    }))
  }))
})

# Men like those of the PSID comparison, for whom the linear logit is right and training has no effect. Each man's
# earnings are those of one of the ten comparison men nearest to him, so no model of them is assumed.
part("psid", {
  men <- study_data("nsw_psid1")
  chances <- suppressWarnings(propensity(effect_weight(re78 ~ trt | ., men, "ATT", inference = "none")))
  points <- scale(men[setdiff(names(men), c("trt", "re78"))])
  controls <- which(men$trt == 0)
  donors <- t(apply(points, 1, function(man) controls[order(colSums((t(points[controls, ]) - man)^2))[1:10]]))
  draw <- function() {
    rows <- sample(nrow(men), replace = TRUE)
    earnings <- men$re78[donors[cbind(rows, sample(10, length(rows), TRUE))]]
    transform(men[rows, ], trt = stats::rbinom(length(rows), 1, chances[rows]), re78 = earnings)
  }
  ways <- list(
    default = list(draws = 199), cubic = list(draws = 199, bootstrap = potential_errors(degree = 3)),
    sandwich = list(inference = "asymptotic")
  )
  show(over(way = names(ways), estimator = c("weight", "match"), function(way, estimator) {
    judge(150, 0, function() {
      do.call(estimators[[estimator]], c(list(re78 ~ trt | ., draw(), "ATT", check = FALSE), ways[[way]]))
    })
  }))
})

# Thirty occupations, of which the rarest have a few rows each and often lack an arm. They affect the outcome.
part("rare", show(over(estimator = names(estimators), n = c(300, 1000), function(estimator, n) {
  judge(200, 1, function() {
    data <- three(n, intercept = -1)
    data$job <- factor(sample(30, n, TRUE, 1 / (1:30)^1.3))
    data$y <- data$y + 0.5 * sin(as.numeric(as.character(data$job)))
    estimators[[estimator]](y ~ t | ., data, draws = 199)
  })
})))
