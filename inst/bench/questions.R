# What follows a fit, on a million rows, as a share of the time of that fit. `quick` uses a tenth of the rows.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

n <- if (quick) 1e5 else 1e6
data <- data.frame(
  x = stats::rnorm(n), income = round(stats::rlnorm(n, 3)), region = factor(sample(8, n, TRUE)),
  female = stats::rbinom(n, 1, 0.5)
)
data$t <- stats::rbinom(n, 1, stats::plogis(data$x / 2 + data$female / 2))
data$y <- 5 + data$x + log1p(data$income) + data$t * (1 + data$female) + stats::rnorm(n)

fits <- list(
  effect_aipw = function() effect_aipw(y ~ t | ., data),
  effect_kernel = function() effect_kernel(y ~ t | ., data),
  effect_weight = function() effect_weight(y ~ t | ., data, inference = "asymptotic"),
  effect_subclass = function() effect_subclass(y ~ t | ., data, inference = "asymptotic"),
  effect_sampled = function() effect_sampled(y ~ t | x + region + female, data, shares = 0.3)
)
questions <- list(
  ratio = function(fit) compare_arms(fit, "ratio"), subgroups = function(fit) compare_arms(fit, by = ~region),
  curve = function(fit) compare_arms(fit, by = ~x), confounding = hidden_confounding,
  augment = function(fit) augment(fit, data)
)

for (name in names(fits)) {
  part(name, {
    taken <- seconds(fit <- suppressWarnings(fits[[name]]()), 1)
    shares <- lapply(questions, function(question) seconds(question(fit), 3) / taken)
    do.call(report, c(list("Shares of the fit's time", fit_s = taken), shares))
  })
}
