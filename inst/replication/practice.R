# Matching, weighting and subclasses as they are practised: with exact strata, calipers on
# covariates, rare categories, and scores from elsewhere. The effect is 1 for everyone, so the truth
# does not depend on who is matched. Bootstraps have 199 draws.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

# A cohort with whole years of age, a skewed income, four regions and 150 clinics. All of these
# affect the outcome, and all but the clinic affect the treatment.
cohort <- function(n = 1000, intercept = -1) {
  data <- data.frame(
    age = round(stats::rnorm(n, 50, 10)), income = stats::rlnorm(n, 0, 0.5),
    region = factor(sample(4, n, TRUE, 4:1)), clinic = sample(150, n, TRUE)
  )
  index <- intercept + (data$age - 50) / 25 + 0.6 * (data$income - 1) + c(-0.3, 0, 0.3, 0.6)[data$region]
  data$t <- stats::rbinom(n, 1, stats::plogis(index))
  data$chance <- stats::plogis(index)
  data$y <- data$t + (data$age - 50) / 8 - data$income + c(2, 0, -1, 1)[data$region] + sin(data$clinic) +
    stats::rnorm(n, 0, 0.5 + data$income / 2)
  data
}

model <- y ~ t | age + income + region

# A row for each of the `fits`, which are functions of a sample.
compare <- function(generate, fits, samples) {
  results <- parallel::mclapply(seq_len(sample_count(samples)), mc.cores = workers, function(k) {
    set.seed(k)
    data <- generate()
    vapply(fits, function(fit) {
      result <- tryCatch(noting_warnings(suppressMessages(fit(data))), semicausal_error = function(e) NULL)
      fit <- result$value
      if (is.null(fit)) rep(NA, 5) else c(coef(fit), sqrt(vcov(fit)), confint(fit), result$warned)
    }, numeric(5))
  })
  show(over(fit = names(fits), function(fit) {
    own <- stats::na.omit(t(vapply(results, function(result) result[, fit], numeric(5))))
    missed <- own[, 3] > 1 | own[, 4] < 1
    data.frame(
      samples = nrow(own), bias = mean(own[, 1]) - 1, sd = stats::sd(own[, 1]), error = sqrt(mean(own[, 2]^2)),
      size = mean(missed), warned = mean(own[, 5]), silent_miss = mean(missed & !own[, 5])
    )
  }))
}

matching <- function(estimand = "ATT", ...) function(data) effect_match(model, data, estimand, ..., draws = 199)

part("restrictions", compare(cohort, samples = 2000, list(
  exact = matching(exact = ~region), caliper = matching(caliper = c(age = 2)),
  caliper_once = matching(caliper = c(0.2, age = 2), replace = FALSE)
)))

# Matching without replacement and without a caliper needs many more controls than treated.
part("once", compare(function() cohort(intercept = -2.5), samples = 2000, list(
  exact_once = matching(exact = ~region, replace = FALSE), age_once = matching(caliper = c(age = 2), replace = FALSE)
)))

part("variants", compare(cohort, samples = 500, list(
  both_ate = matching("ATE", exact = ~region, caliper = c(age = 2)), wide = matching(caliper = c(age = 10)),
  wide_ate = matching("ATE", caliper = c(age = 10)), clinics = matching(exact = ~clinic),
  clinics_ate = matching("ATE", exact = ~clinic), three = matching(matches = 3, exact = ~region, caliper = c(age = 2)),
  three_corrected = matching(matches = 3, exact = ~region, caliper = c(age = 2), bias_correct = TRUE),
  plain_once = matching(replace = FALSE)
)))

part("twins", {
  twins <- function() {
    transform(cohort(), pair = rep(1:500, each = 2), t = 0:1, y = y - t + 0:1 + rep(stats::rnorm(500), each = 2))
  }
  compare(twins, samples = 500, list(att = matching(exact = ~pair), ate = matching("ATE", exact = ~pair)))
})

# Each estimator with the further arguments in the dots.
estimators <- function(formula, estimand, ...) {
  lapply(list(match = effect_match, weight = effect_weight, subclass = effect_subclass), function(estimator) {
    function(data) estimator(formula, data, estimand, ..., draws = 199)
  })
}

part("rare", {
  # Twelve categories of about three rows each, of which some fall into one arm.
  rare <- function() transform(cohort(), kind = factor(pmax(0, sample(333, 1000, TRUE) - 321)))
  for (estimand in c("ATT", "ATE")) {
    cat(estimand, "\n")
    compare(rare, estimators(y ~ t | age + income + region + kind, estimand), 500)
  }
})

part("scores", {
  with_logit <- function() {
    data <- cohort()
    transform(data, logit = stats::fitted(stats::glm(t ~ age + income + region, stats::binomial(), data)))
  }
  compare(with_logit, samples = 500, c(
    default = estimators(model, "ATT"), true = estimators(model, "ATT", propensity = ~chance),
    logit = estimators(model, "ATT", propensity = ~logit), stack = estimators(model, "ATT", propensity = learn_stack())
  ))
})

part("ratios", {
  generate <- function() {
    transform(cohort(), y = stats::rbinom(1000, 1, (1 + t / 2) * stats::plogis((age - 60) / 10) / 2))
  }
  set.seed(1)
  risk <- with(cohort(2e6), stats::weighted.mean(stats::plogis((age - 60) / 10) / 2, chance))
  show(study(generate, truth = c(control = risk, treated = 1.5 * risk, ratio = 1.5), function(data) {
    fit <- matching()(data)
    transform(rbind(tidy(arm_means(fit))[c("estimate", "conf.low", "conf.high")],
      tidy(compare_arms(fit, "ratio"))[c("estimate", "conf.low", "conf.high")]
    ), term = c("control", "treated", "ratio"))
  }))
})
