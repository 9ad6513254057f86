# The coverage of ratios, subgroups, few events, sampling weights, several arms, overlap
# weights and the bound on hidden confounding. Each table also shows what ignoring the feature gives.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

# The mean over samples of the matrix that `measure()` gives.
average <- function(measure, samples = 1000) {
  results <- parallel::mclapply(seq_len(sample_count(samples)), mc.cores = workers, function(sample) {
    set.seed(sample)
    tryCatch(suppressMessages(suppressWarnings(measure())), error = conditionMessage)
  })
  failed <- vapply(results, is.character, NA)
  cat(sum(!failed), "samples", if (any(failed)) c("; others failed:", unique(unlist(results[failed]))), "\n")
  print(round(apply(simplify2array(results[!failed]), 1:2, mean, na.rm = TRUE), 3))
}

# The five estimators with arm means, in a population with this treated `share`.
five_fits <- function(formula, data, share) {
  list(
    aipw = effect_aipw(formula, data), kernel = effect_kernel(formula, data),
    weight = effect_weight(formula, data, inference = "asymptotic"),
    subclass = effect_subclass(formula, data, subclasses = 10, inference = "asymptotic"),
    sampled = effect_sampled(formula, data, shares = share)
  )
}

by_fit <- function(fits, measure) do.call(rbind, lapply(fits, measure))

# Group c is a tenth of the rows. The halves `h` have the same effect, but not the same noise.
grouped <- function(n) {
  data <- data.frame(x = stats::runif(n, -2, 2), g = factor(sample(letters[1:3], n, TRUE, c(6, 3, 1))))
  data$h <- factor(stats::rbinom(n, 1, 0.5))
  data$t <- stats::rbinom(n, 1, stats::plogis(0.5 * data$x + 0.4 * (data$g == "b") - 0.3))
  data
}
set.seed(1)
everyone <- grouped(2e6)
share <- mean(everyone$t)

part("ratios", {
  risk <- function(data, t) stats::plogis(-1.2 + 0.7 * data$x + 0.5 * (data$g == "b") + 0.7 * t)
  means <- c(mean(risk(everyone, 0)), mean(risk(everyone, 1)))
  average(function() {
    data <- grouped(800)
    data$y <- stats::rbinom(800, 1, risk(data, data$t))
    by_fit(five_fits(y ~ t | x + g, data, share), function(fit) {
      c(
        mean = covers(arm_means(fit), means), ratio = covers(compare_arms(fit, "ratio"), means[2] / means[1]),
        odds = covers(compare_arms(fit, "odds"), exp(diff(stats::qlogis(means)))),
        exponentiated = all(exp(stats::confint(fit)) * c(1, -1) <= means[2] / means[1] * c(1, -1))
      )
    })
  })
})

part("subgroups", average(function() {
  data <- grouped(1000)
  shift <- c(a = 0, b = 1, c = -1)
  data$y <- data$x + (data$g == "b") + data$t * (1 + sin(1.5 * data$x) + shift[data$g]) +
    stats::rnorm(1000, 0, as.integer(data$h) * 0.7)
  by_fit(five_fits(y ~ t | x + g + h, data, share), function(fit) {
    curve <- compare_arms(fit, by = ~x)
    c(
      group = covers(compare_arms(fit, by = ~g), 1 + shift), pooled = covers(fit, 0),
      band = all(covers(curve, 1.2 + sin(1.5 * curve$terms$at))), size = compare_arms(fit, by = ~h)$test$p.value < 0.05
    )
  })
}))

# Skewed and rounded values along the curve, and many small subgroups that do not differ.
part("curves", average(function() {
  data <- data.frame(
    income = signif(stats::rlnorm(1500), 2), x = stats::rnorm(1500), site = factor(sample(12, 1500, TRUE))
  )
  data$t <- stats::rbinom(1500, 1, stats::plogis(0.4 * log(data$income) + 0.4 * data$x - 0.7))
  effects <- list(flat = function(income) 1, log = log, peak = function(income) 2 * exp(-4 * log(income)^2))
  by_fit(effects, function(effect) {
    data$y <- log(data$income) + data$x + data$t * effect(data$income) + stats::rt(1500, 5)
    fit <- effect_weight(y ~ t | log(income) + x, data, inference = "asymptotic")
    curve <- compare_arms(fit, by = ~income, data = data)
    c(
      band = all(covers(curve, effect(curve$terms$at))), not_flat = curve$test$p.value < 0.05,
      sites_differ = compare_arms(fit, by = ~site, data = data)$test$p.value < 0.05
    )
  })
}))

