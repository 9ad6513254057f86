# Missing outcomes, several outcomes, the effect of the rows at hand, and selection that follows the outcome.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))
source(file.path(dirname(script), "designs.R"))

# A thousand people, with the `features` "trial", "clusters", "weights" or "arms". Each step from one arm to the next
# has the effect 1 + x1, whose mean is 1. The sampling weights undo a sample that favours a high x1.
people <- function(features, n = 1000) {
  has <- function(feature) feature %in% features
  id <- rep(seq_len(n / 20), each = 20)
  shared <- if (has("clusters")) 0.2 else 0
  mixed <- function() sqrt(shared) * stats::rnorm(n / 20)[id] + sqrt(1 - shared) * stats::rnorm(n)
  data <- data.frame(id, x1 = mixed() + 0.3 * has("weights"), x2 = mixed(), x3 = stats::rbinom(n, 1, 0.5))
  data$w <- exp(-0.3 * data$x1)
  index <- if (has("trial")) 0 else 0.4 * data$x1 - 0.3 * data$x2
  data$t <- stats::rbinom(n, 1 + has("arms"), stats::plogis(index))
  data$y <- data$t * (1 + data$x1) + data$x1 + data$x2 / 2 + mixed()
  data$pay <- 1000 * (data$y - data$t * (1 + data$x1) + stats::rnorm(n))
  data$ill <- stats::rbinom(n, 1, stats::plogis(-1.5 + (data$y - data$t * (1 + data$x1)) / 2))
  data
}

lose <- function(values, logit) replace(values, stats::runif(length(values)) < stats::plogis(logit), NA)

# A quarter lose their outcome by x1. Outside a trial the arm matters too.
with_gaps <- function(data, features) {
  data$y <- lose(data$y, data$x1 - 1.3 + if ("trial" %in% features) 0 else 0.3 * data$t - 0.3)
  data
}

fit_people <- function(estimator, formula, data, features, ...) {
  estimator(formula, data, cluster = if ("clusters" %in% features) ~id, weights = if ("weights" %in% features) ~w, ...)
}

cases <- c("trial", "plain", "clusters", "weights", "arms", "clusters weights arms")
features_of <- function(case) strsplit(case, " ")[[1]]

attrition <- function(estimator, cases, ...) {
  for (case in cases) {
    features <- features_of(case)
    show(cbind(case, summarise_fits(1000, 1, function() {
      data <- with_gaps(people(features), features)
      fit_people(estimator, y ~ t | x1 + x2 + x3, data, features, attrition = "model", ...)
    })))
  }
}

part("attrition", attrition(effect_aipw, cases))
part("weighting", {
  two_arms <- c(cases[1:4], "clusters weights")
  attrition(effect_weight, two_arms, inference = "asymptotic")
  attrition(effect_weight, two_arms[c(1, 5)], draws = 499)
})

# The default drops the rows. That is sound if they are lost at random, or by a covariate that leaves the effect alone.
part("dropped", {
  losses <- list(
    by_x1 = function(data) data$x1 - 1.3, weakly = function(data) 0.35 * data$x1 - 1.1,
    both_tails = function(data) data$x1^2 - 2.2, by_x2 = function(data) data$x2 - 1.3, at_random = function(data) -1.1
  )
  show(over(loss = names(losses), function(loss) {
    averages(1000, function() {
      data <- people("trial")
      if (loss == "both_tails") data$y <- data$y + data$t * (data$x1^2 - 1) / 2
      data$y <- lose(data$y, losses[[loss]](data))
      result <- noting_warnings(effect_aipw(y ~ t | x1 + x2 + x3, data, learner = learn_additive()))
      covered <- covers(result$value, 1)
      c(coverage = covered, warns = result$warned, either = covered || result$warned)
    })[1:4]
  }))
})

# Three correlated outcomes in different units, of which two have their own gaps. Only `y` has an effect.
part("several", for (case in cases[-1]) {
  features <- features_of(case)
  steps <- seq_len(1 + "arms" %in% features)
  show(cbind(case, averages(1000, function() {
    data <- with_gaps(people(features), features)
    data$pay <- lose(data$pay, data$x2 - 2)
    fit <- fit_people(effect_aipw, cbind(y, pay, ill) ~ t | x1 + x2 + x3, data, features,
      attrition = "model", learner = if (case == "plain") learn_stack() else learn_glm()
    )
    truth <- c(steps, 0 * steps, 0 * steps)
    ends <- stats::confint(fit, joint = TRUE)
    c(
      each = mean(covers(fit, truth)), joint = all(ends[, 1] <= truth & truth <= ends[, 2]),
      test = effect_test(fit, term = which(truth == 0))$p.value < 0.05,
      adjusted = any(tidy(fit)$adj.p.value[truth == 0] < 0.05)
    )
  })))
})

# The truth is the mean effect of the rows, and of those with x3 = 1.
part("sample", {
  samples <- list(
    plain = list(function() people("plain"), "ATE"), treated = list(function() people("plain"), "ATT"),
    small = list(function() people("plain", 200), "ATE"), clusters = list(function() people("clusters"), "ATE", ~id)
  )
  estimators <- list(aipw = effect_aipw, kernel = effect_kernel)
  show(over(design = names(samples), estimator = names(estimators), function(design, estimator) {
    own <- samples[[design]]
    averages(500, function() {
      data <- own[[1]]()
      cluster <- if (length(own) > 2) own[[3]]
      fit <- estimators[[estimator]](y ~ t | x1 + x2 + x3, data, own[[2]], cluster = cluster, target = "sample")
      effects <- (1 + data$x1)[own[[2]] == "ATE" | data$t == 1]
      groups <- tapply(effects, data$x3[own[[2]] == "ATE" | data$t == 1], mean)
      c(
        coverage = covers(fit, mean(effects)), subgroup = covers(compare_arms(fit, by = ~x3), groups)[2],
        length = diff(stats::confint(fit)[1, ])[[1]]
      )
    })
  }))
})

# Treatment goes to those who would do worst without it.
targeted <- function(covariates, noise) {
  x <- normals(2000, covariates)
  index <- 1.5 * (x$X1 - x$X2 + x$X3)
  observe(x, index - 1, 2 * tanh(index), 0.5, noise * stats::rnorm(2000))
}

part("targeted", for (own in list(c(20, 0.3), c(50, 0.3), c(20, 0.1), c(50, 0.1))) {
  show(cbind(covariates = own[1], noise = own[2], summarise_fits(200, 0.5, function() {
    effect_aipw(y ~ t | ., targeted(own[1], own[2]), "ATT")
  })))
})

part("kang_schafer", show(averages(300, function() {
  result <- noting_warnings(effect_aipw(y ~ t | ., plain_designs$kang_schafer()))
  covered <- covers(result$value, 1)
  c(coverage = covered, warns = result$warned, either = covered || result$warned)
})[1:4]))