part("events", for (case in list(c(0.01, 0), c(0.03, 1))) {
  cat("A mean risk of", case[1], "and confounding of", case[2], "\n")
  average(samples = if (case[2] == 0) 1000 else 500, function() {
    data <- data.frame(x = stats::runif(1000))
    data$t <- stats::rbinom(1000, 1, 0.1 + 0.2 * case[2] * data$x)
    data$y <- stats::rbinom(1000, 1, case[1] * (1 + 1.6 * case[2] * (data$x - 0.5)))
    fits <- c(five_fits(y ~ t | x, data, 0.1), list(match = effect_match(y ~ t | x, data, draws = 99)))
    by_fit(fits, function(fit) {
      c(
        difference = covers(fit, 0), ratio = if (!is.null(fit$arm_means)) covers(compare_arms(fit, "ratio"), 1) else NA,
        wald = abs(stats::coef(fit)[[1]]) < 1.96 * sqrt(c(stats::vcov(fit)))
      )
    })
  })
})

# Eighty areas in two strata, of which those with large effects are oversampled. Within an
# area, the chance of being drawn depends on the treatment too.
surveyed <- function() {
  stratum <- rep(1:2, c(30, 50))
  area <- rep(seq_along(stratum), each = 24)
  n <- length(area)
  data <- data.frame(area, stratum = stratum[area], x = stats::rnorm(n), z = stats::rlnorm(n, 0, 0.5))
  data$t <- stats::rbinom(n, 1, stats::plogis(0.5 * data$x - 0.3))
  effect <- 2 * (data$stratum == 2) + stats::rnorm(80, 0, 0.5)[area] + data$x / 2
  data$y <- data$x + log(data$z) + stats::rnorm(80, 0, 0.5)[area] + data$t * effect + stats::rnorm(n)
  chance <- ifelse(data$t == 1 & data$x > 0, 0.8, 0.4)
  data$w <- c(5, 1)[data$stratum] / chance
  data[stats::runif(n) < chance, ]
}

part("survey", average(function() {
  data <- surveyed()
  design <- survey::svydesign(~area, strata = ~stratum, weights = ~w, data = data)
  by_fit(list(aipw = effect_aipw, kernel = effect_kernel, weight = effect_weight), function(estimator) {
    fit <- estimator(y ~ t | x + z, design)
    c(
      design = covers(fit, 0.5), subgroup = covers(compare_arms(fit, by = ~ x > 0), 0.5 + c(-1, 1) * stats::dnorm(0)),
      unweighted = covers(effect_weight(y ~ t | x + z, data, inference = "asymptotic"), 0.5)
    )
  })
}))

# Independent rows, whose chance of being drawn depends on the outcome.
part("weights", average(function() {
  data <- data.frame(x = stats::rnorm(2000), m = stats::rbinom(2000, 1, 0.5))
  data$t <- stats::rbinom(2000, 1, stats::plogis(0.5 * data$x + 0.4 * data$m - 0.4))
  data$y <- data$x + data$m + data$t * (1 + data$x) + stats::rnorm(2000)
  data$w <- 1 / (0.2 + 0.6 * stats::plogis(data$y - 2))
  data <- data[stats::runif(2000) < 1 / data$w, ]
  fits <- list(
    aipw = effect_aipw(y ~ t | x + m, data, weights = ~w), kernel = effect_kernel(y ~ t | x + m, data, weights = ~w),
    weight = effect_weight(y ~ t | x + m, data, weights = ~w, inference = "asymptotic"),
    bootstrap = effect_weight(y ~ t | x + m, data, weights = ~w, draws = 199),
    unweighted = effect_weight(y ~ t | x + m, data, inference = "asymptotic")
  )
  by_fit(fits, function(fit) c(bias = stats::coef(fit)[[1]] - 1, coverage = covers(fit, 1)))
}))

part("arms", average(function() {
  data <- data.frame(x = stats::rnorm(900), z = stats::rbinom(900, 1, 0.4))
  odds <- exp(cbind(0, 0.6 * data$x, 0.8 * data$z - 0.5 * data$x - 0.6))
  data$t <- factor(LETTERS[1 + rowSums(stats::runif(900) > t(apply(odds, 1, cumsum)) / rowSums(odds))])
  data$y <- data$x + data$z + (data$t == "B") * (1 + data$x) + (data$t == "C") * 2 + stats::rnorm(900)
  fit <- effect_aipw(y ~ t | x + z, data)
  errors <- stats::coef(fit) - 1:2
  pair <- effect_weight(y ~ t | x + z, data, subset = data$t != "C", inference = "asymptotic")
  rbind(coverage = c(
    covers(fit, 1:2), joint = sum(errors * solve(stats::vcov(fit), errors)) < stats::qchisq(0.95, 2),
    two_arms_alone = covers(pair, 1)
  ))
}))

part("overlap", {
  draw <- function(n) {
    data <- data.frame(a = stats::rnorm(n), b = stats::rnorm(n))
    data$p <- stats::plogis(1.8 * (data$a + data$b) - 1)
    data$effect <- 1 + data$a / 2
    data$t <- stats::rbinom(n, 1, data$p)
    data$y <- data$a + data$b + data$a^2 / 2 + data$t * data$effect + stats::rnorm(n)
    data
  }
  truth <- with(draw(2e6), c(stats::weighted.mean(effect, p * (1 - p)), mean(effect[abs(p - 0.5) < 0.4])))
  average(function() {
    data <- draw(1000)
    estimators <- list(
      aipw = effect_aipw, bootstrap = function(...) effect_weight(..., draws = 199),
      weight = function(...) effect_weight(..., inference = "asymptotic")
    )
    by_fit(estimators, function(estimator) {
      c(
        ATO = covers(estimator(y ~ t | a + b, data, "ATO"), truth[1]),
        trimmed = covers(estimator(y ~ t | a + b, data, trim = 0.1), truth[2]),
        ATE = if (identical(estimator, effect_aipw)) NA else covers(estimator(y ~ t | a + b, data), 1)
      )
    })
  })
})

# The omitted u moves the outcome in proportion to the weights, so the bound should be attained.
part("confounding", {
  draw <- function(n) {
    data <- data.frame(x = stats::runif(n, -1, 1), u = sample(c(-1, 1), n, TRUE))
    short <- stats::plogis(data$x)
    long <- short + 0.12 * data$u
    data$t <- stats::rbinom(n, 1, long)
    riesz <- function(p) data$t / p - (1 - data$t) / (1 - p)
    data$gap <- riesz(long) - riesz(short)
    data$long <- riesz(long)
    data$y <- data$x + data$t - 0.8 * data$gap + stats::rnorm(n)
    data
  }
  large <- draw(2e6)
  outcome <- with(large, 1 - 1 / (1 + mean((0.8 * gap)^2)))
  treatment <- with(large, mean(gap^2) / mean(long^2))
  # The effect is the mean of the long weights times the outcome's mean.
  truth <- with(large, 1 - 0.8 * mean(gap^2))
  cat("Shares", signif(c(outcome, treatment), 3), "and the true effect", signif(truth, 4), "\n")
  average(samples = 500, function() {
    data <- draw(2000)
    fits <- list(
      kernel = effect_kernel(y ~ t | x, data), weight = effect_weight(y ~ t | x, data, inference = "asymptotic")
    )
    by_fit(fits, function(fit) {
      bounds <- tidy(hidden_confounding(fit, outcome, treatment))
      c(
        bias = stats::coef(fit)[[1]] - truth, bound = bounds$bias, limit_holds = bounds$conf.low <= truth,
        unadjusted = covers(fit, truth)
      )
    })
  })
})
